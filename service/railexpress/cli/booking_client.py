"""What the commands for a ledger share: their flags, the connection, and how bookings are shown."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import click
import grpc
from google.protobuf.json_format import MessageToDict
from google.protobuf.message import Message
from google.protobuf.timestamp_pb2 import Timestamp

from railexpress import planner
from railexpress.cli import flags
from railexpress.cli.errors import ServerFailedError
from railexpress.cli.inputs import Inputs
from railexpress.cli.terminal import print_json, print_table, say
from railexpress.model import clock
from railexpress.model.faults import Fault, InvalidInputError
from railexpress.model.shipments import Shipments
from railexpress.wire import values
from railexpress.wire.shipments import write_shipments
from railexpress_client import CallError, Client, v1

ROWS_SHOWN = 50
_CALLERS_FAULTS = (
    grpc.StatusCode.NOT_FOUND,
    grpc.StatusCode.FAILED_PRECONDITION,
    grpc.StatusCode.ALREADY_EXISTS,
)

connection = flags.together(
    click.option(
        "--server",
        type=flags.address,
        metavar="HOST:PORT",
        envvar="RAILEXPRESS_SERVER",
        default="127.0.0.1:50051",
        show_default=True,
        help="The server that keeps the ledger.",
    ),
    click.option("--ledger", metavar="NAME", default="default", show_default=True, help="Which ledger."),
    flags.as_json,
)
customer = click.option(
    "--customer", metavar="NAME", default="local", show_default=True, help="Whose bookings."
)


@contextmanager
def connected(server: str) -> Iterator[Client]:
    """A client whose failures become the command line's."""
    try:
        with Client(server) as client:
            yield client
    except CallError as error:
        if error.faults:
            raise InvalidInputError(
                Fault((), each.description, each.field) for each in error.faults
            ) from None
        if error.code in _CALLERS_FAULTS:
            raise InvalidInputError([Fault((), error.message)]) from None
        if error.code == grpc.StatusCode.UNIMPLEMENTED:
            raise ServerFailedError(
                f"the server at {server} keeps no bookings: it runs with --database none"
            ) from None
        what = "is not available" if error.code == grpc.StatusCode.UNAVAILABLE else "failed"
        raise ServerFailedError(f"the server at {server} {what} ({error})") from None


def checked_case(folder: Path, **reading: Any) -> tuple[Inputs, str, list[v1.Shipment], list[Fault]]:
    """A case, its network's id, its valid shipments as messages, and the faults of those that are skipped."""
    inputs = Inputs.read(folder, **reading)
    shipments: Shipments = inputs.case.shipments
    with inputs.locating():
        network = planner.build_network(inputs.case.spec)
        faults = list(planner.validate(network, shipments).faults)
        if faults and not (reading.get("skip_invalid") and all(len(fault.path) > 1 for fault in faults)):
            raise InvalidInputError(faults)
    invalid = {fault.path[1] for fault in faults}
    rows = enumerate(write_shipments(shipments))
    return (
        inputs,
        network.id,
        [v1.Shipment.FromString(data) for row, data in rows if row not in invalid],
        faults,
    )


def zone_of(client: Client, ledger: str) -> ZoneInfo:
    return clock.zone(client.get_ledger(v1.GetLedgerRequest(ledger=ledger)).timezone)


def timestamp(moment: datetime, zone: ZoneInfo) -> Any:
    try:
        return values.write_instant(clock.to_instant(moment, zone))
    except ValueError as error:
        raise click.UsageError(str(error)) from None


def local_time(stamp: Timestamp, zone: ZoneInfo) -> str:
    return f"{clock.to_local(stamp.seconds, zone):%Y-%m-%d %H:%M}" if stamp.seconds else ""


def word(kind: Any, number: int) -> str:
    """An enum's value as the model spells it."""
    return values.read_enum(kind.DESCRIPTOR, number).lower()


def number(kind: Any, name: str) -> Any:
    return values.write_enum(kind.DESCRIPTOR, name)


def document(message: Message) -> dict[str, Any]:
    """In protobuf's own JSON form."""
    return MessageToDict(message, preserving_proto_field_name=True, always_print_fields_with_no_presence=True)


def answer(response: Message, as_json: bool, show: Callable[[], None]) -> None:
    if as_json:
        print_json(document(response))
    else:
        show()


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
