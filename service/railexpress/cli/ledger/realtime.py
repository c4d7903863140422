"""`railexpress ledger realtime`, which sends a GTFS-Realtime feed to a ledger, once or at an interval."""

import re
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import click
from cachetools import TTLCache
from grpc import StatusCode

from railexpress.cli import flags
from railexpress.cli.connection import Connection
from railexpress.cli.downloads import Url, download, read_headers
from railexpress.cli.errors import ServerFailedError
from railexpress.cli.ledger_client import dry_run_flag, ledger_flags, new_key, zone_of
from railexpress.cli.stopping import until_stopped
from railexpress.cli.terminal import print_json, print_table, say, tell, warn
from railexpress.cli.views.bookings import message_document, print_or_show, show_differences
from railexpress.common import clock, limits
from railexpress.common.faults import InvalidInputError
from railexpress.common.names import counted
from railexpress.formats.text import bad_input, read_bytes
from railexpress_client import CallError, Client, v1

_REPEAT_S = 600
"""How long the same warning is not given again."""
_MOST_WARNINGS = 30
"""Within that time."""
_STALE = "the snapshot is older than the feed's last one, and has changed nothing"
_LASTING = (StatusCode.UNAUTHENTICATED, StatusCode.PERMISSION_DENIED, StatusCode.UNIMPLEMENTED)


class _FeedReader(NamedTuple):
    """`name` may be printed. `read` raises InvalidInputError or ServerFailedError."""

    name: str
    read: Callable[[], bytes]


class _Applied(NamedTuple):
    response: v1.ApplyTripUpdatesResponse
    zone: ZoneInfo


def _seconds(text: str) -> float:
    try:
        if 0 < (seconds := float(text)) <= 86_400:
            return seconds
    except ValueError:
        pass
    raise ValueError(f"{text!r} is not a number of seconds above 0 and up to 86400")


@click.command()
@click.argument("feed", metavar="FILE_OR_URL", required=False)
@click.option("--every", type=_seconds, metavar="SECONDS", help="Keep applying it, until Ctrl-C or SIGTERM.")
@flags.path("--header-file", "FILE", "Send the header in this file, such as a key, with the request.")
@click.option(
    "--timeout", type=_seconds, default="30", show_default=True, metavar="SECONDS", help="For a whole fetch."
)
@click.option(
    "--max-mib",
    type=click.IntRange(1, limits.MAX_SNAPSHOT_MIB),
    default=limits.MAX_SNAPSHOT_MIB,
    show_default=True,
    metavar="N",
    help="The largest snapshot.",
)
@click.option("--source", metavar="NAME", default="", help="The feed's name, if the ledger follows several.")
@click.option("--withdraw", is_flag=True, help="Forget all that the feed has said. Give no FILE_OR_URL.")
@dry_run_flag
@ledger_flags
def realtime(
    feed: str | None,
    every: float | None,
    header_file: Path | None,
    timeout: float,
    max_mib: int,
    connection: Connection,
    as_json: bool,
    **fields: Any,
) -> None:
    """Apply the trip updates of a GTFS-Realtime feed."""
    request = v1.ApplyTripUpdatesRequest(**fields)
    if request.withdraw:
        if feed or every or header_file:
            raise click.UsageError("--withdraw takes no FILE_OR_URL, --every or --header-file")
        request.idempotency_key, reader = new_key(), _FeedReader("", bytes)
    elif feed:
        reader = _reader(feed, header_file, timeout, max_mib)
    else:
        raise click.UsageError("give the feed's FILE_OR_URL")
    if every:
        _Polling(connection, request, reader, as_json).run(every)
        return
    with connection.open(Client) as client:
        done = _apply(client, request, reader.name, reader.read())
    print_or_show(done.response, as_json, lambda: _show(done, request, with_examples=True))
    warn(_warnings(done.response))


def _reader(feed: str, header_file: Path | None, timeout_s: float, max_mib: int) -> _FeedReader:
    """The header is read for each fetch, so that a key can be replaced meanwhile."""
    if "://" not in feed:
        if "?" in feed and not Path(feed).exists():  # Its query would be printed as the name of a file.
            raise bad_input("FILE_OR_URL", "names no file, and does not begin with http:// or https://")
        if header_file:
            raise click.UsageError("--header-file needs a URL that begins with http:// or https://")
        return _FeedReader(feed, lambda: read_bytes(Path(feed), max_mib * 2**20))
    try:
        url = Url.parse(feed)
    except ValueError as error:
        raise bad_input("FILE_OR_URL", str(error)) from None
    if header_file is None:
        return _FeedReader(url.origin, lambda: download(url, {}, timeout_s, max_mib))
    first = [read_headers(header_file)]
    if url.can_be_overheard:
        warn([f"the header is sent to {url.origin} in plain text; use https if the feed offers it"])

    def read() -> bytes:
        return download(url, first.pop() if first else read_headers(header_file), timeout_s, max_mib)

    return _FeedReader(url.origin, read)


