"""`railexpress ledger risks` and `station-list`, which show what needs attention and what a station does."""

from datetime import datetime

import click

from railexpress.cli import flags
from railexpress.cli.connection import Connection
from railexpress.cli.ledger_client import NOTICE, duration, ledger_flags, timestamp
from railexpress.cli.views.bookings import print_or_show
from railexpress.cli.views.lists import show_risks, show_station_list
from railexpress.common import clock
from railexpress_client import Client, v1


@click.command()
@click.option("--customer", metavar="NAME", default="", help="Only this customer's bookings.")
@click.option(
    "--slack-below",
    type=NOTICE,
    metavar="MINUTES",
    help="A booking with less to spare at a transfer is at risk.  [default: 10]",
)
@click.option(
    "--limit", type=click.IntRange(0, 1_000), metavar="N", help="Show so many of each.  [default: 20]"
)
@ledger_flags
def risks(
    connection: Connection,
    ledger: str,
    customer: str,
    slack_below: int | None,
    limit: int | None,
    as_json: bool,
) -> None:
    """Show what is stranded, late or at risk, the worst first."""
    below = duration(slack_below and 60 * slack_below)
    with connection.open(Client) as client:
        found = client.get_risks(
            v1.GetRisksRequest(ledger=ledger, customer=customer, slack_below=below, limit=limit)
        )
    print_or_show(found, as_json, lambda: show_risks(found))


@click.command("station-list")
@click.argument("station")
@click.option(
    "--from", "start", type=flags.moment, metavar=flags.MOMENT, help="From then.  [default: 30 minutes ago]"
)
@click.option("--until", type=flags.moment, metavar=flags.MOMENT, help="Until then.  [default: for 6 hours]")
@ledger_flags
def station_list(
    station: str,
    start: datetime | None,
    until: datetime | None,
    connection: Connection,
    ledger: str,
    as_json: bool,
) -> None:
    """List a station's unloadings and loadings, in order."""
    with connection.open(Client) as client:
        listed = client.get_station_list(v1.GetStationListRequest(ledger=ledger, station=station))
        if start or until:
            zone = clock.zone(listed.timezone)  # No other call gives a scanner the zone.
            from_time, until_time = (timestamp(each, zone) if each else None for each in (start, until))
            listed = client.get_station_list(
                v1.GetStationListRequest(
                    ledger=ledger, station=station, from_time=from_time, until_time=until_time
                )
            )
    print_or_show(listed, as_json, lambda: show_station_list(listed))


COMMANDS = (risks, station_list)
