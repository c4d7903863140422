"""A disruption that an operator reports, which becomes a run update."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime

from railexpress.bookings.domain.errors import NotFoundError
from railexpress.bookings.operations.recovery import recover
from railexpress.bookings.operations.stranded import set_notice
from railexpress.bookings.operations.transaction import Transaction
from railexpress.bookings.timetable.feeds.live_feeds import later_of
from railexpress.bookings.timetable.live import LiveTimetable
from railexpress.common import limits
from railexpress.common.arrays import grams
from railexpress.common.checks import CAPACITY, Checks, Range
from railexpress.common.clock import round_down
from railexpress.common.faults import FaultPath
from railexpress.common.names import UnknownNames, counted, quoted, suggestion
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
    delay_min: int | None = None
    times: Sequence[StatedTime] = ()
    capacity_kg: float | None = None
    cancelled: bool = False


def report(
    txn: Transaction,
    disruption: Disruption,
    *,
    withdraw: bool = False,
    merge: bool = False,
    notice_s: float | None = None,
) -> list[str]:
    """Replaces the run's updates or merges with them, and repairs its bookings. Gives the warnings."""
    sooner = set_notice(txn, txn.notice_s if notice_s is None else notice_s)
    timetable, record = txn.timetable, txn.timetable.record
    named = disruption.train, disruption.service_date.isoformat()
    run = record.present_name(named)
    if not (calls := timetable.index.calls(*run)):
        trains, alias = timetable.schedule.train_ids, record.alias_hint(run)
        hint = "" if alias or run[0] in trains else suggestion(run[0], trains)
        raise NotFoundError(f"the timetable has no run of train {quoted(run[0])}{hint} on {run[1]}{alias}")
    disruption = replace(disruption, train=run[0], service_date=date.fromisoformat(run[1]))
    maker = _UpdateMaker(timetable, calls, disruption, txn.now, merge)
    updates = maker.withdrawal() if withdraw else maker.updates()
    if updates != maker.earlier or sooner:
        others = (each for each in record.updates if each[:2] != run)
        allowances = tuple(each for each in record.allowances if each[:2] != run)
        record = replace(record, updates=(*others, *updates), allowances=allowances)
        txn.switch(timetable.under(record))
        retimed = calls if txn.timetable.times(calls) != timetable.times(calls) else None
        recover(txn, txn.state.live.on_runs([run]), new_connections=sooner, retimed=retimed)
    renamed = f"{quoted(named[0])} of {named[1]} runs as {quoted(run[0])} of {run[1]}, which gets this report"
    return [renamed] * (run != named) + maker.warnings + list(_feed_warnings(txn, calls))


def _feed_warnings(txn: Transaction, calls: range) -> Iterator[str]:
    """What a feed says of the stops ahead that the report cannot undo."""
    timetable = txn.timetable
    present, reported, now = timetable.schedule, timetable.reported, timetable.clock.minute(txn.now)
    ahead = [call for call in calls if present.departure[call] >= now]
    for call in [call for call in ahead if present.departure[call] > reported.departure[call]][:1]:
        late = counted(timetable.feeds.delays.item(call, 1), "minute")
        yield f"a live feed has the run {late} late at {present.describe_station(call)}, and that holds"
    for call in [call for call in ahead if timetable.feeds.cancelled[call]][:1]:
        yield f"a live feed has the run cancelled from {present.describe_station(call)}, and that holds"


