"""Which runs of a timetable a feed's trip is, and which of their calls its stops are."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from railexpress.bookings.timetable.published import PublishedTimetable
from railexpress.model.inputs.spec import Train
from railexpress.model.schedule.call_index import RunName

_AT_FREQUENCY = re.compile(r" @(\d+):(\d\d)")
"""How the import names one departure of a trip that repeats at a frequency."""


class TripStop(NamedTuple):
    """A row of a trip's stop times, at the train's call of this position."""

    position: int
    station: str
    stop_id: str
    sequence: int | None


class TripPart(NamedTuple):
    """The stops of one trip that one train makes, in order."""

    trip_id: str
    days_later: int
    stops: tuple[TripStop, ...]

    @property
    def events(self) -> range:
        """From its first departure to its last arrival."""
        return range(2 * self.stops[0].position + 1, 2 * self.stops[-1].position + 1)

    def is_renumbered_in(self, names: Iterable[tuple[str, int | None]]) -> bool:
        """Whether a stop_id of the trip comes with a sequence that the timetable does not give it."""
        own = {(each.stop_id, each.sequence) for each in self.stops}
        stop_ids = {stop_id for stop_id, _ in own if stop_id}
        return any(each[0] in stop_ids and each[1] is not None and each not in own for each in names)


class TripOnRun(NamedTuple):
    run: RunName
    part: TripPart

    @property
    def service_date(self) -> date:
        """The trip's own, which is not the run's where a through train goes on into the next."""
        return date.fromisoformat(self.run[1]) + timedelta(self.part.days_later)


class TripIndex:
    """A train with no trip calls is one trip. That has the train's id, and its stops count from 1."""

    def __init__(self, published: PublishedTimetable) -> None:
        self._schedule, self._index = published.schedule, published.index
        self._by_trip = defaultdict[str, list[TripOnRun]](list)
        self.parts: dict[RunName, list[TripPart]] = {}
        self._stations: dict[str, str] = {}
        of_train: dict[int, list[TripPart]] = {}
        for run in published.index.run_names:
            train = published.train_of(run)
            if (parts := of_train.get(id(train))) is None:
                parts = of_train[id(train)] = _parts(train)
                self._stations.update((s.stop_id, s.station) for part in parts for s in part.stops)
            self.parts[run] = parts
            for part in parts:
                self._by_trip[part.trip_id].append(TripOnRun(run, part))

    @cached_property
    def _planned(self) -> list[int]:
        schedule = self._schedule
        minutes = np.column_stack([schedule.arrival, schedule.departure]).ravel()
        instants: list[int] = schedule.clock.instants(minutes).astype(np.int64).tolist()
        return instants

    def planned(self, run: RunName) -> list[int]:
        """The timetable's instant for each of the run's events."""
        calls = self._index.calls(*run)
        return self._planned[2 * calls.start : 2 * calls.stop]

    def runs_of(self, trip_id: str) -> Sequence[TripOnRun]:
        return self._by_trip.get(trip_id, ())

    def frequency_start_min(self, found: TripOnRun) -> int | None:
        """The start time of a trip that repeats at a frequency, if an import has named its train."""
        if not (named := _AT_FREQUENCY.search(found.run[0])) or found.part.trip_id == found.run[0]:
            return None
        if not found.part.stops[0].position:
            return 60 * int(named[1]) + int(named[2])
        clock = self._schedule.clock
        departure = clock.minute(self.planned(found.run)[found.part.events.start])
        return departure - clock.service_start((found.service_date - clock.first_day).days)

    def find_stops(self, part: TripPart, stop_id: str, sequence: int | None, start: int) -> list[int]:
        """The trip's stops that an update may mean, by their positions. Those from `start` on are preferred.

        A stop_id may name another platform of the station. Where it contradicts the sequence it holds, since
        a producer renumbers its sequences more readily than its stops.
        """
        stops, station, code = part.stops, self._stations.get(stop_id, stop_id), f" ({stop_id})"
        named = [
            at for at, each in enumerate(stops) if each.station == station or each.station.endswith(code)
        ]
        numbered = [at for at, each in enumerate(stops) if sequence is not None and each.sequence == sequence]
        if not stop_id or set(named).intersection(numbered):
            return numbered
        if not named:
            return [at for at in numbered if stops[at].stop_id]
        ahead = [at for at in named if at >= start]
        return [at for at in ahead if stops[at].stop_id == stop_id] or ahead or named


def _parts(train: Train) -> list[TripPart]:
    rows = defaultdict[tuple[str, int], list[TripStop]](list)
    for position, stop in enumerate(train.stops):
        for call in stop.trip_calls:
            row = TripStop(position, stop.station, call.stop_id, call.stop_sequence)
            rows[call.trip_id, call.days_later].append(row)
    if not rows:
        rows[train.id, 0] = [TripStop(at, stop.station, "", at + 1) for at, stop in enumerate(train.stops)]
    return [TripPart(*trip, _in_order(stops)) for trip, stops in rows.items()]


def _in_order(stops: Iterable[TripStop]) -> tuple[TripStop, ...]:
    return tuple(sorted(stops, key=lambda each: (each.position, each.sequence or 0)))


_indexes = WeakKeyDictionary[PublishedTimetable, TripIndex]()


def trip_index(published: PublishedTimetable) -> TripIndex:
    """It is built once for each timetable that gets a snapshot."""
    if (index := _indexes.get(published)) is None:
        index = _indexes[published] = TripIndex(published)
    return index
