"""Plain threads over kernels that release the GIL. OpenMP would hang after a fork."""

import threading
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from itertools import pairwise
from typing import Protocol, Self, TypeVar

from railexpress.common.cores import available_cores, usable_cores

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")
_abandoned = threading.Event()


class StopSignal(Protocol):
    def is_set(self) -> bool: ...


def abandon_tasks() -> None:
    """For a process that is about to exit, and would otherwise wait for every task that it has queued."""
    _abandoned.set()


def spans(count: int, size: int) -> list[tuple[int, int]]:
    """Cuts `range(count)` into pieces of at most `size`."""
    return list(pairwise([*range(0, count, size), count]))


class Threads:
    """Runs tasks side by side. Results come in the order of the tasks, whichever thread ran them.

    Work is cut for `size` threads, so that a plan depends on the options alone. Only `width` of them run at
    once: no more than the process has cores for. A task that starts further tasks runs them itself.
    """

    def __init__(self, threads: int | None) -> None:
        self.size = threads or available_cores()
        self._executor = ThreadPoolExecutor(self.size, thread_name_prefix="railexpress")
        self._local = threading.local()

    @property
    def width(self) -> int:
        return min(self.size, usable_cores())

    def map(self, work: Callable[[_Task], _Result], tasks: Iterable[_Task]) -> list[_Result]:
        waiting = deque(enumerate(tasks))
        if (threads := min(self.width, len(waiting))) <= 1 or hasattr(self._local, "is_worker"):
            return [work(task) for _, task in waiting]
        results: dict[int, _Result] = {}

        def take_tasks() -> None:
            self._local.is_worker = True
            while not _abandoned.is_set():
                try:
                    position, task = waiting.popleft()
                except IndexError:
                    return
                results[position] = work(task)
            raise CancelledError

        try:
            for thread in as_completed([self._executor.submit(take_tasks) for _ in range(threads)]):
                thread.result()
        finally:
            waiting.clear()
        return [results[position] for position in range(len(results))]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._executor.shutdown(cancel_futures=True)
