"""`railexpress ledger cancel` and `confirm`, which change one booking."""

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
from railexpress_client import Client, v1


@click.command()
@click.argument("reference")
@customer_flag
@ledger_flags
def cancel(connection: Connection, as_json: bool, **fields: Any) -> None:
    """Cancel a booking or a hold."""
    request = v1.CancelRequest(idempotency_key=new_key(), **fields)
    with connection.open(Client) as client:
        zone, done = zone_of(client, request.ledger), client.cancel(request)
    print_or_show(done, as_json, lambda: show_bookings("Booking", [done.booking], zone))


@click.command()
@click.argument("reference")
@customer_flag
@ledger_flags
def confirm(connection: Connection, as_json: bool, **fields: Any) -> None:
    """Make a hold a booking."""
    request = v1.ConfirmRequest(**fields)
    with connection.open(Client) as client:
        zone, done = zone_of(client, request.ledger), client.confirm(request)
    print_or_show(done, as_json, lambda: show_bookings("Booking", [done.booking], zone))


COMMANDS = (cancel, confirm)
