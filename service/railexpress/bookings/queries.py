"""Reading bookings and the log from the database, a page at a time."""

import re
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

import sqlalchemy as sa

from railexpress.bookings.domain.booking import Booking, BookingState
from railexpress.bookings.domain.errors import StaleCursorError
from railexpress.bookings.ledger import Ledger
from railexpress.bookings.lists.selection import BookingSelection
from railexpress.bookings.operations.transaction import LedgerState
from railexpress.bookings.store.codec import decode_booking
from railexpress.bookings.store.log import Head, Log, is_live, is_settled
from railexpress.bookings.store.tables import bookings, changes

_ENTRY = r"([0-9]{1,18})(?:\.([0-9a-f]{1,16}))?"
_STRETCH, _LEAST_READ = 10_000, 200
"""The most positions that one query of a search goes through, and the rows that it may give at the least."""


class Cursor(NamedTuple):
    """The log entry that a page starts after. As text it is the position, with the epoch unless that is 0.

    If the log already had gaps further on, `purge` names the last purge that made them.
    """

    position: int = 0
    epoch: int = 0
    purge: "Cursor | None" = None

    @classmethod
    def parse(cls, text: str) -> "Cursor | None":
        """None for an empty text."""
        if not text:
            return None
        if not (found := re.fullmatch(f"{_ENTRY}(?:-{_ENTRY})?", text)):
            raise StaleCursorError("is not one that this service gave")
        purge = cls(int(found[3]), int(found[4] or "0", 16)) if found[3] else None
        return cls(int(found[1]), int(found[2] or "0", 16), purge)

    def __str__(self) -> str:
        entry = f"{self.position}.{self.epoch:x}" if self.epoch else str(self.position)
        return f"{entry}-{self.purge}" if self.purge else entry

    def check(self, log: Log, connection: sa.Connection, head: Head) -> None:
        """Raises StaleCursorError unless it is of the log that ends at this head."""
        if not log.has(connection, head, self.position, self.epoch):
            raise StaleCursorError(
                "is not in the ledger's log; it is of another ledger, or from before a restore or a failover "
                "that lost changes, so start again without it"
            )
        if self.purge:
            self.purge.check(log, connection, head)


Page = list[tuple[Cursor, Booking]]
"""Bookings, each with the cursor that the next page would start after."""


class Overview(NamedTuple):
    """A ledger at one moment, with how many live bookings are in each state, and are `presumed` so."""

    state: LedgerState
    now: float
    counts: dict[BookingState, int]
    presumed: dict[BookingState, int]

    @classmethod
    def of(cls, ledger: Ledger, state: LedgerState) -> "Overview":
        """The state's bookings must stay as they are meanwhile."""
        return cls(state, now := ledger.now(state), state.live.by_state(now), state.live.presumed(now))


def list_bookings(
    ledger: Ledger,
    after: Cursor | None,
    size: int,
    *,
    customer: str,
    reference: str,
    state: BookingState | None,
    now: float,
    settled_before: int | None = None,
    selection: BookingSelection | None = None,
    pause: Callable[[], None] = lambda: None,
) -> Page:
    """An empty customer or reference selects all."""
    conditions = [] if state is None else [_in_state(state, now)]
    if reference:
        # The subquery makes the database use the key, and not go through all bookings in their order.
        named = bookings.alias()
        positions = sa.select(named.c.position).where(
            named.c.ledger == ledger.name, named.c.reference == reference
        )
        conditions.append(bookings.c.position.in_(positions))
    if settled_before is not None:
        conditions.append(is_settled(settled_before))
    if selection and (narrowing := list(selection.conditions(ledger, pause))):
        found = _search(ledger, after or Cursor(), size, customer, conditions + narrowing, pause)
        return list(islice(((at, each) for at, each in found if selection.accepts(each)), size))
    with ledger.database.snapshot() as connection:
        rows = _rows(ledger, connection, bookings, after or Cursor(), size, customer, conditions)
    return [(at, decode_booking(body)) for at, body in rows]


def _search(
    ledger: Ledger, after: Cursor, size: int, customer: str, conditions: list[Any], pause: Callable[[], None]
) -> Iterator[tuple[Cursor, Booking]]:
    """All that meet the conditions, by short queries, since each may hold up the writers."""
    reached, size = after.position, max(size, _LEAST_READ)
    while True:
        stretch = bookings.c.position.between(reached + 1, reached + _STRETCH)
        with ledger.database.snapshot() as connection:
            rows = _rows(ledger, connection, bookings, after, size, customer, [*conditions, stretch])
            reached = rows[-1][0].position if len(rows) == size else reached + _STRETCH
            later = bookings.c.ledger == ledger.name, bookings.c.position > reached
            following = connection.scalar(sa.select(sa.func.min(bookings.c.position)).where(*later))
        yield from ((at, decode_booking(body)) for at, body in rows)
        if following is None:
            return
        reached = following - 1
        pause()


