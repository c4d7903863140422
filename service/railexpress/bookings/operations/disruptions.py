"""A disruption that an operator reports, which becomes a run update."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime

from railexpress.bookings.domain.errors import NotFoundError
from railexpress.bookings.operations.recovery import recover
from railexpress.bookings.operations.transaction import Transaction
from railexpress.bookings.timetable.live import LiveTimetable
from railexpress.common import limits
from railexpress.common.arrays import grams
from railexpress.common.checks import CAPACITY, Checks, Range
from railexpress.common.clock import round_down
from railexpress.common.faults import FaultPath
from railexpress.common.names import UnknownNames, quoted, suggestion
from railexpress.model.schedule.run_updates import CallTimes, RunUpdate

_AT = ("disruption",)
_DELAY = Range(limits.MAX_STOP_MIN, low=-limits.MAX_STOP_MIN, whole=True)


@dataclass(frozen=True, kw_only=True)
class StatedTime:
    station: str
    arrival: datetime | None = None
    departure: datetime | None = None


@dataclass(frozen=True, kw_only=True)
class Disruption:
    """The API's message of this name says what the fields mean."""

    train: str
    service_date: date
    from_station: str = ""
    from_visit: int = 0
    delay_min: int = 0
    times: Sequence[StatedTime] = ()
    capacity_kg: float | None = None
    cancelled: bool = False


def report(txn: Transaction, disruption: Disruption, *, withdraw: bool = False) -> None:
    """Replaces the run's update, and repairs the bookings that ride it."""
    timetable, record = txn.timetable, txn.timetable.record
    run = disruption.train, disruption.service_date.isoformat()
    if not (calls := timetable.index.calls(*run)):
        trains = timetable.schedule.train_ids
        hint = "" if run[0] in trains else suggestion(run[0], trains)
        raise NotFoundError(f"the timetable has no run of train {quoted(run[0])}{hint} on {run[1]}")
    updates = [each for each in record.updates if each[:2] != run]
    if withdraw:
        checks, bare = Checks(), Disruption(train=disruption.train, service_date=disruption.service_date)
        checks.that(disruption == bare, _AT, "a withdrawal states only the train and the service date")
        checks.raise_any()
    else:
        updates.append(_UpdateMaker(timetable, calls, disruption, txn.now).update())
    allowances = tuple(each for each in record.allowances if each[:2] != run)
    record = replace(record, updates=tuple(updates), allowances=allowances)
    txn.switch(LiveTimetable(timetable.published, record, timetable.prices))
    recover(txn, [each for each in txn.bookings() if any(leg[:2] == run for leg in each.legs)])


class _UpdateMaker:
    """Turns what the operator stated into an update that means the same at any later time."""

    def __init__(self, timetable: LiveTimetable, calls: range, disruption: Disruption, now: float) -> None:
        self._timetable, self._index, self._calls = timetable, timetable.index, calls
        self._stated, self._now, self._checks = disruption, timetable.clock.minute(now), Checks()
        self._run = disruption.train, disruption.service_date.isoformat()
        self._stations = self._index.stations[calls.start : calls.stop]

    def update(self) -> RunUpdate:
        stated, on_time, present = self._stated, self._timetable.published.schedule, self._timetable.schedule
        self._checks.optional_numbers(_AT, stated, capacity_kg=CAPACITY)
        self._checks.number((*_AT, "delay"), stated.delay_min, _DELAY)
        first = self._first_call()
        self._checks.raise_any()
        times = {}
        for call in range(self._calls.start, first):
            source = present if present.departure[call] < self._now else on_time
            times[call] = source.arrival.item(call), source.departure.item(call)
        self._add_stated_times(first, times)
        self._checks.raise_any()
        limited_from = max(first, self._next_call(lambda call: times[call][1]))
        return RunUpdate(
            *self._run,
            *self._index.call_name(limited_from),
            cancelled=stated.cancelled,
            capacity_g=None if stated.capacity_kg is None else grams(stated.capacity_kg),
            times=tuple(
                CallTimes(*self._index.call_name(call), *map(self._timetable.clock.instant, pair))
                for call, pair in times.items()
                if pair != (on_time.arrival[call], on_time.departure[call])
            ),
        )

    def _next_call(self, departure: Callable[[int], int]) -> int:
        """The first call that the run has not left. It never left the one at which it was cancelled."""
        own = (each for each in self._timetable.record.updates if each[:2] == self._run)
        ends = [each.first_call(self._index, self._calls) for each in own if each.cancelled]
        return min([*ends, *(call for call in self._calls if departure(call) >= self._now), self._calls[-1]])

    def _first_call(self) -> int:
        stated = self._stated
        path = (*_AT, "from_station") if stated.from_station else (*_AT, "times", 0, "station")
        station = stated.from_station or (stated.times[0].station if stated.times else None)
        if station is None:
            return self._next_call(self._timetable.schedule.departure.item)
        unknown = UnknownNames("stop of this run", self._stations)
        if self._checks.known(path, station, self._stations, unknown):
            visits = Range(self._stations.count(station), whole=True)
            if self._checks.number((*_AT, "from_visit"), stated.from_visit, visits):
                return self._index.call(self._calls, station, stated.from_visit or 1) or 0
        return 0

    def _add_stated_times(self, first: int, times: dict[int, tuple[int, int]]) -> None:
        on_time, delay = self._timetable.published.schedule, self._stated.delay_min
        waiting = list(enumerate(self._stated.times))
        for call in range(first, self._calls.stop):
            planned = on_time.arrival.item(call), on_time.departure.item(call)
            arrival, departure = planned[0] + delay, planned[1] + delay
            path: FaultPath = (*_AT, "delay")
            if waiting and waiting[0][1].station == self._index.stations[call]:
                position, stop = waiting.pop(0)
                path = (*_AT, "times", position)
                arrival = self._minute(stop.arrival, arrival)
                departure = self._minute(stop.departure, arrival + planned[1] - planned[0])
                if call == self._calls.start and stop.arrival is None:
                    arrival = departure - (planned[1] - planned[0])
                delay = departure - planned[1]
            where = quoted(self._index.stations[call])
            in_order = times.get(call - 1, (0, arrival))[1] <= arrival <= departure
            if not self._checks.that(in_order, path, f"the run's time would go backwards at {where}"):
                return
            near = _DELAY.allows(delay) and _DELAY.allows(arrival - planned[0])
            if not self._checks.that(near, path, f"the time at {where} is over 30 days from the timetable's"):
                return
            times[call] = arrival, departure
        for position, stop in waiting[:1]:
            cause = f"the run has no later stop at {quoted(stop.station)}; list the stops in running order"
            self._checks.add((*_AT, "times", position, "station"), cause)

    def _minute(self, moment: datetime | None, otherwise: int) -> int:
        return otherwise if moment is None else self._timetable.clock.minute(round_down(moment.timestamp()))
