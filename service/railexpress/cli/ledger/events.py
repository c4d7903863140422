"""`railexpress ledger event` and `ledger booking`: what happened to a booking's freight."""

from datetime import datetime
from typing import Any

import click

from railexpress.bookings.domain.events import EventKind
from railexpress.cli import flags
from railexpress.cli.connection import Connection
from railexpress.cli.ledger_client import (
    customer_flag,
    dry_run_flag,
    ledger_flags,
    new_key,
    timestamp,
    zone_of,
)
from railexpress.cli.terminal import warn
from railexpress.cli.views.bookings import print_or_show
from railexpress.cli.views.parcels import show_booking, show_event
from railexpress.common import clock
from railexpress.wire.values import write_enum
from railexpress_client import Client, v1


@click.command()
@click.argument("reference")
@click.argument("kind", metavar="KIND", type=click.Choice([each.replace("_", "-") for each in EventKind]))
@click.option("--station", metavar="NAME", default="", help="Where it happened. Required for found.")
@click.option("--leg", type=click.IntRange(1, 100), metavar="N", help="The leg that it concerns.")
@click.option("--time", type=flags.moment, metavar=flags.MOMENT, help="When it happened.  [default: now]")
@click.option("--note", metavar="TEXT", default="", help="A remark for operators.")
@click.option(
    "--undo-version",
    type=click.IntRange(1, 2**31 - 1),
    metavar="N",
    help="Undo only if the last event is that of this version.",
)
@dry_run_flag
@customer_flag
@ledger_flags
def event(kind: str, time: datetime | None, connection: Connection, as_json: bool, **fields: Any) -> None:
    """Record what was seen of a booking's freight.

    KIND is received, loaded, unloaded, delivered, found, missed-loading, no-show, delivered-by-other-means or
    lost. The kind undo takes back the last event.
    """
    seen: Any = write_enum(v1.EventKind.DESCRIPTOR, kind)
    request = v1.RecordEventRequest(kind=seen, idempotency_key=new_key(), **fields)
    with connection.open(Client) as client:
        if request.dry_run:  # A server that lacks this call would ignore the flag, and record the event.
            client.get_caller(v1.GetCallerRequest())
        if time:
            request.MergeFrom(v1.RecordEventRequest(time=timestamp(time, zone_of(client, request.ledger))))
        done = client.record_event(request)
        zone = clock.zone(done.timezone) if done.timezone else zone_of(client, request.ledger)
    print_or_show(done, as_json, lambda: show_event(done, zone, request.dry_run))
    warn(done.warnings)


@click.command()
@click.argument("reference")
@customer_flag
@ledger_flags
def booking(connection: Connection, as_json: bool, **fields: Any) -> None:
    """Show one booking, with its legs and its history."""
    request = v1.GetBookingRequest(**fields)
    with connection.open(Client) as client:
        zone, found = zone_of(client, request.ledger), client.get_booking(request)
    print_or_show(found, as_json, lambda: show_booking(found, zone))


COMMANDS = (event, booking)
