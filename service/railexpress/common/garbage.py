"""The garbage collector's setting, for the processes that railexpress owns. The library leaves it alone."""

import ctypes
import gc
from collections.abc import Iterator
from contextlib import contextmanager

_NEW_OBJECTS = 100_000


def collect_less_often() -> None:
    """By default the collector would scan a large case's objects many times while they are being made."""
    gc.set_threshold(_NEW_OBJECTS)


@contextmanager
def collection_put_off() -> Iterator[None]:
    """For work that somebody waits for. What it leaves behind is collected afterwards."""
    gc.set_threshold(10 * _NEW_OBJECTS)
    try:
        yield
    finally:
        collect_less_often()


def release_memory() -> None:
    """Gives back to the system what a large job has freed. The GNU allocator would keep it."""
    gc.collect()
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)
