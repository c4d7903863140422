"""All that one feed says of the runs, after one more of its snapshots."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from railexpress.bookings.domain.feeds import PredictedRun
from railexpress.bookings.realtime import damping
from railexpress.bookings.realtime.matching import MatchedTrip, Matches
from railexpress.bookings.realtime.predicting import Predictor
from railexpress.bookings.realtime.trip_update import Doubt
from railexpress.bookings.realtime.trips import trip_index
from railexpress.bookings.timetable.feeds.live_feeds import LiveFeeds
from railexpress.bookings.timetable.feeds.prediction import Prediction
from railexpress.bookings.timetable.live import LiveTimetable
from railexpress.common.arrays import Ints
from railexpress.model.schedule.call_index import RunName


class Waiting(NamedTuple):
    """A run whose change has to wait, as it would be if that were taken."""

    taken: PredictedRun
    is_listed: bool


class Revision:
    """`runs` has the feed's word for each run, with the changes that need not wait."""

    def __init__(
        self,
        timetable: LiveTimetable,
        source: str,
        matches: Matches,
        time: int,
        now: float,
        *,
        is_differential: bool,
    ) -> None:
        self._index, self._trips = timetable.index, trip_index(timetable.published)
        self._source, self._matches, self._time, self._now = source, matches, time, now
        self._is_differential = is_differential
        self.runs = {each.run: each for each in timetable.feeds.runs if each.source == source}
        self._by_others = _delays_without(timetable, source)
        self.waiting: dict[RunName, Waiting] = {}
        self.doubts: set[tuple[Doubt, str]] = set()

    def revise(self, run: RunName) -> None:
        old, calls = self.runs.get(run) or PredictedRun(self._source, *run), self._index.calls(*run)
        trips, planned = self._matches.by_run.get(run, ()), self._trips.planned(run)
        if not trips and not old.entities and old.pending is None and planned[1] < self._now:
            return
        in_force = Prediction.of(old.calls, self._index, calls)
        earlier = in_force if old.pending is None else Prediction.of(old.pending, self._index, calls)
        staying = self._staying(old, {each.part.trip_id for each in trips})
        predictor = Predictor(self._trips, run, earlier, self._now, self._kept_events(run, staying, trips))
        new = predictor.predict(trips, self._by_others[calls.start : calls.stop].ravel())
        self.doubts |= predictor.doubts
        entities = tuple(sorted({*staying, *((each.entity_id, each.part.trip_id) for each in trips)}))
        self._settle(old._replace(entities=entities, pending=None), in_force, new)

    def _staying(self, old: PredictedRun, listed: Collection[str]) -> list[tuple[str, str]]:
        """The earlier entities that a differential snapshot neither replaces nor deletes."""
        matches = self._matches
        return [
            (entity, trip_id)
            for entity, trip_id in (old.entities if self._is_differential else ())
            if trip_id not in listed
            and entity not in matches.deleted_entities
            and (old.run, trip_id) not in matches.deleted_trips
        ]

    def _kept_events(
        self, run: RunName, staying: Collection[tuple[str, str]], trips: Sequence[MatchedTrip]
    ) -> set[int]:
        """Those of the trips that stay, and those after them to which only their delay has gone on."""
        if not staying:
            return set()
        names, listed = {trip_id for _, trip_id in staying}, {each.part.events.start for each in trips}
        kept = {event for part in self._trips.parts[run] if part.trip_id in names for event in part.events}
        for event in range(2 * len(self._index.calls(*run))):
            if event - 1 in kept and event not in listed:
                kept.add(event)
        return kept

    def _settle(self, old: PredictedRun, in_force: Prediction, new: Prediction) -> None:
        run, time = old.run, self._time
        if new == in_force:
            self.runs[run] = old._replace(trend=damping.unchanged(old.trend, time))
            if not old.calls and time - old.trend.active_at >= damping.SETTLING_S and not old.trend.pending:
                del self.runs[run]
            return
        change, calls = damping.PredictionChange.of(in_force, new), self._index.calls(*run)
        taken = old._replace(calls=new.named(self._index, calls), trend=change.taken(old.trend, time))
        if change.must_wait(old.trend, time):
            meanwhile = old._replace(trend=change.waiting(old.trend, time))
        elif change.must_partly_wait(old.trend, time):
            worse = damping.worse_of(in_force, new).named(self._index, calls)
            meanwhile = old._replace(calls=worse, trend=change.partly_taken(old.trend, time))
        else:
            self.runs[run] = taken
            return
        self.runs[run] = meanwhile._replace(pending=taken.calls)
        self.waiting[run] = Waiting(taken, is_listed=bool(old.entities))


def _delays_without(timetable: LiveTimetable, source: str) -> Ints:
    """A row for each call, with the delays that the dispatcher and the other feeds give its two events."""
    others = [each for each in timetable.feeds.runs if each.source != source]
    planned = timetable.published.schedule
    schedule = LiveFeeds(timetable.published, runs=others).applied_to(timetable.reported)
    return np.column_stack([schedule.arrival - planned.arrival, schedule.departure - planned.departure])
