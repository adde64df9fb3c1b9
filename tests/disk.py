"""A disk that fills up, for tests of writing."""

from contextlib import contextmanager

import pytest


@contextmanager
def disk_full_after(size):
    """Python ignores the signal, so a write past the limit fails as it does on a full disk."""
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
