"""`railexpress ledger catalog` and `statement`: what a customer can book, and what it owes."""

from collections.abc import Sequence
from datetime import date, datetime
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import click

from railexpress.cli import flags
from railexpress.cli.connection import Connection
from railexpress.cli.ledger_client import customer_flag, ledger_flags, zone_of
from railexpress.cli.outputs import check_output
from railexpress.cli.terminal import say
from railexpress.cli.views.bookings import ROWS_SHOWN, print_or_show
from railexpress.cli.views.customers import show_catalog, show_statement, state_word
from railexpress.common.clock import to_local
from railexpress.formats.plan.rows import moment_text
from railexpress.formats.text import bad_input
from railexpress.formats.writing import write_csv
from railexpress_client import Client, v1

_COLUMNS = (
    *("customer", "date", "reference", "state", "origin", "destination", "product", "chargeable_kg"),
    *("ready", "due", "arrival", "charge", "fee", "delay_penalty", "amount", "currency", "final"),
    "presumed",
)
_SUMMARY = ("customer", "first_date", "last_date", "bookings", "total", "currency", "final")


@click.command()
@click.option(
    "--date",
    "day",
    type=flags.iso_date,
    metavar="YYYY-MM-DD",
    help="When the freight is ready.  [default: today]",
)
@ledger_flags
def catalog(day: date | None, connection: Connection, ledger: str, as_json: bool) -> None:
    """Show the stations, products, cut-offs and dates that can be booked."""
    with connection.open(Client) as client:
        found = client.get_catalog(v1.GetCatalogRequest(ledger=ledger, date=str(day or "")))
    print_or_show(found, as_json, lambda: show_catalog(found))


@click.command()
@click.argument("first", metavar="FIRST_DATE", type=flags.iso_date)
@click.argument("last", metavar="LAST_DATE", type=flags.iso_date)
@flags.path("--out", "FILE.csv", "Write it as CSV or xlsx.")
@click.option("--all", "show_all", is_flag=True, help=f"Show every booking, not the first {ROWS_SHOWN}.")
@customer_flag
@ledger_flags
def statement(
    first: date,
    last: date,
    out: Path | None,
    show_all: bool,
    connection: Connection,
    as_json: bool,
    **fields: Any,
) -> None:
    """Show what a customer owes for the bookings that ended on these dates, given as YYYY-MM-DD."""
    if out:
        if out.suffix.lower() not in (".csv", ".xlsx"):
            raise bad_input(out, "a statement's name must end in .csv or .xlsx")
        check_output(out, [])
    request = v1.GetStatementRequest(first_date=str(first), last_date=str(last), **fields)
    with connection.open(Client) as client:
        zone, whole = zone_of(client, request.ledger), client.whole_statement(request)
    whole.bookings.sort(key=lambda each: each.bill.date)
    if out:
        _write(out, whole, first, last, zone)

    def show() -> None:
        show_statement(whole, first, last, None if show_all else ROWS_SHOWN)
        if out:
            say(f"Wrote the statement to {out}")

    print_or_show(whole, as_json, show)


def _write(out: Path, whole: v1.GetStatementResponse, first: date, last: date, zone: ZoneInfo) -> None:
    """The list has no row for the total, so that its columns can be summed, sorted and imported."""
    rows = [_row(each, whole.currency, zone) for each in whole.bookings]
    if out.suffix.lower() == ".csv":
        cells = ([moment_text(each) if isinstance(each, datetime) else each for each in row] for row in rows)
        write_csv(out, _COLUMNS, cells)
        return
    from railexpress.formats.plan.workbook import write_sheets  # openpyxl is slow to import.

    summary = whole.customer, first, last, len(rows), whole.total, whole.currency, _yes_or_no(whole.final)
    write_sheets(out, {"Statement": (_COLUMNS, rows), "Total": (_SUMMARY, [summary])})


def _row(booking: v1.Booking, currency: str, zone: ZoneInfo) -> Sequence[object]:
    shipment, bill = booking.shipment, booking.bill
    times = shipment.ready, shipment.due, booking.arrival
    return (
        *(booking.customer, date.fromisoformat(bill.date), booking.reference, state_word(booking)),
        *(shipment.origin, shipment.destination, shipment.product, booking.chargeable_kg),
        *(to_local(each.seconds, zone) if each.seconds else None for each in times),
        *(bill.charge, bill.fee, bill.delay_penalty, bill.amount, currency, _yes_or_no(bill.final)),
        _yes_or_no(booking.presumed),
    )


def _yes_or_no(flag: bool) -> str:
    return "yes" if flag else "no"


COMMANDS = (catalog, statement)
