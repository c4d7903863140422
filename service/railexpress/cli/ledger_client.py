"""What the commands for a ledger share: their flags, and the calls that several of them make."""

from uuid import uuid4
from zoneinfo import ZoneInfo

import click

from railexpress.cli import flags
from railexpress.cli.connection import server_flags
from railexpress.common import clock
from railexpress.model.inputs.shipments import Shipments
from railexpress.wire.shipments import encode_shipments
from railexpress_client import Client, v1

ledger_flags = flags.together(
    click.option("--ledger", metavar="NAME", default="default", show_default=True, help="Which ledger."),
    server_flags("The server that keeps the ledger.", "127.0.0.1:50051"),
    flags.as_json,
)
customer_flag = click.option(
    "--customer",
    metavar="NAME",
    default="",
    help="Whose bookings.  [default: the token's customer, or local]",
)


def new_key() -> str:
    """An idempotency key for one write, which lets the client repeat the call if the answer is lost."""
    return str(uuid4())


def zone_of(client: Client, ledger: str) -> ZoneInfo:
    return clock.zone(client.get_ledger(v1.GetLedgerRequest(ledger=ledger)).timezone)


def shipment_messages(shipments: Shipments) -> list[v1.Shipment]:
    return list(map(v1.Shipment.FromString, encode_shipments(shipments)))
