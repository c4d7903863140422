"""The calls of Bookings that a customer makes."""

import re
from typing import Any

from railexpress.bookings import queries
from railexpress.bookings.domain.booking import BookingState
from railexpress.bookings.domain.refusals import Refused
from railexpress.bookings.operations import orders
from railexpress.bookings.operations.transaction import Transaction, missing
from railexpress.common.checks import AMOUNT, Checks, Range
from railexpress.common.faults import InvalidInputError
from railexpress.model.inputs.shipments import Shipment
from railexpress.server.bookings.call import BookingCall, checked_name
from railexpress.server.bookings.privileges import operators_only
from railexpress.server.status import StatusError
from railexpress.wire import records
from railexpress.wire.bookings import (
    booking_message,
    disruption_message,
    quote_response,
    refusal_message,
    stamp,
)
from railexpress_client import v1

_OFFERS = Range(50, low=1, whole=True)
_DEFAULT_OFFERS = 3
_MOST_ORDERS = 1_000
_DEFAULT_PAGE, _LARGEST_PAGE = 100, 1_000


def quote(call: BookingCall) -> bytes:
    request: v1.QuoteRequest = call.request
    checks, limit = Checks(), request.limit if request.HasField("limit") else _DEFAULT_OFFERS
    checks.number(("limit",), limit, _OFFERS)
    checks.that(request.HasField("shipment"), ("shipment",), "is required")
    checks.raise_any()
    shipment = records.read(Shipment, request.shipment, ("shipment",))
    state = call.ledger.state()
    try:
        response = quote_response(*orders.quote(state, call.ledger.now(state), shipment, limit))
    except Refused as refusal:
        call.refusals.append(refusal.reason)
        response = v1.QuoteResponse(refusal=refusal_message(refusal))
    return response.SerializeToString()


def book(call: BookingCall) -> bytes:
    request: v1.BookRequest = call.request
    checks = Checks()
    checks.that(len(request.orders) > 0, ("orders",), "is required")
    checks.at_most(("orders",), len(request.orders), _MOST_ORDERS, "orders")
    checks.raise_any()
    one_by_one = call.enum_name("mode") == "ITEM_BY_ITEM"
    batch = orders.OrderBatch(
        call.customer, [_order(*each) for each in enumerate(request.orders)], not one_by_one
    )
    if batch.needs_search:
        if (answer := call.first_answer()) is not None:
            return answer
        state = call.ledger.state()
        batch.search_ahead(state, call.ledger.now(state))

    def decide(txn: Transaction) -> v1.BookResponse:
        results = batch.book(txn)
        call.refusals.extend(each.reason for each in results if isinstance(each, Refused))
        return v1.BookResponse(
            results=[
                v1.OrderResult(refusal=refusal_message(each))
                if isinstance(each, Refused)
                else v1.OrderResult(booking=booking_message(each, txn.now))
                for each in results
            ]
        )

    return call.write(decide)


def amend(call: BookingCall) -> bytes:
    amendment, key = records.read(orders.Amendment, call.request), call.key

    def decide(txn: Transaction) -> v1.AmendResponse:
        resized = (amendment.weight_kg, amendment.volume_m3) != (None, None)
        if resized and txn.get(key).terms.own_charge and not call.caller.operates:
            raise operators_only("changing the size of a booking whose charge an operator has set")
        try:
            return v1.AmendResponse(booking=booking_message(orders.amend(txn, key, amendment), txn.now))
        except Refused as refusal:
            call.refusals.append(refusal.reason)
            kept = booking_message(txn.get(key), txn.now)
            return v1.AmendResponse(booking=kept, refusal=refusal_message(refusal))

    return call.write(decide)


def cancel(call: BookingCall) -> bytes:
    key = call.key
    return call.write(
        lambda txn: v1.CancelResponse(booking=booking_message(orders.cancel(txn, key), txn.now))
    )


def get_ledger(call: BookingCall) -> bytes:
    state = call.ledger.state()
    timetable = state.timetable
    return v1.GetLedgerResponse(
        now=stamp(call.ledger.now(state)),
        timezone=timetable.published.latest.rules.timezone,
        currency=timetable.published.latest.rules.currency,
        publications=[
            v1.Publication(network_id=each.network_id, effective_date=each.effective)
            for each in timetable.record.publications
        ],
        disruptions=map(disruption_message, timetable.record.updates),
        last_loading=stamp(timetable.last_loading),
    ).SerializeToString()


def get_booking(call: BookingCall) -> bytes:
    key, ledger = call.key, call.ledger
    now = ledger.now(ledger.state())
    with ledger.database.reading() as connection:
        booking = ledger.stored(connection, key) or missing(key)
    return v1.GetBookingResponse(booking=booking_message(booking, now)).SerializeToString()


def list_bookings(call: BookingCall) -> bytes:
    after, size = _page(call.request, "page_token")
    state, now = call.enum_name("state"), call.ledger.now(call.ledger.state())
    page = queries.list_bookings(
        call.ledger,
        after,
        size + 1,
        customer=call.customer_filter,
        reference=call.optional_name("reference"),
        state=BookingState.__members__.get(state),
        now=now,
    )
    return v1.ListBookingsResponse(
        bookings=[booking_message(booking, now) for _, booking in page[:size]],
        next_page_token=str(page[size - 1][0]) if len(page) > size else "",
    ).SerializeToString()


def list_changes(call: BookingCall) -> bytes:
    after, size = _page(call.request, "cursor")
    if after > call.ledger.require():
        cause = "is past the end of the ledger's log; it may be of another ledger, or from before a restore"
        raise StatusError.of_field("cursor", cause)
    page = queries.list_changes(call.ledger, after, size, customer=call.customer_filter)
    return v1.ListChangesResponse(
        changes=[v1.BookingChange(cursor=str(at), booking=booking_message(b, b.updated)) for at, b in page],
        next_cursor=str(page[-1][0] if page else after),
    ).SerializeToString()


def _order(position: int, message: v1.Order) -> orders.Order | InvalidInputError:
    path, checks = ("orders", position), Checks()
    try:
        order = records.read(orders.Order, message, path)
        checked_name((*path, "shipment", "id"), order.shipment.id)
        checks.optional_numbers(path, order, max_charge=AMOUNT)
        checks.raise_any()
    except InvalidInputError as error:
        return error
    return order


def _page(request: Any, field: str) -> tuple[int, int]:
    """The position to go on after, and how many to list."""
    checks, token = Checks(), getattr(request, field)
    checks.that(bool(re.fullmatch("[0-9]{0,18}", token)), (field,), "is not one that this service gave")
    checks.that(request.page_size >= 0, ("page_size",), "is negative")
    checks.raise_any()
    return int(token or 0), min(request.page_size or _DEFAULT_PAGE, _LARGEST_PAGE)