class _UpdateMaker:
    """Turns what the operator stated into updates that mean the same at any later time.

    A feed's times tell which stops the run has left, but never become part of an update.
    """

    def __init__(
        self, timetable: LiveTimetable, calls: range, disruption: Disruption, now: float, merge: bool
    ) -> None:
        self._timetable, self._index, self._calls = timetable, timetable.index, calls
        self._stated, self._now, self._checks = disruption, timetable.clock.minute(now), Checks()
        self._run = disruption.train, disruption.service_date.isoformat()
        self._stations = self._index.stations[calls.start : calls.stop]
        self._merge = merge
        self.earlier = [each for each in timetable.record.updates if each[:2] == self._run]
        self.warnings: list[str] = []
        # The run never left the call at which it was cancelled.
        self._ends = [each.first_call(self._index, calls) for each in self.earlier if each.cancelled]

    def withdrawal(self) -> list[RunUpdate]:
        stated = replace(self._stated, delay_min=self._stated.delay_min or None)
        bare = Disruption(train=stated.train, service_date=stated.service_date)
        self._checks.that(stated == bare, _AT, "a withdrawal states only the train and the service date")
        self._checks.raise_any()
        return []

    def updates(self) -> list[RunUpdate]:
        """The first has the times. There are several only if limits begin at different calls."""
        stated, on_time, reported = self._stated, self._timetable.published.schedule, self._timetable.reported
        self._checks.optional_numbers(_AT, stated, capacity_kg=CAPACITY)
        self._checks.number((*_AT, "delay"), stated.delay_min or 0, _DELAY)
        first = self._first_call()
        self._checks.raise_any()
        times = {}
        for call in range(self._calls.start, first):
            has_left = self._timetable.schedule.departure[call] < self._now
            source = reported if self._merge or has_left else on_time
            times[call] = source.arrival.item(call), source.departure.item(call)
        self._add_stated_times(first, times)
        self._checks.raise_any()
        limited_from = max(first, self._next_call(lambda call: self._with_feeds(call, times[call][1])))
        updates = self._cancelled(self._limits(limited_from), limited_from) or [self._plain(limited_from)]
        changed = tuple(
            CallTimes(*self._index.call_name(call), *map(self._timetable.clock.instant, pair))
            for call, pair in times.items()
            if pair != (on_time.arrival[call], on_time.departure[call])
        )
        return [updates[0]._replace(times=changed), *updates[1:]]

    def _with_feeds(self, call: int, departure: int) -> int:
        """The departure that will hold, if this one is reported."""
        planned: int = self._timetable.published.schedule.departure.item(call)
        return planned + int(later_of(departure - planned, self._timetable.feeds.delays.item(call, 1)))

    def _plain(self, call: int) -> RunUpdate:
        return RunUpdate(*self._run, *self._index.call_name(call), cancelled=False, capacity_g=None)

    def _limits(self, first: int) -> list[RunUpdate]:
        """The capacities, in running order. The stated one holds from the `first` call on."""
        kept = (each for each in self.earlier if self._merge and each.capacity_g is not None)
        limits = [each._replace(cancelled=False, times=()) for each in kept]
        if self._stated.capacity_kg is None:
            return limits
        limit_g, on_time = grams(self._stated.capacity_kg), self._timetable.published.schedule
        for section in on_time.resources.section[first : self._calls[-1]].tolist():
            if (timetabled_g := on_time.capacity_g[section]) < limit_g and not self.warnings:
                self.warnings.append(
                    f"{on_time.describe_resource(section)} keeps the timetable's "
                    f"{timetabled_g / 1000:,.12g} kg, since only a new timetable can raise a capacity"
                )
        before = [each for each in limits if each.first_call(self._index, self._calls) < first]
        return [*before, self._plain(first)._replace(capacity_g=limit_g, is_limit=True)]

    def _cancelled(self, limits: list[RunUpdate], first: int) -> list[RunUpdate]:
        """The limits, and last any cancellation. Merging keeps the one that ends the run soonest."""
        if not (ends := self._ends * self._merge + [first] * self._stated.cancelled):
            return limits
        if not limits or limits[-1].first_call(self._index, self._calls) != min(ends):
            limits = [*limits, self._plain(min(ends))]
        return [*limits[:-1], limits[-1]._replace(cancelled=True)]

    def _next_call(self, departure: Callable[[int], int]) -> int:
        """The first call that the run has not left."""
        ahead = (call for call in self._calls if departure(call) >= self._now)
        return min([*self._ends, *ahead, self._calls[-1]])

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
        """While the delay is None, the calls keep the times that were reported."""
        on_time, reported = self._timetable.published.schedule, self._timetable.reported
        delay = self._stated.delay_min if self._merge else self._stated.delay_min or 0
        waiting = list(enumerate(self._stated.times))
        for call in range(first, self._calls.stop):
            planned = on_time.arrival.item(call), on_time.departure.item(call)
            arrival, departure = reported.arrival.item(call), reported.departure.item(call)
            if delay is not None:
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
            near = _DELAY.allows(departure - planned[1]) and _DELAY.allows(arrival - planned[0])
            if not self._checks.that(near, path, f"the time at {where} is over 30 days from the timetable's"):
                return
            times[call] = arrival, departure
        for position, stop in waiting[:1]:
            cause = f"the run has no later stop at {quoted(stop.station)}; list the stops in running order"
            self._checks.add((*_AT, "times", position, "station"), cause)

    def _minute(self, moment: datetime | None, otherwise: int) -> int:
        return otherwise if moment is None else self._timetable.clock.minute(round_down(moment.timestamp()))
