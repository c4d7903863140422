"""`railexpress ledger publish` and `replan`, which change the timetable and the itineraries."""

from datetime import date
from pathlib import Path
from typing import Any

import click

from railexpress.cli import flags
from railexpress.cli.connection import Connection
from railexpress.cli.inputs import Inputs
from railexpress.cli.ledger_client import (
    NOTICE,
    dry_run_flag,
    duration,
    ledger_flags,
    new_key,
    shipment_messages,
    zone_of,
)
from railexpress.cli.terminal import say, warn
from railexpress.cli.views.bookings import (
    print_or_show,
    show_differences,
    show_publication,
)
from railexpress.cli.views.wording import money
from railexpress.common import clock, limits
from railexpress.common.names import counted
from railexpress.wire.remote import check_nothing_ignored, newer_terms
from railexpress.wire.requests import network_message
from railexpress_client import Client, v1


@click.command()
@flags.case
@click.option(
    "--effective", type=flags.iso_date, metavar="YYYY-MM-DD", help="By default the case's first day."
)
@click.option("--keep-later-days", is_flag=True, help="Keep the ledger's days after the case's last.")
@dry_run_flag
@ledger_flags
def publish(
    folder: Path,
    effective: date | None,
    keep_later_days: bool,
    dry_run: bool,
    connection: Connection,
    ledger: str,
    as_json: bool,
    **reading: Any,
) -> None:
    """Give the ledger a case's timetable from a date on."""
    spec = Inputs.read(folder, with_shipments=False, **reading).valid().network.spec
    request = v1.PublishTimetableRequest(
        ledger=ledger,
        network=network_message(spec),
        effective_date=str(effective or ""),
        keep_later_days=keep_later_days,
        dry_run=dry_run or bool(newer_terms(spec)),
        idempotency_key=new_key(),
    )
    with connection.open(Client) as client:
        done = client.publish_timetable(request)
        check_nothing_ignored(spec, done.network_id)
        if request.dry_run and not dry_run:
            request.dry_run = False
            done = client.publish_timetable(request)

    def tell() -> None:
        show_publication(spec, effective, dry_run=dry_run)
        if done.removed_runs:
            say(f"Runs {'that would be ' * dry_run}removed: {done.removed_runs:,}")
        if done.renamed_runs:
            say(f"Runs {'that would be ' * dry_run}followed under a new name: {done.renamed_runs:,}")
        show_differences(done.differences, clock.zone(spec.rules.timezone), dry_run)

    print_or_show(done, as_json, tell)
    warn(done.warnings)


@click.command()
@flags.path("--forecast", "CASE", "A case whose shipments are still expected.")
@click.option("--change-cost", type=float, default=0, metavar="AMOUNT", help="What each move must gain.")
@click.option(
    "--notice",
    type=NOTICE,
    default=30,
    show_default=True,
    metavar="MINUTES",
    help="Leave freight alone that loads this soon.",
)
@click.option(
    "--time-limit",
    type=click.FloatRange(0, limits.MAX_TIME_LIMIT_S, min_open=True),
    metavar="SECONDS",
    help="Search so long.",
)
@click.option("--prices-only", is_flag=True, help="Set the bid prices, and move no booking.")
@dry_run_flag
@ledger_flags
def replan(
    forecast: Path | None,
    notice: int,
    time_limit: float | None,
    connection: Connection,
    as_json: bool,
    **fields: Any,
) -> None:
    """Improve the open bookings' itineraries, and set the bid prices."""
    expected = Inputs.read(forecast) if forecast else None
    request = v1.ReplanRequest(
        forecast=shipment_messages(expected.valid().shipments) if expected else (),
        notice=duration(60 * notice),
        time_limit=duration(time_limit),
        idempotency_key=new_key(),
        **fields,
    )
    with connection.open(Client) as client:
        zone, done = zone_of(client, request.ledger), client.replan(request)

    def tell() -> None:
        say(f"Saving {money(done.saving)}; {counted(done.priced_resources, 'resource')} priced")
        if done.planned_runs:
            say(f"{counted(done.planned_runs, 'run')} planned for the forecast")
        show_differences(done.differences, zone, request.dry_run)

    print_or_show(done, as_json, tell)
    warn([*(expected.case.warnings if expected else ()), *done.warnings])


COMMANDS = (publish, replan)
