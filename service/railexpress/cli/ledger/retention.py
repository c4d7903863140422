"""`railexpress ledger list`, `delete` and `purge`, which keep the database small."""

import json
import os
import sys
import uuid
from collections.abc import Iterable
from datetime import date
from pathlib import Path

import click

from railexpress.cli import flags
from railexpress.cli.connection import Connection, server_flags
from railexpress.cli.ledger_client import ledger_flags
from railexpress.cli.terminal import print_table, say, warn
from railexpress.cli.views.bookings import local_time, message_document, print_or_show
from railexpress.common import clock
from railexpress.common.names import counted, quoted
from railexpress.formats.text import bad_input
from railexpress_client import CallError, Client, v1

_database_flags = flags.together(
    server_flags("The server that keeps the ledgers.", "127.0.0.1:50051"), flags.as_json
)
_dry_run = click.option("--dry-run", is_flag=True, help="Show what would be deleted, and delete nothing.")


@click.command("list")
@_database_flags
def list_ledgers(connection: Connection, as_json: bool) -> None:
    """List the ledgers of the server's database."""
    with connection.open(Client) as client:
        found = client.list_ledgers(v1.ListLedgersRequest())

    def show() -> None:
        say(counted(len(found.ledgers), "ledger"))
        header = (
            "Name",
            ">Held",
            ">Booked",
            ">Loaded",
            ">Stranded",
            ">Delivered",
            "Last loading",
            "Time zone",
        )
        print_table("Ledgers", header, map(_row, found.ledgers))

    print_or_show(found, as_json, show)


def _with_presumed(count: int, presumed: int) -> str:
    return f"{count:,} ({presumed:,} presumed)" if presumed else f"{count:,}"


def _row(ledger: v1.LedgerSummary) -> tuple[str, ...]:
    if ledger.unreadable:
        return ledger.name, "", "", "", "", "", "unreadable", ""
    counts = (
        f"{ledger.held:,}",
        f"{ledger.booked:,}",
        _with_presumed(ledger.loaded, ledger.presumed_loaded),
        f"{ledger.stranded:,}",
        _with_presumed(ledger.delivered, ledger.presumed_delivered),
    )
    return ledger.name, *counts, local_time(ledger.last_loading, clock.zone(ledger.timezone)), ledger.timezone


@click.command()
@click.argument("name")
@click.option("--force", is_flag=True, help="Even if it has bookings to carry, or is unreadable.")
@click.option("--yes", is_flag=True, help="Do not ask for confirmation.")
@_dry_run
@_database_flags
def delete(name: str, force: bool, yes: bool, dry_run: bool, connection: Connection, as_json: bool) -> None:
    """Delete a ledger for good, with all its bookings."""
    request = v1.DeleteLedgerRequest(ledger=name, force=force, dry_run=True)
    with connection.open(Client) as client:
        done = client.delete_ledger(request)
        if not dry_run:
            if not yes:
                _confirm(f"Delete {_described(done)}?")
            request.dry_run, request.id, request.idempotency_key = False, done.ledger.id, uuid.uuid4().hex
            done = client.delete_ledger(request)
    print_or_show(done, as_json, lambda: say(f"{_verb(dry_run)} {_described(done)}"))


def _confirm(question: str) -> None:
    if not (sys.stdin and sys.stdin.isatty()):
        raise click.UsageError("there is no terminal to ask for confirmation; give --yes")
    click.confirm(question, abort=True, err=True)


def _described(done: v1.DeleteLedgerResponse) -> str:
    ledger = done.ledger
    to_carry = ledger.held + ledger.booked + ledger.loaded + ledger.stranded
    text = f"the ledger {quoted(ledger.name)} with {counted(done.bookings, 'booking')}"
    return f"{text}, {to_carry:,} still to carry" if to_carry else text


@click.command()
@click.option(
    "--before",
    type=flags.iso_date,
    required=True,
    metavar="YYYY-MM-DD",
    help="The first day to keep: yesterday at the latest.",
)
@flags.path("--out", "FILE.jsonl", "First export the bookings to this new file, as JSON Lines.")
@_dry_run
@ledger_flags
def purge(
    before: date, out: Path | None, dry_run: bool, connection: Connection, ledger: str, as_json: bool
) -> None:
    """Export and delete old settled bookings, and delete old idempotency keys."""
    if not (out or dry_run):
        raise click.UsageError("give --out FILE.jsonl for the export, or --dry-run")
    request = v1.PurgeLedgerRequest(ledger=ledger, before=str(before), dry_run=True)
    with connection.open(Client) as client:
        done = client.purge_ledger(request)
        if out and not dry_run:
            settled = v1.ListBookingsRequest(ledger=ledger, settled_before=str(before))
            request.exported = _export(out, client.all_bookings(settled))
            request.dry_run, request.cursor, request.idempotency_key = False, done.cursor, uuid.uuid4().hex
            try:
                done = client.purge_ledger(request)
            except (CallError, KeyboardInterrupt):
                warn([f"keep {out}, as some of its bookings may be deleted; purge again with another --out"])
                raise

    def show() -> None:
        if not dry_run:
            say(f"Wrote {counted(request.exported, 'booking')} to {out}")
        keys = counted(done.idempotency_keys, "idempotency key")
        say(f"{_verb(dry_run)} {counted(done.bookings, 'booking')} and {keys}")

    print_or_show(done, as_json, show)


def _export(path: Path, bookings: Iterable[v1.Booking]) -> int:
    """Gives their number, once the file and its name are on disk. A failure leaves no file."""
    count = 0
    try:
        file = path.open("x", encoding="utf-8")
        try:
            with file:
                for booking in bookings:
                    file.write(json.dumps(message_document(booking)) + "\n")
                    count += 1
                file.flush()
                os.fsync(file.fileno())
            _flush_folder(path.parent)
        except BaseException:
            path.unlink()
            raise
    except FileExistsError:
        raise bad_input(path, "exists, and an export is never overwritten; choose another name") from None
    except OSError as error:
        raise bad_input(path, f"cannot be written: {error.strerror}") from error
    return count


def _flush_folder(folder: Path) -> None:
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _verb(dry_run: bool) -> str:
    return "Would delete" if dry_run else "Deleted"


COMMANDS = (list_ledgers, delete, purge)
