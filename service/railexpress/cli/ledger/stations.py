"""`railexpress ledger station`, which closes a station for a time or sets its crews."""

from datetime import datetime

import click

from railexpress.cli import flags
from railexpress.cli.connection import Connection
from railexpress.cli.ledger_client import (
    dry_run_flag,
    duration,
    ledger_flags,
    new_key,
    notice_flag,
    timestamp,
    zone_of,
)
from railexpress.cli.terminal import warn
from railexpress.cli.views.bookings import print_or_show, show_differences, show_station_disruptions
from railexpress.common import limits
from railexpress_client import Client, v1


@click.command()
@click.argument("name", metavar="STATION")
@click.option("--close", is_flag=True, help="Nothing can be loaded or unloaded.")
@click.option(
    "--crews",
    type=click.IntRange(0, limits.MAX_CALLS),
    metavar="N",
    help="How many calls it can work at a time.",
)
@click.option("--withdraw", is_flag=True, help="Withdraw its reports. With --close or --crews, only those.")
@click.option("--from", "start", type=flags.moment, metavar=flags.MOMENT, help="From when.  [default: now]")
@click.option(
    "--until", "end", type=flags.moment, metavar=flags.MOMENT, help="Until when. Only --withdraw needs none."
)
@notice_flag
@dry_run_flag
@ledger_flags
def station(
    name: str,
    close: bool,
    crews: int | None,
    withdraw: bool,
    start: datetime | None,
    end: datetime | None,
    notice: int | None,
    dry_run: bool,
    connection: Connection,
    ledger: str,
    as_json: bool,
) -> None:
    """Close a station to freight for a time, or set its crews. To extend that, report it again."""
    if close and crews is not None:
        raise click.UsageError("give --close or --crews, not both")
    if not (close or crews is not None or withdraw):
        raise click.UsageError("give --close, --crews or --withdraw")
    if not (end or withdraw):
        raise click.UsageError("give --until; you can extend or withdraw the report later")
    with connection.open(Client) as client:
        zone = zone_of(client, ledger)
        stated = v1.StationDisruption(
            station=name,
            from_time=timestamp(start, zone) if start else None,
            until_time=timestamp(end, zone) if end else None,
            closed=close,
            crews=crews,
        )
        request = v1.ReportStationDisruptionRequest(
            ledger=ledger,
            disruption=stated,
            withdraw=withdraw,
            notice=duration(notice and 60 * notice),
            dry_run=dry_run,
            idempotency_key=new_key(),
        )
        done = client.report_station_disruption(request)

    def tell() -> None:
        show_differences(done.differences, zone, dry_run)
        show_station_disruptions(
            "Would be in force" if dry_run else "In force", done.station_disruptions, zone
        )

    print_or_show(done, as_json, tell)
    warn(done.warnings)


COMMANDS = (station,)
