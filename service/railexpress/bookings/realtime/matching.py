"""Finding the runs of each trip update in a snapshot, and counting those that have none."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from enum import Enum, auto
from typing import Any, NamedTuple

from google.transit.gtfs_realtime_pb2 import TripDescriptor

from railexpress.bookings.realtime.snapshot import FeedSnapshot, text
from railexpress.bookings.realtime.trips import TripOnRun, TripPart, trip_index
from railexpress.bookings.timetable.live import LiveTimetable
from railexpress.common import limits
from railexpress.common.clock import to_local
from railexpress.common.names import quoted
from railexpress.model.schedule.call_index import RunName

_EXTRA = (TripDescriptor.ADDED, TripDescriptor.NEW, TripDescriptor.DUPLICATED)
_EXAMPLES = 3
_NOMINAL_START_MIN = 30
"""How far from a departure of the timetable an unscheduled trip may start."""
_SAME_RUN_S = 12 * 3600
"""Without a start date, a time that is further from a run's is taken to be of another day."""
_ABOUT_NOW_S = 3 * 3600
_NEW_DAY_HOUR = 4
"""Until then, a feed may still list the trips of the day before."""


class Unmatched(Enum):
    ADDED = auto()
    UNKNOWN = auto()
    IGNORED = auto()


class MatchedTrip(NamedTuple):
    """`update` is the TripUpdate message."""

    entity_id: str
    part: TripPart
    update: Any


class _NoMatch(Exception):
    def __init__(self, kind: Unmatched, reason: str) -> None:
        self.kind, self.reason = kind, reason


