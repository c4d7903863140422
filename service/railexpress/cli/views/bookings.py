"""A ledger and its bookings, shown or as JSON."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any
from zoneinfo import ZoneInfo

from google.protobuf.json_format import MessageToDict
from google.protobuf.message import Message
from google.protobuf.timestamp_pb2 import Timestamp

from railexpress.cli.terminal import print_json, print_table, say
from railexpress.cli.views.wording import kg
from railexpress.common import clock
from railexpress.wire import values
from railexpress_client import v1

ROWS_SHOWN = 50


def local_time(stamp: Timestamp, zone: ZoneInfo) -> str:
    return f"{clock.to_local(stamp.seconds, zone):%Y-%m-%d %H:%M}" if stamp.seconds else ""


def word(kind: Any, number: int) -> str:
    """An enum's value as the model spells it."""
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
    timetables = ((each.effective_date, each.network_id) for each in ledger.publications)
    print_table("Timetables", ("From", "Network"), timetables)
    disruptions = ((each.train, each.service_date, _description(each, zone)) for each in ledger.disruptions)
    print_table("Disruptions", ("Train", "Date", "Report"), disruptions)


def _description(disruption: v1.Disruption, zone: ZoneInfo) -> str:
    if disruption.cancelled:
        return f"cancelled from {disruption.from_station}"
    parts = [f"at {stop.station} {local_time(stop.arrival, zone)}" for stop in disruption.times[-1:]]
    if disruption.HasField("capacity_kg"):
        parts.insert(0, f"{kg(disruption.capacity_kg)} kg from {disruption.from_station}")
    return ", ".join(parts) or "as timetabled"


def show_bookings(title: str, bookings: Sequence[v1.Booking], zone: ZoneInfo, total: int = 0) -> None:
    rows = (
        (
            each.customer,
            each.reference,
            word(v1.BookingState, each.state) + (f" at {each.stranded_at}" if each.stranded_at else ""),
            f"{each.shipment.origin} to {each.shipment.destination}",
            ", ".join(leg.train for leg in each.legs),
            local_time(each.promised, zone),
            local_time(each.arrival, zone),
        )
        for each in bookings
    )
    header = ("Customer", "Reference", "State", "Journey", "Trains", "Promised", "Arrival")
    print_table(title, header, rows, total=total)


def show_differences(differences: Sequence[v1.Difference], zone: ZoneInfo, dry_run: bool) -> None:
    """Every stranded booking is listed, however many there are."""
    kinds = Counter(word(v1.BookingChangeKind, each.booking.last_change) for each in differences)
    summary = ", ".join(f"{count:,} {kind}" for kind, count in kinds.items()) or "none"
    say(f"Bookings {'that would change' if dry_run else 'changed'}: {summary}")
    moved = [each.booking for each in differences if not each.booking.stranded_at]
    show_bookings("Changed", moved[:ROWS_SHOWN], zone, len(moved))
    show_bookings("Stranded", [each.booking for each in differences if each.booking.stranded_at], zone)
