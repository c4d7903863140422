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


class _ProgressLine:
    """A line with a bar and the latest figures. The bar pulses where no limit says how far it has to go."""

    def __init__(self, options: SolveOptions) -> None:
        self._options = options
        self._started = time.monotonic()
        self._latest: Progress | None = None

    def update(self, progress: Progress) -> None:
        self._started = time.monotonic() - progress.seconds
        self._latest = progress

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
def progress_bar(options: SolveOptions) -> Iterator[Callable[[Progress], None] | None]:
    """Gives the function that feeds a live bar, or None where standard error is no terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    line = _ProgressLine(options)
    with Live(
        line, console=console(stderr=True), transient=True, redirect_stdout=False, refresh_per_second=8
    ):
        yield line.update


def run_in_thread(work: Callable[[], _Result], stop: threading.Event) -> _Result:
    """Does the work in another thread: Python hears a signal only while its main thread is in Python code."""
    future: Future[_Result] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    told = False
    while not wait([future], timeout=0.1).done:
        if stop.is_set() and not told:
            tell(
                "stopping", "finishing the best plan so far; press Ctrl-C again to quit without it", "yellow"
            )
            told = True
    return future.result()
