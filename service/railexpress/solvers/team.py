"""Plain threads over kernels that release the GIL. OpenMP would hang after a fork."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from types import TracebackType
from typing import Self, TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def spans(count: int, size: int) -> list[tuple[int, int]]:
    """Cuts `range(count)` into pieces of at most `size`."""
    return list(pairwise([*range(0, count, size), count]))


class Team:
    """Runs tasks side by side. Results come in the order of the tasks, whichever thread ran them."""

    def __init__(self, threads: int | None) -> None:
        self.size = threads or available_cores()
        self._executor = ThreadPoolExecutor(self.size, thread_name_prefix="railexpress")

    def map(self, work: Callable[[Task], Result], tasks: Iterable[Task]) -> list[Result]:
        listed = list(tasks)
        if self.size == 1 or len(listed) <= 1:
            return [work(task) for task in listed]
        return list(self._executor.map(work, listed))

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._executor.shutdown(cancel_futures=True)
