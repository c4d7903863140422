from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import UTC, date
from pathlib import Path
from typing import Any

import click
import numpy as np

from railexpress.bookings.domain.booking import BookingState
from railexpress.cli import flags
from railexpress.cli.connection import Connection
from railexpress.cli.ledger_client import NOTICE, duration, ledger_flags, zone_of
from railexpress.cli.outputs import check_output
from railexpress.cli.terminal import print_json, say, warn
from railexpress.cli.views.bookings import (
    ROWS_SHOWN,
    local_time,
    message_document,
    show_bookings,
    state_text,
    word,
)
from railexpress.common import clock
from railexpress.common.names import counted, quoted
from railexpress.formats.plan.files import check_plan_suffix, has_loading_lists, write_plan_with
from railexpress.formats.plan.rows import StrandedLegs
from railexpress.model.inputs.plan import Plan, PlanRow
from railexpress.model.results.types import Evaluation
from railexpress.wire.results import decode_result
from railexpress.wire.values import write_enum
from railexpress_client import Client, v1


@click.command()
@flags.path("--out", "PLAN.csv", "Write it as a plan: CSV, or xlsx with loading lists.")
@click.option("--customer", metavar="NAME", default="", help="Only this customer's bookings.")
@click.option("--state", type=flags.choice(BookingState), help="List only those in this state.")
@click.option("--reference", metavar="NAME", default="", help="List only those with this reference.")
@click.option(
    "--date", "day", type=flags.iso_date, metavar="YYYY-MM-DD", help="List only those on their way that day."
)
@click.option(
    "--station", metavar="NAME", default="", help="List only those that start, end or change trains there."
)
@click.option("--train", metavar="ID", default="", help="List only those that ride this train.")
@click.option(
    "--service-date", type=flags.iso_date, metavar="YYYY-MM-DD", help="List only those on a run of that date."
)
@click.option("--late", is_flag=True, help="List only those that arrive after their promised time.")
@click.option(
    "--slack-below", type=NOTICE, metavar="MINUTES", help="List only those with less to spare at a transfer."
)
@click.option("--presumed", is_flag=True, help="List only those that are loaded or delivered without a scan.")
@click.option("--lost", is_flag=True, help="List only those whose freight is lost.")
@click.option("--all", "show_all", is_flag=True, help=f"Show every booking, not the first {ROWS_SHOWN}.")
@ledger_flags
def bookings(
    connection: Connection,
    ledger: str,
    out: Path | None,
    customer: str,
    state: str | None,
    day: date | None,
    service_date: date | None,
    slack_below: int | None,
    show_all: bool,
    as_json: bool,
    **filters: Any,
) -> None:
    """List a ledger's bookings, or write them as a plan with references as shipment ids."""
    if out:
        check_plan_suffix(out)
        check_output(out, [])
    wanted: Any = write_enum(v1.BookingState.DESCRIPTOR, state or "unspecified")
    request = v1.ListBookingsRequest(
        ledger=ledger,
        customer=customer,
        state=wanted,
        date=str(day or ""),
        service_date=str(service_date or ""),
        slack_below=duration(slack_below and 60 * slack_below),
        **filters,
    )
    with connection.open(Client) as client:
        zone, listed = zone_of(client, ledger), list(client.all_bookings(request))
        exporting = v1.ExportPlanRequest(ledger=ledger, customer=customer)
        warnings = _write(out, client.export_plan(exporting)) if out else []
        if not listed and (request.station or request.train):
            warnings += client.list_bookings(request).warnings
    states = Counter(word(v1.BookingState, each.state) for each in listed)
    if as_json:
        presumed = Counter(word(v1.BookingState, each.state) for each in listed if each.presumed)
        counts = {"states": states, "presumed": presumed, "lost": sum(each.lost for each in listed)}
        print_json({**counts, "bookings": list(map(message_document, listed)), "warnings": warnings})
        warn(warnings)
        return
    tally = (f"{count:,} {name}" for name, count in Counter(map(state_text, listed)).items())
    say(", ".join([counted(len(listed), "booking"), *tally]))
    shown = listed if show_all else listed[:ROWS_SHOWN]
    show_bookings("Bookings", shown, zone, len(listed), with_risk=request.late or slack_below is not None)
    if out:
        say(f"Wrote the plan to {out}")
    warn(warnings)


def _write(out: Path, exported: v1.ExportPlanResponse) -> list[str]:
    """Gives the warnings."""
    stranded = _stranded_legs(exported.stranded, exported.timezone) if exported.stranded else None
    write_plan_with(stranded, out, decode_result(Evaluation, exported.evaluation), exported.timezone)
    return [*exported.evaluation.warnings, *(() if has_loading_lists(out) else _unloadings(exported))]


def _stranded_legs(stranded: Sequence[v1.Booking], timezone: str) -> StrandedLegs:
    legs = [(booking, leg) for booking in stranded for leg in booking.legs]
    rows = (
        PlanRow(
            shipment=booking.shipment.id,
            pieces=booking.shipment.pieces,
            train=leg.train,
            service_date=date.fromisoformat(leg.service_date),
            from_station=leg.from_station,
            to_station=leg.to_station,
            departure=leg.departure.ToDatetime(UTC),
            arrival=leg.arrival.ToDatetime(UTC),
        )
        for booking, leg in legs
    )
    return StrandedLegs(
        plan=Plan.from_rows(rows, timezone),
        weight_kg=np.array([booking.shipment.weight_kg for booking, _ in legs]),
        stranded_at=[booking.stranded_at for booking, _ in legs],
    )


def _unloadings(exported: v1.ExportPlanResponse) -> list[str]:
    """A warning for each call at which stranded freight leaves a train, with all of its ids."""
    zone, freight = clock.zone(exported.timezone), defaultdict(list)
    for booking in sorted(exported.stranded, key=lambda each: each.legs[-1].arrival.seconds):
        leg = booking.legs[-1]
        where = f"train {quoted(leg.train)} at {quoted(leg.to_station)} on {local_time(leg.arrival, zone)}"
        freight[where].append(quoted(booking.shipment.id))
    return [
        f"stranded freight is not carried in the plan, but must be unloaded from {where}: {', '.join(ids)}"
        for where, ids in freight.items()
    ]
