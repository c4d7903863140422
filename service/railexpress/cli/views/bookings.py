"""A ledger and its bookings, shown or as JSON."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from operator import attrgetter
from typing import Any
from zoneinfo import ZoneInfo

from google.protobuf.duration_pb2 import Duration
from google.protobuf.json_format import MessageToDict
from google.protobuf.message import Message
from google.protobuf.timestamp_pb2 import Timestamp

from railexpress.cli.terminal import print_json, print_table, say
from railexpress.cli.views.wording import horizon, kg
from railexpress.common import clock
from railexpress.common.names import counted, quoted
from railexpress.model.inputs.spec import NetworkSpec
from railexpress.wire import values
from railexpress_client import v1

ROWS_SHOWN = 50


def local_time(stamp: Timestamp, zone: ZoneInfo) -> str:
    return f"{clock.to_local(stamp.seconds, zone):%Y-%m-%d %H:%M}" if stamp.seconds else ""


def minutes(duration: Duration) -> str:
    return f"{math.ceil(duration.seconds / 60):,} min"


def word(kind: Any, number: int) -> str:
    """An enum's value as the model spells it. A newer server may send one that is not known here."""
    if number not in kind.DESCRIPTOR.values_by_number:
        return f"unknown_{number}"
    return values.read_enum(kind.DESCRIPTOR, number).lower()


def message_document(message: Message) -> dict[str, Any]:
    """In protobuf's own JSON form."""
    return MessageToDict(message, preserving_proto_field_name=True, always_print_fields_with_no_presence=True)


def print_or_show(response: Message, as_json: bool, show: Callable[[], None]) -> None:
    if as_json:
        print_json(message_document(response))
    else:
        show()


def show_ledger(ledger: v1.GetLedgerResponse) -> None:
    zone = clock.zone(ledger.timezone)
    say(f"The time is {local_time(ledger.now, zone)} in {ledger.timezone}")
    if last := local_time(ledger.last_loading, zone):
        say(f"The last loading begins at {last}")
    if not ledger.publications:
        say("Only operators see its timetables and disruptions")
    timetables = ((each.effective_date, each.last_date, each.network_id) for each in ledger.publications)
    print_table("Timetables", ("From", "Until", "Network"), timetables)
    if not ledger.HasField("reported_runs"):  # An older server does not say how late the trains are.
        show_disruptions("Disruptions", ledger.disruptions, zone)
    show_station_disruptions("Stations", ledger.station_disruptions, zone)


def show_policy(policy: v1.LedgerPolicy) -> None:
    """A customer is sent only the limits on holds."""
    if policy.accept == v1.Acceptance.ACCEPTANCE_ADVISED:
        say("Accept: advised. Customers may book only what covers its cost and bid price")
    elif policy.accept:
        say("Accept: any. Customers may book anything that fits")
    if policy.exempt_customers:
        say(f"Exempt: {', '.join(map(quoted, policy.exempt_customers))}")
    if most := policy.max_hold.seconds // 60:
        say(f"Holds: at most {counted(most, 'minute')}, and {kg(policy.max_held_kg)} kg for each customer")
    else:
        say("Holds: none")
    if every := policy.replan_interval.seconds // 60:
        say(f"Replans: the last one is repeated after {counted(every, 'minute')}")
    elif policy.accept:
        say("Replans: only when an operator asks")


def state_text(booking: v1.Booking) -> str:
    """Its state, with what that leaves out."""
    if booking.lost or booking.delivered_by_other_means:
        return "lost" if booking.lost else "delivered by other means"
    return word(v1.BookingState, booking.state) + " (presumed)" * booking.presumed


def _off_trains(booking: v1.Booking) -> str:
    """Where freight is whose state is loaded, if a scan has shown it to be off the trains."""
    if booking.state != v1.BookingState.BOOKING_STATE_LOADED:
        return ""
    station = booking.found.station
    for leg, progress in zip(booking.legs, booking.progress, strict=False):
        if progress.loading == v1.Evidence.EVIDENCE_PENDING:
            return station and f"waiting at {station}"
        station = leg.to_station if progress.unloading == v1.Evidence.EVIDENCE_SEEN else ""
    return station and f"by road from {station}"


def standing(booking: v1.Booking, zone: ZoneInfo) -> str:
    if booking.last_change == v1.BookingChangeKind.BOOKING_CHANGE_KIND_EXPIRED:
        return "expired"
    state = _off_trains(booking) or state_text(booking)
    until = "" if state == "cancelled" else local_time(booking.expire_time, zone)
    if booking.stranded_at:
        state += f" at {booking.stranded_at}" + (", held" if until else "")
    return f"{state} until {until}" if until else state


def show_disruptions(title: str, disruptions: Iterable[v1.Disruption], zone: ZoneInfo) -> None:
    rows = ((*run, report) for run, report in reports_by_run(disruptions, zone).items())
    print_table(title, ("Train", "Date", "Report"), rows)


