"""`railexpress ledger disrupt`, which reports a change to one run."""

from datetime import date
from typing import Any

import click

from railexpress.cli import flags
from railexpress.cli.connection import Connection
from railexpress.cli.ledger_client import (
    dry_run_flag,
    duration,
    ledger_flags,
    new_key,
    notice_flag,
)
from railexpress.cli.terminal import warn
from railexpress.cli.views.bookings import (
    print_or_show,
    show_differences,
    show_disruptions,
)
from railexpress.common import clock
from railexpress_client import Client, v1

_NOTHING_STATED = (
    "nothing changes, as no --delay, --capacity-kg or --cancel is given; to put the run back on time, give "
    "--delay 0, or --withdraw to take back its capacity and its cancellation too"
)


@click.command()
@click.argument("train")
@click.argument("day", metavar="YYYY-MM-DD", type=flags.iso_date)
@click.option(
    "--from", "from_station", metavar="STATION", help="By default the next stop that it has not left."
)
@click.option("--delay", type=click.IntRange(-(10**6), 10**6), metavar="MINUTES", help="How late it runs.")
@click.option("--capacity-kg", type=float, metavar="KG", help="What it can still carry.")
@click.option("--cancel", "cancelled", is_flag=True, help="It goes no further.")
@click.option("--replace", is_flag=True, help="Drop what its earlier reports stated.")
@click.option("--withdraw", is_flag=True, help="Withdraw its reports.")
@notice_flag
@dry_run_flag
@ledger_flags
def disrupt(
    day: date,
    delay: int | None,
    replace: bool,
    withdraw: bool,
    notice: int | None,
    dry_run: bool,
    connection: Connection,
    ledger: str,
    as_json: bool,
    **fields: Any,
) -> None:
    """Report a change to one run. What the report does not state stays as it was reported before."""
    stated = v1.Disruption(service_date=str(day), delay=duration(delay and 60 * delay), **fields)
    is_empty = (delay, fields["capacity_kg"], notice) == (None,) * 3 and not (
        stated.cancelled or replace or withdraw
    )
    request = v1.ReportDisruptionRequest(
        ledger=ledger,
        disruption=stated,
        merge=not replace,
        withdraw=withdraw,
        notice=duration(notice and 60 * notice),
        dry_run=dry_run or is_empty,  # The server still checks that there is such a run.
        idempotency_key=new_key(),
    )
    with connection.open(Client) as client:
        done = client.report_disruption(request)
        found = client.get_ledger(v1.GetLedgerRequest(ledger=ledger))
    if is_empty:
        done = v1.ReportDisruptionResponse(warnings=[_NOTHING_STATED])

    def tell() -> None:
        zone, run = clock.zone(found.timezone), (stated.train, stated.service_date)
        show_differences(done.differences, zone, dry_run)
        if not dry_run:
            reports = [each for each in found.disruptions if (each.train, each.service_date) == run]
            show_disruptions("In force", reports, zone)

    print_or_show(done, as_json, tell)
    warn(done.warnings)


COMMANDS = (disrupt,)
