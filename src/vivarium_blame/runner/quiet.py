"""Keeping the engine's log off the screen. The warnings that matter travel in each job's record."""

from collections.abc import Iterator
from contextlib import contextmanager

from loguru import logger

PACKAGES = ("vivarium", "vivarium_blame")


@contextmanager
def quiet_engine() -> Iterator[None]:
    for package in PACKAGES:
        logger.disable(package)
    try:
        yield
    finally:
        for package in PACKAGES:
            logger.enable(package)
