"""What the commands for a ledger share: their flags, and the calls that several of them make."""

from datetime import datetime
from typing import Any
from uuid import uuid4
from zoneinfo import ZoneInfo

import click

from railexpress.cli import flags
from railexpress.cli.connection import server_flags
from railexpress.common import clock, limits
from railexpress.model.inputs.shipments import Shipments
from railexpress.wire.shipments import encode_shipments
from railexpress.wire.values import write_duration, write_instant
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
dry_run_flag = click.option("--dry-run", is_flag=True, help="Show what would change, and change nothing.")
NOTICE = click.IntRange(0, limits.MAX_DURATION_MIN)
notice_flag = click.option(
    "--notice",
    type=NOTICE,
    metavar="MINUTES",
    help="Reroute nothing to a loading this soon.  [default: the server's --rescue-notice]",
)


def new_key() -> str:
    """An idempotency key for one write, which lets the client repeat the call if the answer is lost."""
    return str(uuid4())


def zone_of(client: Client, ledger: str) -> ZoneInfo:
    return clock.zone(client.get_ledger(v1.GetLedgerRequest(ledger=ledger, run_limit=0)).timezone)


def shipment_messages(shipments: Shipments) -> list[v1.Shipment]:
    return list(map(v1.Shipment.FromString, encode_shipments(shipments)))


def timestamp(moment: datetime, zone: ZoneInfo) -> Any:
    try:
        return write_instant(clock.to_instant(moment, zone))
    except ValueError as error:
        raise click.UsageError(str(error)) from None


def duration(seconds: float | None) -> Any:
    try:
        return None if seconds is None else write_duration(seconds)
    except ValueError as error:
        raise click.UsageError(f"{seconds} {error}") from None
