"""`railexpress ledger`: one thin command for each of the operator's calls."""

from datetime import date, datetime
from pathlib import Path
from typing import Any

import click

from railexpress.cli import booking_client as shared
from railexpress.cli import flags, wording
from railexpress.cli.terminal import print_table, say, warn
from railexpress.model import clock, limits
from railexpress.model.names import counted
from railexpress.wire.requests import network_message
from railexpress.wire.values import write_duration
from railexpress_client import v1

_TIME = '"YYYY-MM-DD HH:MM"'
_dry_run = click.option("--dry-run", is_flag=True, help="Show what would change, and change nothing.")


@click.group()
def ledger() -> None:
    """Operate a ledger of bookings."""


@ledger.command()
@shared.connection
def show(server: str, ledger: str, as_json: bool) -> None:
    """Show the clock, the timetables and the disruptions."""
    with shared.connected(server) as client:
        found = client.get_ledger(v1.GetLedgerRequest(ledger=ledger))
    zone = clock.zone(found.timezone)

    def words(each: v1.Disruption) -> str:
        if each.cancelled:
            return f"cancelled from {each.from_station}"
        times = [f"at {stop.station} {shared.local_time(stop.arrival, zone)}" for stop in each.times[-1:]]
        capacity = [f"{wording.kg(each.capacity_kg)} kg from {each.from_station}"] * each.HasField(
            "capacity_kg"
        )
        return ", ".join([*capacity, *times]) or "as timetabled"

    def tell() -> None:
        say(f"The time is {shared.local_time(found.now, zone)} in {found.timezone}")
        if last := shared.local_time(found.last_loading, zone):
            say(f"The last loading begins at {last}")
        print_table(
            "Timetables", ("From", "Network"), ((p.effective_date, p.network_id) for p in found.publications)
        )
        rows = ((each.train, each.service_date, words(each)) for each in found.disruptions)
        print_table("Disruptions", ("Train", "Date", "Report"), rows)

    shared.answer(found, as_json, tell)


@ledger.command()
@flags.case
@click.option(
    "--effective", type=flags.iso_date, metavar="YYYY-MM-DD", help="By default the case's first day."
)
@_dry_run
@shared.connection
def publish(
    folder: Path,
    effective: date | None,
    dry_run: bool,
    server: str,
    ledger: str,
    as_json: bool,
    **reading: Any,
) -> None:
    """Give the ledger a case's timetable from a date on."""
    spec = shared.checked_case(folder, with_shipments=False, **reading)[0].case.spec
    request = v1.PublishTimetableRequest(
        ledger=ledger, network=network_message(spec), effective_date=str(effective or ""), dry_run=dry_run
    )
    with shared.connected(server) as client:
        done = client.publish_timetable(request)
    warn(done.warnings)
    zone = clock.zone(spec.rules.timezone)
    shared.answer(done, as_json, lambda: shared.show_differences(done.differences, zone, dry_run))


@ledger.command()
@click.option(
    "--forecast", type=flags.PATH, metavar="CASE", help="A case whose shipments are still expected."
)
@click.option("--change-cost", type=float, default=0, metavar="AMOUNT", help="What each move must gain.")
@click.option(
    "--notice",
    type=click.IntRange(0, limits.MAX_DURATION_MIN),
    default=30,
    show_default=True,
    metavar="MINUTES",
    help="Leave freight alone that loads this soon.",
)
@click.option(
    "--time-limit",
    type=click.FloatRange(0, limits.MAX_TIME_LIMIT_S),
    metavar="SECONDS",
    help="Search so long.",
)
@click.option("--prices-only", is_flag=True, help="Set the bid prices, and move no booking.")
@_dry_run
@shared.connection
def replan(
    forecast: Path | None, notice: int, time_limit: float | None, server: str, as_json: bool, **fields: Any
) -> None:
    """Improve the open bookings' itineraries, and set the bid prices."""
    request = v1.ReplanRequest(
        forecast=shared.checked_case(forecast)[2] if forecast else (),
        notice=_duration(60 * notice),
        time_limit=_duration(time_limit),
        **fields,
    )
    with shared.connected(server) as client:
        zone, done = shared.zone_of(client, request.ledger), client.replan(request)

    def tell() -> None:
        say(f"Saving {wording.money(done.saving)}; {counted(done.priced_resources, 'resource')} priced")
        shared.show_differences(done.differences, zone, request.dry_run)

    shared.answer(done, as_json, tell)


@ledger.command()
@click.argument("train")
@click.argument("day", metavar="YYYY-MM-DD", type=flags.iso_date)
@click.option(
    "--from", "from_station", metavar="STATION", help="By default the next stop that it has not left."
)
@click.option("--delay", type=click.IntRange(-(10**6), 10**6), metavar="MINUTES", help="How late it runs.")
@click.option("--capacity-kg", type=float, metavar="KG", help="What it can still carry.")
@click.option("--cancel", "cancelled", is_flag=True, help="It goes no further.")
@click.option("--withdraw", is_flag=True, help="Withdraw its report.")
@_dry_run
@shared.connection
def disrupt(
    day: date,
    delay: int | None,
    withdraw: bool,
    dry_run: bool,
    server: str,
    ledger: str,
    as_json: bool,
    **fields: Any,
) -> None:
    """Report how one run now runs, in place of its last report."""
    disruption = v1.Disruption(service_date=str(day), delay=_duration(delay and 60 * delay), **fields)
    request = v1.ReportDisruptionRequest(
        ledger=ledger, disruption=disruption, withdraw=withdraw, dry_run=dry_run
    )
    with shared.connected(server) as client:
        zone, done = shared.zone_of(client, ledger), client.report_disruption(request)
    shared.answer(done, as_json, lambda: shared.show_differences(done.differences, zone, dry_run))


@ledger.command()
@click.argument("reference")
@click.argument("kind", type=click.Choice(["loaded", "delivered", "no-show", "missed-loading"]))
@click.option("--leg", type=click.IntRange(1, 100), metavar="N", help="The leg that was loaded or missed.")
@shared.customer
@shared.connection
def event(kind: str, server: str, as_json: bool, **fields: Any) -> None:
    """Record a scan, a no-show or a missed loading."""
    request = v1.RecordEventRequest(kind=shared.number(v1.EventKind, kind), **fields)
    with shared.connected(server) as client:
        zone, done = shared.zone_of(client, request.ledger), client.record_event(request)
    shared.answer(done, as_json, lambda: shared.show_bookings("Booking", [done.booking], zone))


@ledger.command()
@click.argument("reference")
@shared.customer
@shared.connection
def cancel(server: str, as_json: bool, **fields: Any) -> None:
    """Cancel a booking."""
    with shared.connected(server) as client:
        zone, done = shared.zone_of(client, fields["ledger"]), client.cancel(v1.CancelRequest(**fields))
    shared.answer(done, as_json, lambda: shared.show_bookings("Booking", [done.booking], zone))


@ledger.command("clock")
@click.argument("now", metavar=_TIME, type=flags.moment)
@shared.connection
def set_clock(now: datetime, server: str, ledger: str, as_json: bool) -> None:
    """Move the clock of a server that was started with --now."""
    with shared.connected(server) as client:
        zone = shared.zone_of(client, ledger)
        done = client.set_clock(v1.SetClockRequest(ledger=ledger, now=shared.timestamp(now, zone)))
    shared.answer(done, as_json, lambda: say(f"The time is {shared.local_time(done.now, zone)}"))


def _duration(seconds: float | None) -> Any:
    try:
        return None if seconds is None else write_duration(seconds)
    except ValueError as error:
        raise click.UsageError(f"{seconds} {error}") from None
