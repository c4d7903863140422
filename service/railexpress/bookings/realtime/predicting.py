"""A run's new prediction, from the updates of its trips and from what the feed said before."""

from bisect import bisect_left
from collections.abc import Collection, Iterator, Sequence

from railexpress.bookings.realtime.matching import MatchedTrip
from railexpress.bookings.realtime.trip_update import Doubt, TripReading
from railexpress.bookings.realtime.trips import TripIndex
from railexpress.bookings.timetable.feeds.prediction import Prediction
from railexpress.model.schedule.call_index import RunName


class Predictor:
    """Producers drop the stops and the trips that are past, so silence never changes what has passed.

    Nor does it put a run that has begun back on time. The events that are `kept` belong to trips which a
    differential snapshot leaves as they were.
    """

    def __init__(
        self, index: TripIndex, run: RunName, earlier: Prediction, now: float, kept: Collection[int]
    ) -> None:
        self._index, self._parts, self._earlier, self._now, self._kept = (
            index,
            index.parts[run],
            earlier,
            now,
            kept,
        )
        self._planned = planned = index.planned(run)
        self._was = [instant + 60 * delay for instant, delay in zip(planned, earlier.delays, strict=True)]
        self.doubts: set[tuple[Doubt, str]] = set()
        """Each with its trip_id."""

    def predict(self, trips: Sequence[MatchedTrip]) -> Prediction:
        first_ahead = bisect_left(self._was, self._now)
        readings = [TripReading(self._index, each, self._planned, first_ahead) for each in trips]
        self.doubts.update((doubt, each.trip_id) for each in readings for doubt in each.doubts)
        delays = self._delays(readings)
        passed = [
            instant + 60 * delay < self._now for instant, delay in zip(self._planned, delays, strict=True)
        ]
        barred, cancelled = self._barred(readings, passed), self._cancelled(readings, passed)
        return Prediction(tuple(delays), frozenset(barred), frozenset(cancelled))

    def _delays(self, readings: Sequence[TripReading]) -> list[int]:
        """Of copies of a trip, the later holds. The ends of a run keep their dwell."""
        planned, last = self._planned, len(self._planned) - 1
        said = dict[int, int]()
        for reading in readings:
            said |= {event: max(delay, said.get(event, delay)) for event, delay in reading.delays.items()}
        stated = {event: each.trip_id for each in readings for event in each.stated}
        no_data = {
            e: each.no_data_from for each in readings for e in range(each.no_data_from, each.events.stop)
        }
        not_run = {event for each in readings if each.is_cancelled for event in each.events}
        starts = {each.events.start for each in readings}
        delays, carried, waited = [0] * (last + 1), None, 0
        latest = self._latest(said, stated)
        for event in range(1, last):
            least = (planned[event - 1] - planned[event]) // 60 + delays[event - 1] if event > 1 else None
            if event in said:
                if event in starts and event > 1:
                    waited = max(0, (least or 0) - said[event])
                delay = carried = said[event] + waited
            elif event in no_data:
                delay, carried = self._without_data(event, no_data[event]), None
            elif carried is None or event in self._kept or event in not_run:
                stays = self._is_due(1) or event in self._kept
                delay, carried = self._earlier.delays[event] if stays else 0, None
            else:
                delay = max(carried, 0)
            if event not in stated:
                delay = min(delay, latest[event] + waited)
            if least is not None and (delay < least or (delay == least and event in no_data)):
                if event in stated:
                    self.doubts.add((Doubt.BACKWARDS, stated[event]))
                delay = least if (event in stated and event % 2) or event in not_run else delays[event - 1]
            delays[event] = delay
        delays[0], delays[last] = delays[1], delays[last - 1]
        return delays

    def _latest(self, said: dict[int, int], stated: Collection[int]) -> list[int]:
        """For each event, the delay at which it would be as late as the next that is stated."""
        latest, instant = [], 2**62
        for event, planned in reversed(list(enumerate(self._planned))):
            if event in stated:
                instant = planned + 60 * said[event]
            latest.append((instant - planned) // 60)
        return latest[::-1]

    def _is_due(self, event: int) -> bool:
        """Whether it has passed, or by the timetable should have."""
        return min(self._planned[event], self._was[event]) < self._now

    def _without_data(self, event: int, since: int) -> int:
        """The timetable holds, unless the stop from which there is no data is due."""
        return self._earlier.delays[event] if self._is_due(since) else 0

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
        cancelled = set(self._remaining(self._earlier.cancelled, readings, passed))
        for reading in readings:
            for event in reading.cancelled - cancelled:
                if any(event in each.events and event not in each.cancelled for each in readings):
                    continue
                if not passed[event]:
                    cancelled.add(event)
                elif reading.is_cancelled and not self._earlier.cancelled and not passed[reading.events[-1]]:
                    self.doubts.add((Doubt.BEGUN, reading.trip_id))
        return cancelled