def list_ended(ledger: Ledger, after: Cursor, size: int, *, customer: str, start: int, end: int) -> Page:
    """The customer's bookings that end from `start` and before `end`, without holds. No others are read."""
    # The sum keeps the database from going through all the customer's bookings for the sake of their order.
    position = bookings.c.position + 0
    own = bookings.c.ledger == ledger.name, bookings.c.customer == customer, bookings.c.expires.is_(None)
    wanted = bookings.c.ends >= start, bookings.c.ends < end, position > after.position
    first = sa.select(bookings.c.position).where(*own, *wanted).order_by(position).limit(size)
    with ledger.database.snapshot() as connection:
        rows = _rows(ledger, connection, bookings, after, size, "", [], among=connection.scalars(first).all())
    return [(at, decode_booking(body)) for at, body in rows]


def list_changes(ledger: Ledger, after: Cursor | None, size: int, *, customer: str) -> tuple[Page, Cursor]:
    """The page, and where to go on from. Raises StaleCursorError if the reader has missed purged entries."""
    log, start = ledger.log, after or Cursor()
    with ledger.database.snapshot() as connection:
        rows = _rows(ledger, connection, changes, start, size, customer, [])
        if purged_at := log.last_purge(connection, start.position, customer):
            if after and purged_at > (after.purge or after).position:
                raise StaleCursorError("is from before changes that were purged, so start again without it")
            start = start._replace(purge=Cursor(purged_at, log.epoch_at(connection, purged_at)))
    page = [(at._replace(purge=start.purge), decode_booking(body)) for at, body in rows]
    return page, page[-1][0] if page else start


class LogEnd(NamedTuple):
    """`revision` changes with all that is written but bookings. `identity` is that of `Log`."""

    cursor: Cursor
    revision: str
    identity: int


def log_end(ledger: Ledger) -> LogEnd:
    log = ledger.log
    with ledger.database.snapshot() as connection:
        head, written = log.head(connection), log.last_document(connection)
        revision = f"{Cursor(written, log.epoch_at(connection, written))}/{head.still_clock or 0}"
        return LogEnd(Cursor(head.position, head.epoch), revision, log.identity(connection))


def count_retired(ledger: Ledger, since: int, *, customer: str) -> int:
    """How many bookings that were not cancelled are history."""
    query = sa.select(sa.func.count()).where(
        bookings.c.ledger == ledger.name, ~bookings.c.cancelled, ~is_live(since)
    )
    with ledger.database.reading() as connection:
        return connection.scalar(query.where(bookings.c.customer == customer) if customer else query) or 0


def was_purged(ledger: Ledger, *, customer: str) -> bool:
    with ledger.database.reading() as connection:
        return bool(ledger.log.last_purge(connection, 0, customer))


def purged_before(ledger: Ledger, *, customer: str) -> int:
    """The instant before which bookings of this customer may have been purged, or 0."""
    with ledger.database.snapshot() as connection:
        return ledger.log.last_purge(connection, 0, customer) and ledger.log.purged_before(connection)


def _rows(
    ledger: Ledger,
    connection: sa.Connection,
    table: sa.Table,
    after: Cursor,
    size: int,
    customer: str,
    conditions: list[Any],
    among: Sequence[int] | None = None,
) -> list[tuple[Cursor, str]]:
    """`among` has the positions to look up, if they are known. They must be `after` the cursor."""
    after.check(ledger.log, connection, ledger.log.head(connection))
    query = sa.select(table.c.position, table.c.body).order_by(table.c.position).limit(size)
    wanted = table.c.position > after.position if among is None else table.c.position.in_(among)
    query = query.where(table.c.ledger == ledger.name, wanted, *conditions)
    rows = connection.execute(query.where(table.c.customer == customer) if customer else query).all()
    if not rows:
        return []
    starts = [after, *ledger.log.epochs_begun(connection, after.position + 1, rows[-1].position)]
    positions = [each.position for each in starts]
    return [(Cursor(at, starts[bisect_right(positions, at) - 1].epoch), body) for at, body in rows]


def _in_state(state: BookingState, now: float) -> Any:
    """`Booking.state` in SQL."""
    moment = sa.literal(now, sa.Double)
    loaded, delivered = bookings.c.loaded_after < moment, bookings.c.delivered_from <= moment
    firm, has_way = bookings.c.expires.is_(None), bookings.c.loaded_after.is_not(None)
    cancelled = bookings.c.cancelled | (~firm & (bookings.c.expires <= moment))
    return {
        BookingState.HELD: ~firm & ~cancelled & has_way,
        BookingState.BOOKED: firm & ~loaded & ~delivered,
        BookingState.LOADED: firm & loaded & ~delivered,
        BookingState.DELIVERED: firm & delivered,
        BookingState.CANCELLED: cancelled,
        BookingState.STRANDED: ~cancelled & ~has_way,
    }[state]
