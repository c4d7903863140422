"""Which changes of a prediction are taken at once, and which must first prove to last.

A change that waits is still taken at once if a booking's connection depends on it. `connections` finds those.
"""

from typing import NamedTuple

from railexpress.bookings.domain.feeds import Trend
from railexpress.bookings.timetable.feeds.prediction import Prediction

SMALL_MIN = 2
SETTLING_S = 600
"""A change has lasted, and a run is quiet, after this long."""
_MOST_REVERSALS = {-1: 1, 1: 3}
"""By direction. So a run that swings rests at its worse times, unless a connection forces the better."""


class PredictionChange(NamedTuple):
    """Its `direction` is 1 for worse and -1 for better. One that `restricts` bars or cancels more.

    One that `is_mixed` is a large change for the worse, of which another part is for the better.
    """

    direction: int
    is_small: bool
    restricts: bool
    is_mixed: bool

    @classmethod
    def of(cls, old: Prediction, new: Prediction) -> "PredictionChange":
        moves = [after - before for before, after in zip(old.delays, new.delays, strict=True)]
        restricts = not (new.barred <= old.barred and new.cancelled <= old.cancelled)
        is_small = new[1:] == old[1:] and max(map(abs, moves)) <= SMALL_MIN
        is_worse = restricts or (sum(moves) > 0 if is_small else max(moves) > SMALL_MIN)
        is_mixed = is_worse and not is_small and worse_of(old, new) != new
        return cls(1 if is_worse else -1, is_small, restricts, is_mixed)

    def must_wait(self, trend: Trend, time: int) -> bool:
        if self.restricts or not trend.direction or _has_lasted(self.direction, trend, time):
            return False
        return self.is_small or (
            self._reverses(trend, time) and trend.reversals >= _MOST_REVERSALS[self.direction]
        )

    def must_partly_wait(self, trend: Trend, time: int) -> bool:
        """Otherwise a run whose stops take turns at being later would never come to rest."""
        is_swinging = trend.reversals > 0 and time - trend.active_at < SETTLING_S
        return self.is_mixed and is_swinging and not _has_lasted(-1, trend, time)

    def partly_taken(self, trend: Trend, time: int) -> Trend:
        since = trend.pending_since if trend.pending == -1 else time
        return self.taken(trend, time)._replace(pending=-1, pending_since=since)

    def waiting(self, trend: Trend, time: int) -> Trend:
        if trend.pending == self.direction:
            return trend
        is_active = not self.is_small and self._reverses(trend, time)
        return trend._replace(
            active_at=time if is_active else trend.active_at, pending=self.direction, pending_since=time
        )

    def taken(self, trend: Trend, time: int) -> Trend:
        is_quiet = time - trend.active_at >= SETTLING_S
        reversals = max(trend.reversals + self._reverses(trend, time), int(self.is_mixed))
        return Trend(self.direction, 0 if is_quiet else reversals, time)

    def _reverses(self, trend: Trend, time: int) -> bool:
        return self.direction == -trend.direction and time - trend.active_at < SETTLING_S


def _has_lasted(direction: int, trend: Trend, time: int) -> bool:
    return trend.pending == direction and time - trend.pending_since >= SETTLING_S


def worse_of(old: Prediction, new: Prediction) -> Prediction:
    delays = tuple(map(max, old.delays, new.delays))
    return Prediction(delays, old.barred | new.barred, old.cancelled | new.cancelled)


def unchanged(trend: Trend, time: int) -> Trend:
    """The feed agrees with the ledger. If a change was waiting, the run has swung once more."""
    return Trend(trend.direction, trend.reversals, time) if trend.pending else trend
