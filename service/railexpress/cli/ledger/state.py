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
from railexpress.cli.views.lists import show_feeds, show_reported_runs
from railexpress.common import clock
from railexpress_client import Client, v1

_TRAINS_SHOWN = 20


@click.command()
@click.option(
    "--trains",
    type=click.IntRange(0, 10_000),
    metavar="N",
    help=f"Show so many reported trains, the worst first.  [default: {_TRAINS_SHOWN}, or all with --json]",
)
@ledger_flags
def show(connection: Connection, ledger: str, trains: int | None, as_json: bool) -> None:
    """Show the clock, the timetables, the disruptions and how late the trains are."""
    limit = trains if trains is not None else 10_000 if as_json else _TRAINS_SHOWN
    with connection.open(Client) as client:
        found = client.get_ledger(v1.GetLedgerRequest(ledger=ledger, run_limit=limit))
    print_or_show(found, as_json, lambda: _show(found))


def _show(ledger: v1.GetLedgerResponse) -> None:
    show_ledger(ledger)
    show_reported_runs(ledger, zone := clock.zone(ledger.timezone))
    show_feeds(ledger.feeds, zone)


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
