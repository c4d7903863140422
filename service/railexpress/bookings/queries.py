"""Reading bookings and the log from the database, a page at a time."""

import re
from bisect import bisect_right
from typing import Any, NamedTuple

import sqlalchemy as sa

from railexpress.bookings.domain.booking import Booking, BookingState
from railexpress.bookings.domain.errors import StaleCursorError
from railexpress.bookings.ledger import Ledger
from railexpress.bookings.store.codec import decode_booking
from railexpress.bookings.store.log import is_live
from railexpress.bookings.store.tables import bookings, changes, epochs


class Cursor(NamedTuple):
    """The log entry that a page starts after. As text it is the position, with the epoch unless that is 0."""

    position: int = 0
    epoch: int = 0

    @classmethod
    def parse(cls, text: str) -> "Cursor":
        if not (found := re.fullmatch(r"([0-9]{0,18})(?:\.([0-9a-f]{1,16}))?", text)):
            raise StaleCursorError("is not one that this service gave")
        return cls(int(found[1] or 0), int(found[2] or "0", 16))

    def __str__(self) -> str:
        return f"{self.position}.{self.epoch:x}" if self.epoch else str(self.position)


Page = list[tuple[Cursor, Booking]]
"""Bookings, each with the cursor that the next page would start after."""


def list_bookings(
    ledger: Ledger,
    after: Cursor,
    size: int,
    *,
    customer: str,
    reference: str,
    state: BookingState | None,
    now: float,
) -> Page:
    """An empty customer or reference selects all."""
    conditions = [] if state is None else [_in_state(state, now)]
    if reference:
        conditions.append(bookings.c.reference == reference)
    return _page(ledger, bookings, after, size, customer, conditions)


def list_changes(ledger: Ledger, after: Cursor, size: int, *, customer: str) -> Page:
    return _page(ledger, changes, after, size, customer, [])


def count_retired(ledger: Ledger, since: int, *, customer: str) -> int:
    """How many bookings that were not cancelled are history."""
    query = sa.select(sa.func.count()).where(
        bookings.c.ledger == ledger.name, ~bookings.c.cancelled, ~is_live(since)
    )
    with ledger.database.reading() as connection:
        return connection.scalar(query.where(bookings.c.customer == customer) if customer else query) or 0


def _page(
    ledger: Ledger, table: sa.Table, after: Cursor, size: int, customer: str, conditions: list[Any]
) -> Page:
    """Raises StaleCursorError if the log no longer has the cursor's entry."""
    query = sa.select(table.c.position, table.c.body).order_by(table.c.position).limit(size)
    query = query.where(table.c.ledger == ledger.name, table.c.position > after.position, *conditions)
    with ledger.database.snapshot() as connection:
        if not ledger.log.has(connection, ledger.log.head(connection), *after):
            raise StaleCursorError(
                "is not in the ledger's log; it is of another ledger, or from before a restore or a failover "
                "that lost changes, so start again without it"
            )
        rows = connection.execute(query.where(table.c.customer == customer) if customer else query).all()
        within = epochs.c.position.between(after.position + 1, rows[-1].position if rows else 0)
        later = sa.select(epochs.c.position, epochs.c.epoch).where(epochs.c.ledger == ledger.name, within)
        starts = [after, *map(Cursor._make, connection.execute(later.order_by(epochs.c.position)))]
    positions = [each.position for each in starts]
    return [
        (Cursor(at, starts[bisect_right(positions, at) - 1].epoch), decode_booking(body)) for at, body in rows
    ]


def _in_state(state: BookingState, now: float) -> Any:
    """`Booking.state` in SQL."""
    moment = sa.literal(now, sa.Double)
    loaded, delivered = bookings.c.loaded_after < moment, bookings.c.delivered_from <= moment
    return {
        BookingState.BOOKED: ~loaded & ~delivered,
        BookingState.LOADED: loaded & ~delivered,
        BookingState.DELIVERED: delivered,
        BookingState.CANCELLED: bookings.c.cancelled,
        BookingState.STRANDED: ~bookings.c.cancelled & bookings.c.loaded_after.is_(None),
    }[state]
