"""How many threads this process should keep busy."""

import os
from functools import cache

from railexpress.common.cgroups import cpu_quota

_share: int | None = None


@cache
def available_cores() -> int:
    """The cores that it may run on, within its container's quota.

    A fraction is dropped: a container that overruns its quota is paused whole, quick calls and all.
    """
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, int(min(cores, cpu_quota())))


def usable_cores() -> int:
    """The available cores, or this process's present share of them."""
    return _share or available_cores()


def set_share(cores: int) -> None:
    """For a worker whose siblings need cores too. It holds from the next step of a running search."""
    global _share
    _share = cores
