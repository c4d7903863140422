"""An operator's report that a station is closed or has other crews, which becomes a station update."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from railexpress.bookings.domain.booking import Booking, BookingState
from railexpress.bookings.domain.station_updates import with_update, without_span
from railexpress.bookings.operations.recovery import recover
from railexpress.bookings.operations.stranded import set_notice
from railexpress.bookings.operations.transaction import Transaction
from railexpress.common import limits
from railexpress.common.arrays import Indices
from railexpress.common.checks import CREWS, END_INSTANT, Checks
from railexpress.common.clock import round_down, round_up
from railexpress.common.names import UnknownNames, counted, quoted, some_of
from railexpress.model.schedule.station_rules import StationUpdate

_AT = ("disruption",)


@dataclass(frozen=True, kw_only=True)
class StationDisruption:
    """The API's message of this name says what the fields mean."""

    station: str
    from_time: datetime | None = None
    until_time: datetime | None = None
    closed: bool = False
    crews: int | None = None


def report(
    txn: Transaction, stated: StationDisruption, *, withdraw: bool = False, notice_s: float | None = None
) -> list[str]:
    """Adds it to the updates or cuts it out of them, and repairs the bookings. Gives the warnings."""
    span = _checked(txn, stated, withdraw)
    sooner = set_notice(txn, txn.notice_s if notice_s is None else notice_s)
    old = txn.timetable
    earlier = old.record.station_updates
    updates = without_span(earlier, span) if withdraw else with_update(earlier, span)
    if withdraw and span.closes and not stated.closed:
        updates = without_span(updates, span._replace(crews=0))
    checks = Checks()
    checks.at_most(_AT, len(updates), limits.MAX_STATION_UPDATES, "reported closures and crews")
    checks.raise_any()
    calls = old.calls_during(span)
    if updates != earlier:
        txn.switch(old.under(replace(old.record, station_updates=updates)))
    if updates != earlier or sooner:
        closed = txn.working(calls[txn.timetable.schedule.is_closed[calls] & ~old.schedule.is_closed[calls]])
        may_help = updates != earlier and (withdraw or not span.closes)
        late = _late_under_way(txn, span.station) if may_help else []
        recover(txn, closed, new_connections=sooner or may_help, hastened=late)
    if withdraw and updates == earlier:
        return [
            f"nothing changes, as no such report on {quoted(span.station)} covers that time; "
            "only a new timetable can change the timetable's own closures and crews"
        ]
    return [*_doubts(txn, stated, span, calls, withdraw), *_forced(txn, span, calls)]


def _checked(txn: Transaction, stated: StationDisruption, withdraw: bool) -> StationUpdate:
    """Its span begins in the present minute at the earliest."""
    checks, schedule, clock = Checks(), txn.timetable.schedule, txn.timetable.clock
    stations = [*schedule.locations[: schedule.station_count]]
    stations += [each.station for each in txn.timetable.record.station_updates if withdraw]
    checks.known((*_AT, "station"), stated.station, stations, UnknownNames("station", stations))
    checks.optional_numbers(_AT, stated, crews=CREWS)
    has_crews = stated.crews is not None
    checks.that(not (stated.closed and has_crews), (*_AT, "crews"), "cannot be set together with closed")
    checks.that(withdraw or stated.closed or has_crews, _AT, "must set either closed or crews")
    checks.that(withdraw or stated.until_time is not None, (*_AT, "until_time"), "is required")
    start, end = (
        otherwise if moment is None else checks.instant((*_AT, name), moment, clock.zone.key)
        for name, moment, otherwise in (
            ("from_time", stated.from_time, txn.now),
            ("until_time", stated.until_time, END_INSTANT),
        )
    )
    checks.raise_any()
    start_name = "its start" if start > txn.now else "the ledger's time"
    start = max(start, txn.now)
    checks.that(end > start, (*_AT, "until_time"), f"must be after {start_name}, {clock.instant_text(start)}")
    checks.raise_any()
    return StationUpdate(stated.station, int(round_down(start)), int(round_up(end)), stated.crews)


def _late_under_way(txn: Transaction, station: str) -> list[Booking]:
    """Freight that no replan would move, and that may be late because it had to avoid this station."""
    calls = txn.timetable.calls_during(StationUpdate(station, 0, int(END_INSTANT)))
    return [
        each
        for each in txn.on_runs(set(map(txn.timetable.index.run_name, calls.tolist())))
        if each.state(txn.now) == BookingState.LOADED
        and (each.arrival or 0) > each.promised
        and not each.terms.pinned
    ]


def _doubts(
    txn: Transaction, stated: StationDisruption, span: StationUpdate, calls: Indices, withdraw: bool
) -> Iterator[str]:
    station, text = quoted(span.station), txn.timetable.clock.instant_text
    if stated.from_time and stated.from_time.timestamp() < span.start:
        hint = "; record a missed loading for any freight that was left behind before then"
        yield f"the past cannot be changed, so this holds from {text(span.start)}{hint * (not withdraw)}"
    if not (withdraw or len(calls)):
        yield f"no train calls at {station} from {text(span.start)} until {text(span.end)}"
    for each in () if withdraw or span.closes else txn.timetable.record.station_updates:
        if each.closes and each.overlaps(span):
            yield f"{station} stays closed until {text(each.end)}, unless that closure is withdrawn"


def _forced(txn: Transaction, span: StationUpdate, calls: Indices) -> Iterator[str]:
    """One for each of these calls that must be worked, though it is closed or has no crew."""
    timetable, schedule = txn.timetable, txn.timetable.schedule
    calls = calls[timetable.openings.worked(txn.room, calls)]
    is_barred = schedule.is_closed[calls] | np.isin(calls, timetable.openings.short(txn.room))
    for call in sorted(calls[is_barred].tolist(), key=schedule.loading_start.item):
        references = sorted(each.reference for each in txn.working(np.array([call])))
        yield (
            f"{schedule.describe_run(schedule.call_run[call])} must still be worked at "
            f"{quoted(span.station)} at {schedule.clock.text(schedule.loading_start[call])}, as there is no "
            f"other way for {counted(len(references), 'booking')}: {some_of(references)}"
        )
