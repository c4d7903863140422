"""A ledger's risks, a station's work and the reported runs as messages."""

from collections.abc import Sequence
from typing import Any

from railexpress.bookings.lists.risks import Risks
from railexpress.bookings.lists.run_status import RunStatuses
from railexpress.bookings.lists.station_work import Handling, StationWork
from railexpress.bookings.timetable.live import LiveTimetable
from railexpress.wire.bookings import booking_message, span, stamp
from railexpress.wire.values import write_duration
from railexpress_client import v1


def risks_response(
    risks: Risks, timetable: LiveTimetable, now: float, slack_below_s: float
) -> v1.GetRisksResponse:
    stranded, late, at_risk = (
        v1.RiskGroup(
            count=group.total, bookings=[booking_message(each, now, timetable) for each in group.worst]
        )
        for group in (risks.stranded, risks.late, risks.at_risk)
    )
    slack_below: Any = write_duration(slack_below_s)
    return v1.GetRisksResponse(
        now=stamp(now),
        timezone=timetable.clock.zone.key,
        stranded=stranded,
        late=late,
        at_risk=at_risk,
        slack_below=slack_below,
        delayed_at_risk=risks.delayed_at_risk,
    )


def station_list_response(work: StationWork) -> v1.GetStationListResponse:
    """Without its calls, which `station_call` gives one at a time."""
    return v1.GetStationListResponse(
        station=work.station,
        now=stamp(work.now),
        timezone=work.timetable.clock.zone.key,
        from_time=stamp(work.start),
        until_time=stamp(work.end),
        closures=[
            v1.Closure(station=work.station, from_time=stamp(start), until_time=stamp(end))
            for start, end in work.closures
        ],
        omitted_calls=work.omitted_calls,
    )


def station_call(timetable: LiveTimetable, call: int, handlings: list[Handling]) -> v1.StationCall:
    schedule, instant, name = timetable.schedule, timetable.clock.instant, timetable.published.call_name(call)
    first_work = "departure" if handlings[0].is_loading else "arrival"
    late_min = getattr(schedule, first_work)[call] - getattr(timetable.published.schedule, first_work)[call]
    return v1.StationCall(
        train=name.train,
        service_date=name.service_date,
        visit=name.visit,
        arrival=stamp(instant(schedule.arrival.item(call))),
        loading_start=stamp(instant(schedule.loading_start.item(call))),
        departure=stamp(instant(schedule.departure.item(call))),
        delay=_minutes(late_min),
        closed=schedule.is_closed.item(call),
        unloadings=[_parcel(timetable, each) for each in handlings if not each.is_loading],
        loadings=[_parcel(timetable, each) for each in handlings if each.is_loading],
    )


def _parcel(timetable: LiveTimetable, handling: Handling) -> Any:
    booking, connection = handling.booking, None
    if (call := handling.connection) is not None:
        times = timetable.schedule.arrival if handling.is_loading else timetable.schedule.departure
        train, service_date = timetable.index.run_name(call)
        connection = {
            "train": train,
            "service_date": service_date,
            "station": timetable.index.stations[call],
            "time": stamp(timetable.clock.instant(times.item(call))),
        }
    return {
        "customer": booking.customer,
        "reference": booking.reference,
        "leg": handling.leg + 1,
        "weight_kg": booking.terms.weight_kg,
        "pieces": booking.terms.pieces,
        "destination": booking.terms.destination,
        "next_location": handling.next_location,
        "connection": connection,
        "scanned": handling.scanned,
        "stranded": booking.stranded,
    }


def run_statuses_message(statuses: RunStatuses, riders: Sequence[int]) -> v1.RunStatuses:
    """`riders` counts the bookings on each of the worst runs."""
    runs = [
        v1.RunStatus(
            train=each.run[0],
            service_date=each.run[1],
            delay=_minutes(each.delay_min),
            station=each.station,
            dispatcher_delay=_minutes(each.dispatcher_delay_min),
            feed_delay=_minutes(each.feed_delay_min),
            cancelled=bool(each.cancelled_from),
            cancelled_from=each.cancelled_from,
            capacity_kg=None if each.capacity_g is None else each.capacity_g / 1000,
            ended=each.ended,
            bookings=bookings,
        )
        for each, bookings in zip(statuses.worst, riders, strict=True)
    ]
    return v1.RunStatuses(runs=runs, count=statuses.total, late=statuses.late, cancelled=statuses.cancelled)


def _minutes(count: int | None) -> Any:
    return span(count and 60 * count)