class _BadSnapshotError(InvalidInputError):
    """The server refuses what the feed gave."""


def _apply(client: Client, request: v1.ApplyTripUpdatesRequest, name: str, snapshot: bytes) -> _Applied:
    request.feed_message, zone = snapshot, zone_of(client, request.ledger)
    try:
        return _Applied(client.apply_trip_updates(request), zone)
    except CallError as error:
        if causes := [each.description for each in error.faults if each.field == "feed_message"]:
            raise _BadSnapshotError(bad_input(name, causes[0]).faults) from None
        raise


def _warnings(done: v1.ApplyTripUpdatesResponse) -> list[str]:
    return [*done.warnings, *[_STALE] * done.stale]


def _show(applied: _Applied, request: v1.ApplyTripUpdatesRequest, *, with_examples: bool) -> None:
    done, zone = applied
    runs = f"{counted(done.changed_runs, 'run')} {'would change' if request.dry_run else 'changed'}"
    if request.withdraw:
        say(f"{'Would withdraw' if request.dry_run else 'Withdrew'} the feed; {runs}")
    else:
        made = f"{clock.to_local(done.snapshot_time.seconds, zone):%Y-%m-%d %H:%M:%S}"
        counts = (f"{getattr(done, each):,} {each}" for each in ("added", "unknown", "ignored"))
        others = "".join(f", {each}" for each in counts if not each.startswith("0"))
        runs = "the same as the last one" if done.duplicate else runs
        say(f"Snapshot of {made}: {done.matched:,} of {counted(done.trips, 'trip')} matched{others}; {runs}")
    if with_examples or done.differences:
        show_differences(done.differences, zone, request.dry_run)
    if with_examples:
        rows = ((each.trip_id, each.reason) for each in done.examples)
        print_table("Not matched", ("Trip", "Reason"), rows, total=done.trips - done.matched)


class _Polling:
    """Outlasts whatever may mend by itself: a feed that is away or faulty, and a server that is away."""

    def __init__(
        self, connection: Connection, request: v1.ApplyTripUpdatesRequest, reader: _FeedReader, as_json: bool
    ) -> None:
        self._connection, self._request, self._reader, self._as_json = connection, request, reader, as_json
        self._last: v1.ApplyTripUpdatesResponse | None = None
        self._polls = self._failures = self._failures_in_a_row = 0
        self._told_of_failure = False
        self._warned = TTLCache[str, bool](_MOST_WARNINGS, _REPEAT_S)

    def run(self, every_s: float) -> None:
        with until_stopped():
            while True:
                next_at = time.monotonic() + every_s
                self._poll()
                time.sleep(max(0, next_at - time.monotonic()))
        if self._as_json:
            last = message_document(self._last or v1.ApplyTripUpdatesResponse())
            print_json({**last, "polls": self._polls, "failed_polls": self._failures})

    def _poll(self) -> None:
        """Each opens the connection anew, and so reads the token and the certificates as they are now."""
        is_lasting = False
        try:
            with self._connection.open(Client) as client:
                try:
                    snapshot = self._reader.read()
                except InvalidInputError as error:
                    raise _BadSnapshotError(error.faults) from None
                try:
                    done = _apply(client, self._request, self._reader.name, snapshot)
                except CallError as error:
                    is_lasting = error.code in _LASTING
                    raise
        except (_BadSnapshotError, ServerFailedError) as error:
            if is_lasting:
                raise
            self._failed(error)
        else:
            self._succeeded(done)

    def _failed(self, error: Exception) -> None:
        self._polls += 1
        self._failures += 1
        self._failures_in_a_row += 1
        self._told_of_failure |= self._warn(f"{error}; the polls go on")

    def _succeeded(self, done: _Applied) -> None:
        response, is_first = done.response, self._last is None
        self._polls, self._last = self._polls + 1, response
        if self._told_of_failure:
            failed = counted(self._failures_in_a_row, "failed poll")
            tell("note", f"the feed reaches the ledger after {failed}", "green")
        self._failures_in_a_row, self._told_of_failure = 0, False
        if not self._as_json and (is_first or not (response.duplicate or response.stale)):
            _show(done, self._request, with_examples=is_first)
        for warning in _warnings(response):
            self._warn(warning)

    def _warn(self, text: str) -> bool:
        """Gives whether it was printed. Texts that differ only in numbers or a request's id are the same."""
        kind = re.sub(r"\[request \S+\]|\d+", "", text)
        if kind in self._warned or len(self._warned) == _MOST_WARNINGS:
            return False
        self._warned[kind] = True
        warn([text])
        return True


COMMANDS = (realtime,)
