"""`railexpress ledger watch`, which prints the changes to bookings as they are made."""

from typing import Any
from zoneinfo import ZoneInfo

import click
from grpc import StatusCode

from railexpress.cli.connection import Connection
from railexpress.cli.ledger_client import ledger_flags, zone_of
from railexpress.cli.stopping import until_stopped
from railexpress.cli.terminal import print_json, say, tell, warn
from railexpress.cli.views.bookings import change_line, message_document
from railexpress_client import CallError, ChangeStream, Client, v1

_CURSOR_IS_VOID = (StatusCode.INVALID_ARGUMENT, StatusCode.NOT_FOUND)


@click.command()
@click.option("--cursor", metavar="CURSOR", default="", help="Go on after this change.")
@click.option(
    "--from-start", is_flag=True, help="Begin with the ledger's first change, and not with the next."
)
@click.option("--customer", metavar="NAME", default="", help="Only this customer's bookings.")
@click.option("--jsonl", is_flag=True, help="Print each change as one line of JSON.")
@ledger_flags
def watch(from_start: bool, jsonl: bool, connection: Connection, as_json: bool, **fields: Any) -> None:
    """Print the changes to bookings as they are made, until Ctrl-C or SIGTERM.

    With --json, wait for the next changes, print them as one object, and end.
    """
    request = v1.WatchChangesRequest(from_now=not from_start, **fields)
    if from_start and request.cursor:
        raise click.UsageError("give --cursor or --from-start, not both")
    if jsonl and as_json:
        raise click.UsageError("give --json or --jsonl, not both")
    with connection.open(Client) as client:
        zone = zone_of(client, request.ledger)
        with client.watch_changes(request, on_outage=_tell_outage) as stream:
            if as_json:
                _print_next(stream)
            else:
                _print_all(stream, None if jsonl else zone)


def _tell_outage(error: CallError) -> None:
    warn([f"the connection has ended ({error.message}); trying again, and no change will be missed"])


def _print_next(stream: ChangeStream) -> None:
    """If it is stopped first, the object has no changes, and still says where to go on from."""
    found = v1.WatchChangesResponse(next_cursor=stream.cursor)
    with until_stopped():
        _tell_start(stream)
        found = next(message for message in stream if message.changes)
    print_json(message_document(found))


def _print_all(stream: ChangeStream, zone: ZoneInfo | None) -> None:
    """As JSON Lines, if there is no zone to give the times in."""
    cursor = stream.cursor
    try:
        with until_stopped() as stops:
            _tell_start(stream)
            for message in stream:
                for change in message.changes:
                    with stops.whole_step():
                        if zone:
                            say(change_line(change.booking, zone))
                        else:
                            print_json(message_document(change))
                        cursor = change.cursor
    except CallError as error:
        if error.code not in _CURSOR_IS_VOID:
            _tell_end(cursor)
        raise
    _tell_end(cursor)


def _tell_end(cursor: str) -> None:
    tell("note", f"to go on from here, give {f'--cursor {cursor}' if cursor else '--from-start'}", "green")


def _tell_start(stream: ChangeStream) -> None:
    tell("note", f"watching from {f'the cursor {stream.cursor}' if stream.cursor else 'the start'}", "green")


COMMANDS = (watch,)