def reports_by_run(disruptions: Iterable[v1.Disruption], zone: ZoneInfo) -> dict[tuple[str, str], str]:
    """One description for each run, which may have several messages."""
    runs = defaultdict(list)
    for each in disruptions:
        runs[each.train, each.service_date].append(each)
    return {run: _description(reports, zone) for run, reports in runs.items()}


def _description(reports: Sequence[v1.Disruption], zone: ZoneInfo) -> str:
    """The capacities, the first and last changed times that the run still reaches, and the cancellation."""
    ends = [each.from_station for each in reports if each.cancelled]
    changed = [stop for each in reports for stop in each.times]
    stops = [stop for stop in changed if not ends or stop.station in ends]
    first = [stop for stop in changed[:1] if stops and stop != stops[-1]]
    limits = (each for each in reports if each.HasField("capacity_kg"))
    parts = [
        *(f"{kg(each.capacity_kg)} kg from {each.from_station}" for each in limits),
        *(f"leaves {stop.station} {local_time(stop.departure, zone)}" for stop in first),
        *(f"at {stop.station} {local_time(stop.arrival, zone)}" for stop in stops[-1:]),
        *(f"cancelled from {station}" for station in ends),
    ]
    return ", ".join(parts) or "as timetabled"


def show_station_disruptions(title: str, disruptions: Iterable[v1.StationDisruption], zone: ZoneInfo) -> None:
    rows = (
        (
            each.station,
            local_time(each.from_time, zone),
            local_time(each.until_time, zone),
            "closed" if each.closed else counted(each.crews, "crew"),
        )
        for each in disruptions
    )
    print_table(title, ("Station", "From", "Until", "Report"), rows)


def show_publication(spec: NetworkSpec, effective: date | None = None, *, dry_run: bool = False) -> None:
    rules = spec.rules
    first = effective or rules.first_day
    days = horizon(first, rules.days - (first - rules.first_day).days, rules.timezone)
    trains = counted(len(spec.trains), "train")
    say(f"{'Would publish' if dry_run else 'Published'} a timetable of {trains} for {days}")


def _risk(booking: v1.Booking) -> str:
    parts = [f"{minutes(booking.lateness)} late"] if booking.HasField("lateness") else []
    if booking.HasField("slack"):
        parts.append(f"{minutes(booking.slack)} slack at {booking.legs[booking.slack_leg - 1].from_station}")
    return ", ".join(parts)


def show_bookings(
    title: str, bookings: Sequence[v1.Booking], zone: ZoneInfo, total: int = 0, *, with_risk: bool = False
) -> None:
    """`with_risk` adds a column for lateness and slack, if any of them has either."""
    with_risk = with_risk and any(map(_risk, bookings))
    rows = (
        (
            each.customer,
            each.reference,
            standing(each, zone),
            f"{each.shipment.origin} to {each.shipment.destination}",
            ", ".join(leg.train for leg in each.legs),
            local_time(each.promised, zone),
            local_time(each.arrival, zone),
            *[_risk(each)] * with_risk,
        )
        for each in bookings
    )
    header = (
        "Customer",
        "Reference",
        "State",
        "Journey",
        "Trains",
        "Promised",
        "Arrival",
        *["Risk"] * with_risk,
    )
    print_table(title, header, rows, total=total)


def change_line(booking: v1.Booking, zone: ZoneInfo) -> str:
    """What has just happened to a booking, and how it travels now."""
    parts = [f"{booking.shipment.origin} to {booking.shipment.destination}", standing(booking, zone)]
    if booking.legs and booking.state != v1.BookingState.BOOKING_STATE_CANCELLED:
        parts.append(f"on {' and '.join(leg.train for leg in booking.legs)}")
        if arrival := local_time(booking.arrival, zone):
            parts.append(f"arrival {arrival}")
    what = f"{booking.customer} {booking.reference} {word(v1.BookingChangeKind, booking.last_change)}"
    return f"{local_time(booking.update_time, zone)} {what}: {', '.join(parts)}"


def show_differences(differences: Sequence[v1.Difference], zone: ZoneInfo, dry_run: bool) -> None:
    """A table for each kind of change. Every stranded booking is listed, however many there are."""
    kinds = Counter(word(v1.BookingChangeKind, each.booking.last_change) for each in differences)
    summary = ", ".join(f"{count:,} {kind}" for kind, count in kinds.items()) or "none"
    say(f"Bookings {'that would change' if dry_run else 'changed'}: {summary}")
    tables = defaultdict[str, list[v1.Booking]](list)
    for booking in sorted((each.booking for each in differences), key=attrgetter("customer", "reference")):
        tables["stranded" if booking.stranded_at else word(v1.BookingChangeKind, booking.last_change)].append(
            booking
        )
    for kind, bookings in sorted(tables.items()):
        shown = bookings if kind == "stranded" else bookings[:ROWS_SHOWN]
        show_bookings(kind.capitalize(), shown, zone, len(bookings))
    if "stranded" in tables and not dry_run:
        say("`railexpress ledger risks` says why each has no way on")
