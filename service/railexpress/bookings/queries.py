"""Reading bookings and the log from the database, a page at a time."""

from typing import Any

import sqlalchemy as sa

from railexpress.bookings.domain.booking import Booking, BookingState
from railexpress.bookings.ledger import Ledger
from railexpress.bookings.store.codec import decode_booking
from railexpress.bookings.store.tables import bookings, changes

Page = list[tuple[int, Booking]]
"""Bookings, each with the position that the next page would start after."""


def list_bookings(
    ledger: Ledger,
    after: int,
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


def list_changes(ledger: Ledger, after: int, size: int, *, customer: str) -> Page:
    return _page(ledger, changes, after, size, customer, [])


def _page(
    ledger: Ledger, table: sa.Table, after: int, size: int, customer: str, conditions: list[Any]
) -> Page:
    query = sa.select(table.c.position, table.c.body).order_by(table.c.position).limit(size)
    query = query.where(table.c.ledger == ledger.name, table.c.position > after, *conditions)
    with ledger.database.reading() as connection:
        rows = connection.execute(query.where(table.c.customer == customer) if customer else query).all()
    return [(position, decode_booking(body)) for position, body in rows]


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
