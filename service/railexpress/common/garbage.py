"""The garbage collector's setting, for the processes that railexpress owns. The library leaves it alone."""

import ctypes
import gc


def collect_less_often() -> None:
    """By default the collector would scan a large case's objects many times while they are being made."""
    gc.set_threshold(100_000)


def release_memory() -> None:
    """Gives back to the system what a large job has freed. The GNU allocator would keep it."""
    gc.collect()
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)
