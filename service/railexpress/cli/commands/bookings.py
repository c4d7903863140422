from collections import Counter
from pathlib import Path
from typing import Any

import click

from railexpress.bookings.domain.booking import BookingState
from railexpress.cli import flags
from railexpress.cli.connection import Connection
from railexpress.cli.ledger_client import ledger_flags, zone_of
from railexpress.cli.outputs import check_output
from railexpress.cli.terminal import print_json, say, warn
from railexpress.cli.views.bookings import ROWS_SHOWN, message_document, show_bookings, word
from railexpress.common.names import counted
from railexpress.formats.plan.files import check_plan_suffix, write_plan
from railexpress.model.results.types import Evaluation
from railexpress.wire.results import decode_result
from railexpress.wire.values import write_enum
from railexpress_client import Client, v1


@click.command()
@flags.path("--out", "PLAN.csv", "Write it as a plan: CSV, or xlsx with loading lists.")
@click.option("--customer", metavar="NAME", default="", help="Only this customer's bookings.")
@click.option("--state", type=flags.choice(BookingState), help="List only those in this state.")
@click.option("--all", "show_all", is_flag=True, help=f"Show every booking, not the first {ROWS_SHOWN}.")
@ledger_flags
def bookings(
    connection: Connection,
    ledger: str,
    out: Path | None,
    customer: str,
    state: str | None,
    show_all: bool,
    as_json: bool,
) -> None:
    """List a ledger's bookings, or write them as a plan with references as shipment ids."""
    if out:
        check_plan_suffix(out)
        check_output(out, [])
    wanted: Any = write_enum(v1.BookingState.DESCRIPTOR, state or "unspecified")
    request = v1.ListBookingsRequest(ledger=ledger, customer=customer, state=wanted)
    with connection.open(Client) as client:
        zone, listed = zone_of(client, ledger), list(client.all_bookings(request))
        if out:
            exported = client.export_plan(v1.ExportPlanRequest(ledger=ledger, customer=customer))
            write_plan(out, decode_result(Evaluation, exported.evaluation), exported.timezone)
            warn(exported.evaluation.warnings)
    states = Counter(word(v1.BookingState, each.state) for each in listed)
    if as_json:
        print_json({"states": states, "bookings": list(map(message_document, listed))})
        return
    say(
        ", ".join([counted(len(listed), "booking"), *(f"{count:,} {name}" for name, count in states.items())])
    )
    show_bookings("Bookings", listed if show_all else listed[:ROWS_SHOWN], zone, len(listed))
    if out:
        say(f"Wrote the plan to {out}")
