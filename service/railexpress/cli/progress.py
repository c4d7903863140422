"""A running search: its live progress, and Ctrl-C."""

import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from typing import TypeVar

from rich.console import RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table

from railexpress.cli.terminal import console, safe_text, tell
from railexpress.cli.views.wording import money, percent
from railexpress.model.inputs.options import SolveOptions
from railexpress.model.results.types import Progress, gap_between

_Result = TypeVar("_Result")
_POLL_S, _PATIENCE_S = 0.05, 0.25


@contextmanager
def stop_on_interrupt() -> Iterator[threading.Event]:
    """The first Ctrl-C sets the event, and a second one quits."""
    stop = threading.Event()

    def interrupted(*_: object) -> None:
        if stop.is_set():
            raise KeyboardInterrupt
        stop.set()

    previous = signal.signal(signal.SIGINT, interrupted)
    try:
        yield stop
    finally:
        signal.signal(signal.SIGINT, previous)


class ProgressLine:
    """A line with a bar and the latest figures. The bar pulses where no limit says how far it has to go."""

    def __init__(self, options: SolveOptions) -> None:
        self._options = options
        self._started = time.monotonic()
        self._latest: Progress | None = None

    def update(self, progress: Progress) -> None:
        self._started = time.monotonic() - progress.seconds
        self._latest = progress

    def has_figures(self) -> bool:
        return self._latest is not None

    def __rich__(self) -> RenderableType:
        seconds, latest = time.monotonic() - self._started, self._latest
        shares = []
        if latest and self._options.time_limit_s:
            shares.append(seconds / self._options.time_limit_s)
        if latest and self._options.iterations:
            shares.append(latest.iteration / self._options.iterations)
        bar = ProgressBar(total=1 if shares else None, completed=max(shares, default=0), width=14)
        line = Table.grid(padding=(0, 1))
        line.add_row(bar, safe_text(f"{seconds:.1f} s  {_figures(latest) if latest else 'starting'}"))
        return line


def _figures(progress: Progress) -> str:
    profit = f"profit {money(progress.profit)}"
    if progress.bound is None:
        return f"{profit}  iteration {progress.iteration:,}"
    gap = gap_between(progress.profit, progress.bound)
    return f"{profit}  bound {money(progress.bound)}  gap {percent(gap)}"


@contextmanager
def progress_bar(options: SolveOptions) -> Iterator[ProgressLine]:
    """Gives the line to update, which is shown where standard error is a terminal."""
    line = ProgressLine(options)
    if not sys.stderr.isatty():
        yield line
        return
    with Live(
        line, console=console(stderr=True), transient=True, redirect_stdout=False, refresh_per_second=8
    ):
        yield line


def run_in_thread(
    work: Callable[[], _Result], stop: threading.Event, has_begun: Callable[[], bool] = lambda: True
) -> _Result:
    """Does the work in another thread: Python hears a signal only while its main thread is in Python code.

    Until the search `has_begun` there is no plan to wait for, so a stop soon raises KeyboardInterrupt.
    """
    future: Future[_Result] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    while not stop.is_set() and not wait([future], timeout=_POLL_S).done:
        pass
    if not wait([future], timeout=_PATIENCE_S).done:
        if not has_begun():
            raise KeyboardInterrupt
        tell("stopping", "finishing the best plan so far; press Ctrl-C again to quit without it", "yellow")
    while not wait([future], timeout=_POLL_S).done:
        pass
    return future.result()
