"""`railexpress ledger event`, which records what happened to a booking's freight."""

from typing import Any

import click

from railexpress.cli.connection import Connection
from railexpress.cli.ledger_client import (
    customer_flag,
    ledger_flags,
    new_key,
    zone_of,
)
from railexpress.cli.views.bookings import (
    print_or_show,
    show_bookings,
)
from railexpress.wire.values import write_enum
from railexpress_client import Client, v1


@click.command()
@click.argument("reference")
@click.argument("kind", type=click.Choice(["loaded", "delivered", "no-show", "missed-loading"]))
@click.option("--leg", type=click.IntRange(1, 100), metavar="N", help="The leg that was loaded or missed.")
@customer_flag
@ledger_flags
def event(kind: str, connection: Connection, as_json: bool, **fields: Any) -> None:
    """Record a scan, a no-show or a missed loading."""
    seen: Any = write_enum(v1.EventKind.DESCRIPTOR, kind)
    request = v1.RecordEventRequest(kind=seen, idempotency_key=new_key(), **fields)
    with connection.open(Client) as client:
        zone, done = zone_of(client, request.ledger), client.record_event(request)
    print_or_show(done, as_json, lambda: show_bookings("Booking", [done.booking], zone))


COMMANDS = (event,)