class Matches:
    """The trip updates `by_run`, and the entities and the trips that the snapshot deletes.

    `examples` has a trip_id and a reason for the first few of each kind that is `unmatched`.
    """

    def __init__(
        self, timetable: LiveTimetable, snapshot: FeedSnapshot, time: int, pause: Callable[[], None]
    ) -> None:
        self._timetable, self._trips, self._time = timetable, trip_index(timetable.published), time
        self._local_time = to_local(time, timetable.clock.zone)
        self._renamed = defaultdict[str, list[tuple[RunName, RunName]]](list)
        for alias in timetable.record.aliases:
            self._renamed[alias.train] += alias.runs() if alias.is_whole else ()
        self.by_run = defaultdict[RunName, list[MatchedTrip]](list)
        self.deleted_entities, self.deleted_trips = set[str](), set[tuple[RunName, str]]()
        self.matched, self.unmatched, self.examples = 0, Counter[Unmatched](), list[tuple[str, str]]()
        for count, entity in enumerate(snapshot.entities):
            if count % 200 == 0:
                pause()
            if entity.is_deleted:
                self.deleted_entities.add(text(entity.id))
            if entity.HasField("trip_update"):
                self._add(entity)

    @property
    def trips(self) -> int:
        return self.matched + self.unmatched.total()

    def _add(self, entity: Any) -> None:
        update, entity_id = entity.trip_update, text(entity.id)[: limits.MAX_NAME_CHARS]
        trip_id = text(update.trip.trip_id)[: limits.MAX_NAME_CHARS]
        try:
            found = self._runs(trip_id, update)
            if entity.is_deleted:
                self.deleted_trips.update((run, part.trip_id) for run, part in found)
            elif any(each.part is part for run, part in found for each in self.by_run.get(run, ())):
                raise _NoMatch(Unmatched.IGNORED, "the snapshot has an earlier update for the same trip")
            else:
                for run, part in found:
                    self.by_run[run].append(MatchedTrip(entity_id, part, update))
            self.matched += 1
        except _NoMatch as error:
            self.unmatched[error.kind] += 1
            if self.unmatched[error.kind] <= _EXAMPLES:
                self.examples.append((trip_id or entity_id, error.reason))

    def _runs(self, trip_id: str, update: Any) -> list[TripOnRun]:
        """There are several where the trip is divided among the portions of a train."""
        trip = update.trip
        if (relationship := trip.schedule_relationship) in _EXTRA:
            name = TripDescriptor.ScheduleRelationship.Name(relationship)
            raise _NoMatch(Unmatched.ADDED, f"it is an extra trip ({name})")
        found = [*self._trips.runs_of(trip_id), *self._under_new_names(trip_id)]
        if not found and relationship == TripDescriptor.UNSCHEDULED:
            raise _NoMatch(Unmatched.ADDED, "it is an extra trip (UNSCHEDULED)")
        if not trip_id:
            raise _NoMatch(Unmatched.IGNORED, "it has no trip_id")
        if not found:
            raise _NoMatch(Unmatched.UNKNOWN, "the timetable has no such trip")
        if relationship == TripDescriptor.REPLACEMENT and not update.stop_time_update:
            raise _NoMatch(Unmatched.IGNORED, "it is a replacement with no stops")
        found = self._at_start_time(found, trip)
        day = _start_date(text(trip.start_date)) if trip.start_date else self._likely_date(found, update)
        if not (found := [each for each in found if each.service_date == day]):
            raise _NoMatch(Unmatched.UNKNOWN, f"the timetable does not have the trip on {day}")
        return found

    def _under_new_names(self, train: str) -> Iterator[TripOnRun]:
        """The runs with no trip calls that a publication has renamed."""
        for (_, day), run in self._renamed.get(train, ()):
            for part in self._trips.parts[run]:
                if part.trip_id == run[0]:
                    days_later = (date.fromisoformat(day) - date.fromisoformat(run[1])).days
                    yield TripOnRun(run, part._replace(days_later=days_later) if days_later else part)

    def _at_start_time(self, found: list[TripOnRun], trip: Any) -> list[TripOnRun]:
        """Only a trip that leaves its first stop more than once on a date needs its start time."""
        if len({(each.service_date, each.part.stops[0][1:]) for each in found}) == len(found):
            return found
        starts = list(map(self._trips.frequency_start_min, found))
        if len(found) == starts.count(None):
            return found
        if not (stated := re.fullmatch(r"(\d{1,3}):(\d\d)(:\d\d)?", text(trip.start_time))):
            raise _NoMatch(Unmatched.IGNORED, "it repeats at a frequency, and has no start_time as HH:MM:SS")
        minute = 60 * int(stated[1]) + int(stated[2])
        nearest = min((each for each in starts if each is not None), key=lambda each: abs(each - minute))
        if abs(nearest - minute) > _NOMINAL_START_MIN * (trip.schedule_relationship == trip.UNSCHEDULED):
            raise _NoMatch(Unmatched.UNKNOWN, f"the timetable does not have the trip at {stated[0]}")
        return [each for each, start in zip(found, starts, strict=True) if start == nearest]

    def _likely_date(self, found: Sequence[TripOnRun], update: Any) -> date:
        """That of the run which is nearest to the update's first time, or is about now, or else today."""
        events = [event for stop in update.stop_time_update for event in (stop.arrival, stop.departure)]
        timed = next((each for each in events if each.time), None)
        delay_s = max([0, update.delay, *(each.delay for each in events)])

        def distance_s(each: TripOnRun) -> int:
            planned, stops = self._trips.planned(each.run), each.part.stops
            start, end = planned[2 * stops[0].position + 1], planned[2 * stops[-1].position]
            moment, end = (timed.time - timed.delay, end) if timed else (self._time, end + delay_s)
            distance: int = max(start - moment, moment - end, 0)
            return distance

        nearest = min(found, key=distance_s)
        reach_s = _SAME_RUN_S if timed or self._local_time.hour < _NEW_DAY_HOUR else _ABOUT_NOW_S
        return nearest.service_date if distance_s(nearest) <= reach_s else self._local_time.date()


def _start_date(stated: str) -> date:
    try:
        return date.fromisoformat(stated)
    except ValueError:
        raise _NoMatch(
            Unmatched.IGNORED, f"its start_date {quoted(stated)} is not a date as YYYYMMDD"
        ) from None
