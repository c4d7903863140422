"""One station's unloadings and loadings in a span of time, by the trains' present times."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from railexpress.bookings.domain.booking import Booking
from railexpress.bookings.domain.errors import WrongStateError
from railexpress.bookings.ledger import Ledger
from railexpress.bookings.operations.transaction import LedgerState
from railexpress.bookings.timetable.live import LiveTimetable
from railexpress.bookings.timetable.periods import Periods, ScheduleWithPeriods
from railexpress.common.checks import END_INSTANT, Checks
from railexpress.common.names import UnknownNames, names_at
from railexpress.model.inputs.plan import Plan
from railexpress.model.results.station_lists import station_lists
from railexpress.model.schedule.schedule import Schedule

MOST_PARCELS = 10_000
_BEFORE_S, _AHEAD_S = 30 * 60, 6 * 3600


@dataclass(frozen=True, kw_only=True)
class StationSpan:
    station: str
    from_time: datetime | None = None
    until_time: datetime | None = None

    def instants(self, timetable: LiveTimetable, now: float) -> tuple[int, int]:
        """Its start and end. Raises InvalidInputError, or WrongStateError if it reaches into history."""
        start = int(self.from_time.timestamp() if self.from_time else now - _BEFORE_S)
        usual_end = (start if self.from_time else now) + _AHEAD_S
        end = int(self.until_time.timestamp() if self.until_time else usual_end)
        checks, schedule, text = Checks(), timetable.schedule, timetable.clock.instant_text
        stations = schedule.locations[: schedule.station_count]
        checks.known(("station",), self.station, stations, UnknownNames("station", stations))
        checks.that(start < end, ("until_time",), f"must be after the span's start at {text(start)}")
        checks.raise_any()
        if start < (since := timetable.record.since) and self.from_time:
            raise WrongStateError(
                f"a list cannot start before {text(since)}, as earlier bookings are history"
            )
        return start, end


class Handling(NamedTuple):
    """The unloading or loading of a booking's leg of this position.

    At a transfer, `connection` is the call at which the other train takes it on, or has brought it.
    """

    booking: Booking
    leg: int
    is_loading: bool
    connection: int | None

    @property
    def next_location(self) -> str:
        """Empty if it is stranded here."""
        booking, legs = self.booking, self.booking.legs
        if self.is_loading:
            return legs[self.leg].to_station
        if self.leg + 1 < len(legs):
            return legs[self.leg + 1].from_station
        return "" if booking.stranded else booking.terms.destination

    @property
    def scanned(self) -> bool:
        """A later scan shows that it was done too."""
        booking = self.booking
        return self.leg < (booking.scanned_legs if self.is_loading else booking.seen_unloadings)


class StationWork(NamedTuple):
    """`calls` has what is done at each call of the timetable, in order."""

    station: str
    timetable: LiveTimetable
    now: float
    start: int
    end: int
    calls: dict[int, list[Handling]]
    omitted_calls: int

    @property
    def closures(self) -> list[tuple[int, int]]:
        """The published and the reported ones that overlap the span."""
        reported = (each for each in self.timetable.record.station_updates if each.station == self.station)
        closures = [
            *_published_closures(self.timetable.published.schedule, self.station),
            *((each.start, each.end) for each in reported if each.closes),
        ]
        return sorted({(start, end) for start, end in closures if start < self.end and end > self.start})


def station_work(ledger: Ledger, span: StationSpan, pause: Callable[[], None]) -> StationWork:
    def take(state: LedgerState) -> tuple[LiveTimetable, set[int], list[Booking]]:
        calls = _calls_within(state.timetable, span.station, start, end)
        return state.timetable, calls, state.live.on_runs(map(state.timetable.index.run_name, calls))

    now = ledger.now(state := ledger.state())
    start, end = span.instants(state.timetable, now)
    timetable, wanted, riding = ledger.inspect(take)
    pause()
    here = [each for each in riding if not each.is_held and _is_handled_at(each, span.station)]
    pause()
    calls = dict[int, list[Handling]]()
    for call, handling in _in_order(timetable, here):
        if call in wanted:
            calls.setdefault(call, []).append(handling)
    listed, parcels = {}, 0
    for call, handlings in calls.items():
        if parcels < MOST_PARCELS:
            listed[call], parcels = handlings, parcels + len(handlings)
    return StationWork(span.station, timetable, now, start, end, listed, len(calls) - len(listed))


def _published_closures(schedule: Schedule, station: str) -> Iterator[tuple[int, int]]:
    """Each publication's hold only on the days on which it is in force."""
    periods = (
        schedule.periods
        if isinstance(schedule, ScheduleWithPeriods)
        else Periods((schedule.station_rules,), ())
    )
    bounds = pairwise([0, *map(schedule.clock.instant, periods.starts), int(END_INSTANT)])
    for rules, (first, last) in zip(periods.rules, bounds, strict=True):
        for start, end in rules.closures[schedule.location_numbers[station]]:
            if start < last and end > first:
                yield max(start, first), min(end, last)


def _calls_within(timetable: LiveTimetable, station: str, start: int, end: int) -> set[int]:
    schedule, instants = timetable.schedule, timetable.clock.instants
    calls = np.flatnonzero(schedule.call_station == schedule.location_numbers.get(station, -1))
    begins = instants(np.minimum(schedule.arrival[calls], schedule.loading_start[calls]))
    return set(calls[(begins < end) & (instants(schedule.departure[calls]) >= start)].tolist())


def _is_handled_at(booking: Booking, station: str) -> bool:
    return any(station in (leg.from_station, leg.to_station) for leg in booking.legs)


def _in_order(timetable: LiveTimetable, bookings: Sequence[Booking]) -> Iterator[tuple[int, Handling]]:
    """Each unloading and loading of these with its call, as the station lists of a plan have them."""
    schedule, index = timetable.schedule, timetable.index
    legs = [
        (booking, leg, calls)
        for booking in bookings
        for leg, calls in enumerate(timetable.published.route(booking.legs))
    ]
    board, alight = np.array([calls for _, _, calls in legs], np.int64).reshape(-1, 2).T
    run, ones = schedule.call_run[board], np.ones(len(legs), np.int32)
    lists = station_lists(
        Plan(
            shipment=[f"{booking.reference}\0{booking.customer}" for booking, _, _ in legs],
            part=ones,
            pieces=0 * ones,
            leg=np.array([leg + 1 for _, leg, _ in legs], np.int32),
            train=names_at(schedule.train_ids, schedule.run_train[run]),
            service_date=timetable.clock.dates(schedule.run_day[run]),
            from_station=names_at(index.stations, board),
            to_station=names_at(index.stations, alight),
            departure=timetable.clock.instants(schedule.departure[board]),
            arrival=timetable.clock.instants(schedule.arrival[alight]),
        )
    )
    calls = np.where(lists.is_loading, board[lists.leg], alight[lists.leg])
    others = np.where(lists.is_loading, alight[lists.connection], board[lists.connection])
    columns = calls, lists.leg, lists.is_loading, np.where(lists.connection < 0, -1, others)
    for call, row, is_loading, other in zip(*(each.tolist() for each in columns), strict=True):
        booking, leg, _ = legs[row]
        yield call, Handling(booking, leg, is_loading, None if other < 0 else other)
