"""What one trip update says of the events of its run, by the rules of the GTFS-Realtime reference."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from enum import Enum
from typing import Any

from google.transit.gtfs_realtime_pb2 import TripDescriptor, TripUpdate

from railexpress.bookings.realtime.matching import MatchedTrip
from railexpress.bookings.realtime.snapshot import text
from railexpress.bookings.realtime.trips import TripIndex

_STOP = TripUpdate.StopTimeUpdate
_NOT_SERVED = _STOP.StopTimeProperties.NONE
_MOST_DELAY_MIN = 48 * 60


class Doubt(Enum):
    """What may be wrong with a trip's update. Each value ends a warning."""

    BACKWARDS = "times that go backwards, which are taken to be no earlier than those before them"
    FAR_OFF = "times that are over two days from the timetable's, which are passed over"
    UNKNOWN_STOP = "updates for stops that cannot be placed on the run, which are passed over"
    BEGUN = "a cancellation although the train is presumed to have left, so that it ends at its next stop"


class TripReading:
    """`delays` has the minutes of the events that are `stated`, and of those to which a delay propagates.

    The others are before the first stop with a time, or are in `no_data_from` with the event at which the
    data ends. `served` are the events of the stops that are listed and not `barred`. `cancelled` are the
    departures that the trip does not make.
    """

    def __init__(
        self, trips: TripIndex, trip: MatchedTrip, planned: list[int], first_ahead: int, now: float
    ) -> None:
        """`first_ahead` is the run's first event that has not passed by the earlier prediction."""
        self._trips, self._part, self._planned, update = trips, trip.part, planned, trip.update
        self.trip_id, self.events = trip.part.trip_id, trip.part.events
        self.delays, self.stated = dict[int, int](), set[int]()
        self.barred, self.served, self.doubts = set[int](), set[int](), set[Doubt]()
        self.no_data_from = dict[int, int]()
        self._from_event: dict[int, int | None] = {}
        self._departure_only, self._has_unused_time = set[int](), False
        relationship = update.trip.schedule_relationship
        self.is_cancelled = relationship in (TripDescriptor.CANCELED, TripDescriptor.DELETED)
        if not self.is_cancelled:
            if update.HasField("delay") and (delay := self._in_range(int(update.delay / 60))) is not None:
                not_reached = min(first_ahead, bisect_left(planned, now - 60 * delay))
                self._from_event[max(not_reached, self.events.start)] = delay
            self._read_stops(update.stop_time_update, relationship == TripDescriptor.REPLACEMENT, first_ahead)
            self._propagate(first_ahead)
            if self._has_unused_time and not self.delays and first_ahead < self.events.stop:
                self.doubts.add(Doubt.UNKNOWN_STOP)
        self.cancelled = set(self.events[::2]) if self.is_cancelled else self._not_run()

    def _named(self, updates: Any, is_replacement: bool) -> Iterator[tuple[Any, str, int | None]]:
        """Each update with its stop_id, and its sequence if that can be taken for the timetable's.

        A replacement has its own sequences, and so has a trip that gives one of its stops another.
        """
        names = [
            (text(each.stop_id), each.stop_sequence if each.HasField("stop_sequence") else None)
            for each in updates
        ]
        is_renumbered = self._part.is_renumbered_in(names)
        for update, (stop_id, sequence) in zip(updates, names, strict=True):
            yield update, stop_id, None if is_replacement or (is_renumbered and stop_id) else sequence

    def _read_stops(self, updates: Any, is_replacement: bool, first_ahead: int) -> None:
        """A replacement lists every stop that it has not passed."""
        stops, start, listed = self._part.stops, 0, defaultdict[int, list[Any]](list)
        for update, stop_id, sequence in self._named(updates, is_replacement):
            if not (found := self._trips.find_stops(self._part, stop_id, sequence, start)):
                self._read_other_stop(update, sequence)
                continue
            at = self._nearest(found, update) if len(found) > 1 else found[0]
            start, position = at + 1, stops[at].position
            listed[position].append(update)
            arrives = not at or stops[at - 1].position != position
            departs = start == len(stops) or stops[start].position != position
            self._read_times(update, 2 * position, arrives=arrives, departs=departs)
        for position, its in listed.items():
            stopping = [
                each.stop_time_properties for each in its if each.schedule_relationship != _STOP.SKIPPED
            ]
            has_other_platform = not stopping and len(its) < sum(each.position == position for each in stops)
            for event, kind in ((2 * position, "drop_off_type"), (2 * position + 1, "pickup_type")):
                if event in self.events:
                    handles = has_other_platform or any(getattr(e, kind) != _NOT_SERVED for e in stopping)
                    (self.served if handles else self.barred).add(event)
        if is_replacement:
            self.barred.update(e for e in self.events if e // 2 not in listed and e >= first_ahead)

    def _nearest(self, found: list[int], update: Any) -> int:
        """Of several calls at a station, the one that a time and its delay point to, or else the first."""
        stated, stops = update.arrival if update.arrival.time else update.departure, self._part.stops
        if not stated.time:
            return found[0]
        return min(
            found, key=lambda at: abs(self._planned[2 * stops[at].position] - stated.time + stated.delay)
        )

    def _read_times(self, update: Any, arrival: int, *, arrives: bool, departs: bool) -> None:
        """Where a call is several of the trip's stops, the first `arrives` and the last `departs`."""
        if update.schedule_relationship == _STOP.SKIPPED:
            return
        if update.schedule_relationship == _STOP.NO_DATA:
            event = max(arrival if arrives else arrival + 1, self.events.start)
            while event in self.stated:
                event += 1
            self._from_event[event] = None
            return
        late = self._delay(update.arrival, arrival, arrives and arrival in self.events)
        leaves_late = self._delay(update.departure, arrival + 1, departs and arrival + 1 in self.events)
        if arrival in self.stated:
            late = None
        if arrival not in self.events and late is not None and leaves_late is None:
            leaves_late = max(late, 0)
        elif arrival + 1 not in self.events and late is None:
            late = leaves_late
        for event, delay in ((arrival, late), (arrival + 1, leaves_late)):
            if delay is not None and event in self.events:
                self._from_event[event] = delay
                self.stated.add(event)
        if leaves_late is not None and arrival in self.events and arrival not in self.stated:
            self._departure_only.add(arrival)

    def _delay(self, stated: Any, event: int, is_timetabled: bool) -> int | None:
        """A time holds before a delay, unless the timetable has no time for the event."""
        has_delay = stated.HasField("delay")
        if stated.time and (is_timetabled or not has_delay):
            if not is_timetabled and event not in self.events:
                event ^= 1
            if (delay := self._in_range((stated.time - self._planned[event]) // 60)) is not None:
                return delay
        return self._in_range(int(stated.delay / 60)) if has_delay else None

    def _in_range(self, delay_min: int) -> int | None:
        if abs(delay_min) <= _MOST_DELAY_MIN:
            return delay_min
        self.doubts.add(Doubt.FAR_OFF)
        return None

    def _read_other_stop(self, update: Any, sequence: int | None) -> None:
        """The delay at a stop that the run does not have, as the import has left it out, still propagates."""
        if update.schedule_relationship == _STOP.SKIPPED:
            return
        stated = update.departure if update.departure.HasField("delay") else update.arrival
        has_data = update.schedule_relationship != _STOP.NO_DATA
        if has_data and not stated.HasField("delay"):
            self._has_unused_time |= bool(update.arrival.time or update.departure.time)
            return
        delay = self._in_range(int(stated.delay / 60)) if has_data else None
        if has_data and delay is None:
            return
        if sequence is not None:
            later = (2 * each.position for each in self._part.stops if (each.sequence or 0) > sequence)
        elif stated.time:
            timetabled = (stated.time - stated.delay) // 60 * 60
            later = (event for event in self.events if self._planned[event] >= timetabled)
        else:
            self.doubts.add(Doubt.UNKNOWN_STOP)
            return
        event = max(next(later, self.events.stop), self.events.start)
        if event not in self.stated:
            self._from_event[event] = delay

    def _propagate(self, first_ahead: int) -> None:
        """An arrival with no time is as late as the departure before, but no later than its own departure."""
        delay, data_ends = None, None
        for event in self.events:
            if event in self._from_event:
                delay = self._from_event[event]
                data_ends = (data_ends or event) if delay is None else None
            if event in self._departure_only and (delay is not None or event >= first_ahead):
                leaves_late = self._from_event[event + 1] or 0
                delay = leaves_late if delay is None else min(delay, leaves_late)
            if delay is not None:
                self.delays[event] = delay
            elif data_ends:
                self.no_data_from[event] = data_ends

    def _not_run(self) -> set[int]:
        """A trip that skips its first or its last stops does not run between them."""
        if not self.barred:
            return set()
        stopping = [event // 2 for event in self.events if event not in self.barred]
        first, last = min(stopping, default=0), max(stopping, default=0)
        return {event for event in self.events[::2] if not first <= event // 2 < last}
