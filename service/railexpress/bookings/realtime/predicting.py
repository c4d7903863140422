"""A run's new prediction, from the updates of its trips and from what the feed said before."""

import math
from bisect import bisect_left
from collections.abc import Collection, Iterator, Sequence
from itertools import accumulate

import numpy as np

from railexpress.bookings.realtime.matching import MatchedTrip
from railexpress.bookings.realtime.trip_update import Doubt, TripReading
from railexpress.bookings.realtime.trips import TripIndex
from railexpress.bookings.timetable.feeds.live_feeds import later_of
from railexpress.bookings.timetable.feeds.prediction import Prediction
from railexpress.common.arrays import Ints
from railexpress.model.schedule.call_index import RunName


class _Said:
    """What the trips of one run say of its times, by event. Of copies of a trip, the later holds.

    `stated` has the trip_id that states each event's time. At its `latest` delay, an event would be as late
    as the next that is stated.
    """

    def __init__(self, readings: Sequence[TripReading], planned: list[int]) -> None:
        self.delays, self.stated, self.no_data_from = dict[int, int](), dict[int, str](), dict[int, int]()
        self.starts = {each.events.start for each in readings}
        self.not_run = {event for each in readings if each.is_cancelled for event in each.events}
        for each in readings:
            self.delays |= {
                event: max(own, self.delays.get(event, own)) for event, own in each.delays.items()
            }
            self.stated |= dict.fromkeys(each.stated, each.trip_id)
            self.no_data_from |= each.no_data_from
        self.latest, instant = [0] * len(planned), 2**62
        for event in reversed(range(len(planned))):
            if event in self.stated:
                instant = planned[event] + 60 * self.delays[event]
            self.latest[event] = (instant - planned[event]) // 60


class Predictor:
    """Producers drop the stops and the trips that are past, so silence never changes what has passed.

    Nor does it put a run that has begun back on time. The events that are `kept` belong to trips which a
    differential snapshot leaves as they were.
    """

    def __init__(
        self, index: TripIndex, run: RunName, earlier: Prediction, now: float, kept: Collection[int]
    ) -> None:
        self._index, self._parts = index, index.parts[run]
        self._earlier, self._now, self._kept = earlier, now, kept
        self._planned = planned = index.planned(run)
        self._was = [instant + 60 * delay for instant, delay in zip(planned, earlier.delays, strict=True)]
        self.doubts: set[tuple[Doubt, str]] = set()
        """Each with its trip_id."""

    def predict(self, trips: Sequence[MatchedTrip], by_others: Ints) -> Prediction:
        """`by_others` has each event's delay by the dispatcher and the other feeds."""
        first_ahead = bisect_left(self._was, self._now)
        readings = [TripReading(self._index, each, self._planned, first_ahead, self._now) for each in trips]
        self.doubts.update((doubt, each.trip_id) for each in readings for doubt in each.doubts)
        delays = self._delays(_Said(readings, self._planned))
        passed = self._passed(delays)
        cancelled = set(self._remaining(self._earlier.cancelled, readings, passed))
        if any(each.cancelled for each in readings):
            in_ledger = later_of(np.array(delays), by_others).tolist()
            cancelled |= self._cancelled(readings, self._passed(in_ledger))
        return Prediction(tuple(delays), frozenset(self._barred(readings, passed)), frozenset(cancelled))

    def _passed(self, delays: Sequence[int]) -> list[bool]:
        instants = (at + 60 * delay for at, delay in zip(self._planned, delays, strict=True))
        return [each < self._now for each in accumulate(instants, max)]

    def _delays(self, said: _Said) -> list[int]:
        """A through train's trip may have `waited` for the one before. A run's ends keep their dwell."""
        planned, last = self._planned, len(self._planned) - 1
        delays, carried, waited, is_mended = [0] * (last + 1), None, 0, False
        for event in range(1, last):
            least = (
                (planned[event - 1] - planned[event]) // 60 + delays[event - 1] if event > 1 else -math.inf
            )
            is_mended &= event in said.delays and event not in said.stated
            if event in said.starts:
                own = said.delays.get(event)
                has_left = own is None or planned[event] + 60 * own < self._now
                waited = 0 if has_left else int(max(0, least - (own or 0)))
            if event in said.delays:
                delay = carried = delays[event - 1] if is_mended else said.delays[event] + waited
            else:
                delay, carried = self._unsaid(event, said, carried)
            if event not in said.stated:
                delay = min(delay, said.latest[event] + waited)
            if delay < least or (delay == least and event in said.no_data_from and event not in said.delays):
                if is_mended := event in said.stated:
                    self.doubts.add((Doubt.BACKWARDS, said.stated[event]))
                delay = (
                    int(least) if (is_mended and event % 2) or event in said.not_run else delays[event - 1]
                )
            delays[event] = delay
        delays[0], delays[last] = delays[1], delays[last - 1]
        return delays

    def _unsaid(self, event: int, said: _Said, carried: int | None) -> tuple[int, int | None]:
        """The delay of an event that no trip gives one, and the delay that is then still carried on.

        That is carried from one trip of a through train into the next. Otherwise the timetable holds, unless
        the run's first departure is due, or the stop from which there is no data.
        """
        if carried is None or event in self._kept or event in said.not_run or event in said.no_data_from:
            stays = event in self._kept or self._is_due(said.no_data_from.get(event, 1))
            return self._earlier.delays[event] if stays else 0, None
        return max(carried, 0), carried

    def _is_due(self, event: int) -> bool:
        """Whether it has passed, or by the timetable should have."""
        return min(self._planned[event], self._was[event]) < self._now

    def _remaining(
        self, earlier: Collection[int], readings: Sequence[TripReading], passed: list[bool]
    ) -> Iterator[int]:
        """The earlier restrictions that the snapshot does not lift."""
        for event in earlier:
            is_listed = any(event in each.events for each in readings)
            has_begun = any(event in each.events and self._is_due(each.events.start) for each in self._parts)
            if passed[event] or (not is_listed and (has_begun or event in self._kept)):
                yield event

    def _barred(self, readings: Sequence[TripReading], passed: list[bool]) -> set[int]:
        barred = set(self._remaining(self._earlier.barred, readings, passed))
        return barred.union(*(each.barred for each in readings)).difference(
            *(each.served for each in readings)
        )

    def _cancelled(self, readings: Sequence[TripReading], passed: list[bool]) -> set[int]:
        """A section that has begun is not cancelled, nor is one on which a copy of the trip still runs."""
        cancelled = set[int]()
        for reading in readings:
            for event in reading.cancelled:
                if any(event in each.events and event not in each.cancelled for each in readings):
                    continue
                if not passed[event] or event in self._earlier.cancelled:
                    cancelled.add(event)
                elif reading.is_cancelled and not self._earlier.cancelled and not passed[reading.events[-1]]:
                    self.doubts.add((Doubt.BEGUN, reading.trip_id))
        return cancelled
