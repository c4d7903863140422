"""`railexpress bookings`."""

from collections import Counter
from pathlib import Path

import click

from railexpress.bookings.booking import State
from railexpress.cli import booking_client as shared
from railexpress.cli import flags
from railexpress.cli.outputs import check_output
from railexpress.cli.terminal import print_json, say, warn
from railexpress.formats.plans import write_plan
from railexpress.model.names import counted
from railexpress.model.results import Evaluation
from railexpress.wire.results import read_result
from railexpress_client import v1


@click.command()
@click.option(
    "--out", type=flags.PATH, metavar="PLAN.csv", help="Write it as a plan: CSV, or xlsx with loading lists."
)
@click.option("--customer", metavar="NAME", default="", help="Only this customer's bookings.")
@click.option(
    "--state", type=click.Choice([each.value for each in State]), help="List only those in this state."
)
@click.option(
    "--all", "show_all", is_flag=True, help=f"Show every booking, not the first {shared.ROWS_SHOWN}."
)
@shared.connection
def bookings(
    server: str,
    ledger: str,
    out: Path | None,
    customer: str,
    state: str | None,
    show_all: bool,
    as_json: bool,
) -> None:
    """List a ledger's bookings, or write them as a plan with references as shipment ids."""
    if out:
        check_output(out, [])
    request = v1.ListBookingsRequest(
        ledger=ledger, customer=customer, state=shared.number(v1.BookingState, state or "unspecified")
    )
    with shared.connected(server) as client:
        zone, listed = shared.zone_of(client, ledger), list(client.all_bookings(request))
        if out:
            exported = client.export_plan(v1.ExportPlanRequest(ledger=ledger, customer=customer))
            write_plan(out, read_result(Evaluation, exported.evaluation), exported.timezone)
            warn(exported.evaluation.warnings)
    states = Counter(shared.word(v1.BookingState, each.state) for each in listed)
    if as_json:
        print_json({"states": states, "bookings": list(map(shared.document, listed))})
        return
    say(
        ", ".join([counted(len(listed), "booking"), *(f"{count:,} {name}" for name, count in states.items())])
    )
    shared.show_bookings("Bookings", listed if show_all else listed[: shared.ROWS_SHOWN], zone, len(listed))
    if out:
        say(f"Wrote the plan to {out}")
