"""`railexpress ledger show` and `clock`, which show a ledger's state and move its time."""

from datetime import datetime

import click

from railexpress.cli import flags
from railexpress.cli.connection import Connection
from railexpress.cli.ledger_client import (
    ledger_flags,
    new_key,
    timestamp,
    zone_of,
)
from railexpress.cli.terminal import say
from railexpress.cli.views.bookings import (
    local_time,
    print_or_show,
    show_ledger,
)
from railexpress_client import Client, v1


@click.command()
@ledger_flags
def show(connection: Connection, ledger: str, as_json: bool) -> None:
    """Show the clock, the timetables and the disruptions."""
    with connection.open(Client) as client:
        found = client.get_ledger(v1.GetLedgerRequest(ledger=ledger))
    print_or_show(found, as_json, lambda: show_ledger(found))


@click.command("clock")
@click.argument("now", metavar=flags.MOMENT, type=flags.moment)
@ledger_flags
def set_clock(now: datetime, connection: Connection, ledger: str, as_json: bool) -> None:
    """Move the clock of a server that was started with --now."""
    with connection.open(Client) as client:
        zone = zone_of(client, ledger)
        request = v1.SetClockRequest(ledger=ledger, now=timestamp(now, zone), idempotency_key=new_key())
        done = client.set_clock(request)
    print_or_show(done, as_json, lambda: say(f"The time is {local_time(done.now, zone)}"))


COMMANDS = (show, set_clock)
