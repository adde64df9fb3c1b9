"""Keeping the engine's log off the screen. The warnings that matter travel in each job's record."""

from collections.abc import Iterator
from contextlib import contextmanager

from loguru import logger

PACKAGES = ("vivarium", "vivarium_blame")


@contextmanager
def quiet_engine() -> Iterator[None]:
    """A block in which ``PACKAGES`` log nothing. After it, what was switched on or off is so again."""
    # Loguru has no public way to read these switches. It keeps the most specific first.
    switches = getattr(getattr(logger, "_core", None), "activation_list", [])
    before = [(name.removesuffix("."), is_on) for name, is_on in reversed(switches)]
    logger.configure(activation=[(package, False) for package in PACKAGES])
    try:
        yield
    finally:
        logger.configure(activation=[("", True), *before])
