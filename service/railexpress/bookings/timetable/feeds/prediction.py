"""What a feed says of one run, by the positions of its events.

An event is an arrival or a departure. Those of the run's n-th call, from 0, are at 2n and 2n + 1.
"""

from collections.abc import Iterable
from typing import NamedTuple

from railexpress.bookings.domain.feeds import PredictedCall
from railexpress.model.schedule.call_index import CallIndex


class Prediction(NamedTuple):
    """Each event's delay in minutes, those at which no freight is handled, and the departures not made."""

    delays: tuple[int, ...]
    barred: frozenset[int] = frozenset()
    cancelled: frozenset[int] = frozenset()

    @classmethod
    def of(cls, predicted: Iterable[PredictedCall], index: CallIndex, calls: range) -> "Prediction":
        """For the run with these calls. It passes over a call that the run does not make."""
        delays, barred, cancelled = [0] * (2 * len(calls)), [], []
        for each in predicted:
            if (call := index.call(calls, each.station, each.visit)) is None:
                continue
            arrival = 2 * (call - calls.start)
            delays[arrival] = each.arrival_delay_min
            delays[arrival + 1 :] = [each.departure_delay_min] * (len(delays) - arrival - 1)
            barred += [arrival] * each.no_unloading + [arrival + 1] * each.no_loading
            cancelled += [arrival + 1] * (each.cancelled and call < calls[-1])
        return cls(tuple(delays), frozenset(barred), frozenset(cancelled))

    def named(self, index: CallIndex, calls: range) -> tuple[PredictedCall, ...]:
        """The reverse of `of`. It is empty for a run that is as timetabled."""
        predicted, before = [], 0
        for position, call in enumerate(calls):
            arrival, departure = 2 * position, 2 * position + 1
            delays = self.delays[arrival], self.delays[departure]
            flags = arrival in self.barred, departure in self.barred, departure in self.cancelled
            if delays != (before, before) or any(flags):
                predicted.append(PredictedCall(*index.call_name(call), *delays, *flags))
            before = delays[1]
        return tuple(predicted)
