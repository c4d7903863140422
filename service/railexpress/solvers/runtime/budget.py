"""When a search must stop, and what it has reported."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Protocol

from railexpress.model.inputs.options import SolveOptions
from railexpress.model.results.types import Progress, StopReason

_MOST_HISTORY = 2000


class StopSignal(Protocol):
    def is_set(self) -> bool: ...


class Budget:
    """The clock and the limits of one search. Its time starts when it is made."""

    def __init__(
        self,
        options: SolveOptions,
        on_progress: Callable[[Progress], None] | None = None,
        stop: StopSignal | None = None,
    ) -> None:
        self._started = time.monotonic()
        self._on_progress = on_progress
        self._stop = stop
        self.limit = math.inf if options.time_limit_s is None else options.time_limit_s
        self.reserve = 0.0
        """Seconds of the limit that the solver keeps for finishing."""
        self.history: list[Progress] = []

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    @property
    def remaining(self) -> float:
        return self.limit - self.reserve - self.seconds

    @property
    def interrupted(self) -> bool:
        return self._stop is not None and self._stop.is_set()

    @contextmanager
    def at_most(self, seconds: float) -> Iterator[None]:
        """Shortens the limit for one stage of the search."""
        limit = self.limit
        self.limit = min(limit, self.seconds + seconds)
        try:
            yield
        finally:
            self.limit = limit

    def halted(self) -> StopReason | None:
        """Why the search must end now, if it must. Any thread may ask."""
        if self.interrupted:
            return StopReason.INTERRUPTED
        return StopReason.TIME_LIMIT if self.remaining <= 0 else None

    def should_stop(self) -> bool:
        return self.halted() is not None

    def report(self, iteration: int, profit: float, bound: float | None) -> None:
        """Records the best plan's profit and the bound, if either has changed."""
        if self.history and (self.history[-1].profit, self.history[-1].bound) == (profit, bound):
            return
        if len(self.history) >= _MOST_HISTORY:
            del self.history[1::2]
        progress = Progress(seconds=self.seconds, iteration=iteration, profit=profit, bound=bound)
        self.history.append(progress)
        if self._on_progress is not None:
            self._on_progress(progress)
