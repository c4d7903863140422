"""The calls of Bookings that a customer makes."""

import datetime
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, TypeVar

from railexpress.bookings import queries, retention, statements
from railexpress.bookings.catalog import Catalog
from railexpress.bookings.domain.booking import Booking, BookingState
from railexpress.bookings.domain.errors import StaleCursorError
from railexpress.bookings.domain.refusals import Refused
from railexpress.bookings.lists.selection import BookingFilter, BookingSelection
from railexpress.bookings.operations import amending, holds, orders
from railexpress.bookings.operations.batch import OrderBatch
from railexpress.bookings.operations.transaction import Transaction, missing
from railexpress.bookings.parcels.history import history
from railexpress.common.checks import AMOUNT, Checks, Range
from railexpress.common.faults import InvalidInputError
from railexpress.model.inputs.shipments import Shipment
from railexpress.server.auth.rights import Right
from railexpress.server.bookings.call import BookingCall, checked_name
from railexpress.server.bookings.list_calls import reported_runs
from railexpress.server.bookings.privileges import check_amendment
from railexpress.server.status import StatusError
from railexpress.wire import records
from railexpress.wire.bookings import (
    booking_message,
    catalog_response,
    disruption_message,
    policy_message,
    quote_response,
    refusal_message,
    stamp,
    station_disruption_messages,
)
from railexpress.wire.ledger.history import history_entry
from railexpress.wire.ledger.realtime import feed_message
from railexpress_client import v1

_OFFERS = Range(orders.MOST_OFFERS, low=1, whole=True)
_DEFAULT_OFFERS = 3
_MOST_ORDERS = 1_000
_DEFAULT_PAGE, _LARGEST_PAGE = 100, 1_000
_Start = TypeVar("_Start")


@dataclass(frozen=True)
class _Listing:
    settled_before: datetime.date | None = None


@dataclass(frozen=True)
class _CatalogDay:
    date: datetime.date | None = None


def quote(call: BookingCall) -> bytes:
    request: v1.QuoteRequest = call.request
    checks, limit = Checks(), request.limit if request.HasField("limit") else _DEFAULT_OFFERS
    checks.number(("limit",), limit, _OFFERS)
    checks.that(request.HasField("shipment"), ("shipment",), "is required")
    checks.raise_any()
    customer = call.customer_of(request.shipment, ("shipment",))
    shipment = records.read(Shipment, request.shipment, ("shipment",), customer=customer)
    state = call.ledger.state()
    now = call.ledger.now(state)
    if not call.caller.operates:
        shipment = orders.not_backdated(shipment, now)
    try:
        terms, offers = orders.quote(
            state, now, shipment, limit, needs_advice=state.policy.needs_advice(call.buyer)
        )
        response = quote_response(terms, offers, state.timetable.published)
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
    given = [_order(call, *each) for each in enumerate(request.orders)]
    batch = OrderBatch(call.customer, given, not one_by_one, by_operator=call.caller.operates)
    call.on_replay = partial(_add_current, call, given)
    if batch.needs_rehearsal and (answer := call.first_answer()) is not None:
        return answer
    refusal_result = cache(lambda refusal: v1.OrderResult(refusal=refusal_message(refusal)))

    def after_each(result: Booking | Refused) -> None:
        if isinstance(result, Refused):
            refusal_result(result)
        if len(given) > 1:
            call.pause()

    def rehearse() -> None:
        state = call.ledger.state()
        if call.ledger.has_expiries_due:
            call.ledger.expire_holds(call.outer.check)
            state = call.ledger.state()
        stored = call.ledger.stored if len(given) > 1 else lambda _: []
        batch.rehearse(Transaction(state, call.ledger.now(state), stored), after_each)

    def decide(txn: Transaction) -> v1.BookResponse:
        results = batch.book(txn)
        call.refusals.extend(each.reason for each in results if isinstance(each, Refused))
        return v1.BookResponse(
            results=[
                refusal_result(each)
                if isinstance(each, Refused)
                else v1.OrderResult(booking=booking_message(each, txn.now, txn.timetable))
                for each in results
            ]
        )

    return call.write(decide, rehearse if batch.needs_rehearsal else None)


def _add_current(
    call: BookingCall, given: Sequence[orders.Order | InvalidInputError], response: v1.BookResponse
) -> None:
    keys = {
        at: (each.shipment.customer or call.customer, each.shipment.id)
        for at, each in enumerate(given)
        if isinstance(each, orders.Order)
    }
    now = call.ledger.now(state := call.ledger.state())
    found = {each.key: each for each in call.ledger.stored(list(keys.values()))}
    for position, key in keys.items():
        if key in found:
            response.results[position].current.CopyFrom(booking_message(found[key], now, state.timetable))


def confirm(call: BookingCall) -> bytes:
    key = call.key
    return call.write(
        lambda txn: v1.ConfirmResponse(
            booking=booking_message(holds.confirm(txn, key), txn.now, txn.timetable)
        )
    )


def amend(call: BookingCall) -> bytes:
    amendment, key, checks = records.read(amending.Amendment, call.request), call.key, Checks()
    checks.optional_numbers((), amendment, max_charge=AMOUNT)
    checks.raise_any()

    def decide(txn: Transaction) -> v1.AmendResponse:
        if not call.caller.operates:
            check_amendment(txn.get(key).terms, amendment, txn.now)
        try:
            amended = amending.amend(txn, key, amendment, by_operator=call.caller.operates)
            return v1.AmendResponse(booking=booking_message(amended, txn.now, txn.timetable))
        except Refused as refusal:
            call.refusals.append(refusal.reason)
            kept = booking_message(txn.get(key), txn.now, txn.timetable)
            return v1.AmendResponse(booking=kept, refusal=refusal_message(refusal))

    return call.write(decide)


def cancel(call: BookingCall) -> bytes:
    key = call.key
    return call.write(
        lambda txn: v1.CancelResponse(
            booking=booking_message(orders.cancel(txn, key), txn.now, txn.timetable)
        )
    )


def get_ledger(call: BookingCall) -> bytes:
    state = call.ledger.state()
    timetable, now = state.timetable, call.ledger.now(state)
    return v1.GetLedgerResponse(
        now=stamp(now),
        timezone=timetable.published.latest.rules.timezone,
        currency=timetable.published.latest.rules.currency,
        publications=[
            v1.Publication(
                network_id=each.network_id, effective_date=each.effective, last_date=each.last_date
            )
            for each in timetable.record.publications
        ],
        disruptions=map(disruption_message, timetable.record.updates),
        last_loading=stamp(timetable.last_loading),
        policy=policy_message(state.policy),
        reported_runs=reported_runs(call, state),
        feeds=[feed_message(each, now) for each in timetable.feeds.feeds],
        station_disruptions=station_disruption_messages(timetable.record.station_updates, now),
    ).SerializeToString()


def get_caller(call: BookingCall) -> bytes:
    caller = call.caller
    return v1.GetCallerResponse(
        customer=call.customer,
        rights=[each for each in Right if each in caller.rights],
        stations=sorted(caller.stations),
    ).SerializeToString()


def get_booking(call: BookingCall) -> bytes:
    key, ledger = call.key, call.ledger
    now = ledger.now(state := ledger.state())
    booking = next(iter(ledger.stored([key])), None) or missing(key)
    versions = [each for each in ledger.versions(key) if each.version <= booking.version]
    return v1.GetBookingResponse(
        booking=booking_message(booking, now, state.timetable), history=map(history_entry, history(versions))
    ).SerializeToString()


def list_bookings(call: BookingCall) -> bytes:
    state, now = call.enum_name("state"), call.ledger.now(present := call.ledger.state())
    day = records.read(_Listing, call.request).settled_before
    names: dict[str, Any] = {name: call.optional_name(name) for name in ("station", "train")}
    selection = BookingSelection(records.read(BookingFilter, call.request, **names), present.timetable, now)
    with _page(call.request, "page_token", queries.Cursor.parse) as (after, size):
        page = queries.list_bookings(
            call.ledger,
            after,
            size + 1,
            customer=call.customer_filter,
            reference=call.optional_name("reference"),
            state=BookingState.__members__.get(state),
            now=now,
            settled_before=retention.purge_limit(call.ledger, day, "settled_before") if day else None,
            selection=selection,
            pause=call.pause,
        )
    return v1.ListBookingsResponse(
        bookings=[booking_message(booking, now, present.timetable) for _, booking in page[:size]],
        next_page_token=str(page[size - 1][0]) if len(page) > size else "",
        warnings=() if page or after else selection.warnings(),
    ).SerializeToString()


def list_changes(call: BookingCall) -> bytes:
    return page_of_changes(call).SerializeToString()


def page_of_changes(call: BookingCall) -> v1.ListChangesResponse:
    with _page(call.request, "cursor", queries.Cursor.parse) as (after, size):
        page, last = queries.list_changes(call.ledger, after, size, customer=call.customer_filter)
    timetable = call.ledger.state().timetable
    return v1.ListChangesResponse(
        changes=[
            v1.BookingChange(cursor=str(at), booking=booking_message(b, None, timetable)) for at, b in page
        ],
        next_cursor=str(last),
    )


def get_catalog(call: BookingCall) -> bytes:
    day, state, checks = records.read(_CatalogDay, call.request).date, call.ledger.state(), Checks()
    if day:
        checks.day(("date",), day)
    checks.raise_any()
    return catalog_response(Catalog.of(state.timetable, call.ledger.now(state), day)).SerializeToString()


def get_statement(call: BookingCall) -> bytes:
    dates, customer, state = (
        records.read(statements.DateRange, call.request),
        call.customer,
        call.ledger.state(),
    )
    now, timetable = call.ledger.now(state), state.timetable
    with _page(call.request, "page_token", statements.CarriedForward.parse) as (carried, size):
        page = statements.statement_page(call.ledger, timetable, now, customer, dates, carried, size)
    return v1.GetStatementResponse(
        customer=customer,
        currency=timetable.published.latest.rules.currency,
        bookings=[booking_message(booking, now, timetable) for booking in page.bookings],
        next_page_token="" if page.is_last else str(page.carried),
        total=float(page.carried.total) if page.is_last else None,
        final=page.is_last and page.carried.final,
    ).SerializeToString()


def _order(call: BookingCall, position: int, message: v1.Order) -> orders.Order | InvalidInputError:
    if position:
        call.pause()
    path, checks = ("orders", position), Checks()
    try:
        order = records.read(orders.Order, message, path)
        checked_name((*path, "shipment", "id"), order.shipment.id)
        call.customer_of(message.shipment, (*path, "shipment"))
        checks.optional_numbers(path, order, max_charge=AMOUNT)
        checks.that(order.hold_s is None or order.hold_s > 0, (*path, "hold_s"), "must be longer than 0")
        checks.raise_any()
    except InvalidInputError as error:
        return error
    return order


def page_size(request: Any) -> int:
    if request.page_size < 0:
        raise StatusError.of_field("page_size", "is negative")
    size: int = min(request.page_size or _DEFAULT_PAGE, _LARGEST_PAGE)
    return size


@contextmanager
def _page(request: Any, field: str, parse: Callable[[str], _Start]) -> Iterator[tuple[_Start, int]]:
    """Where to go on from, and how many to list."""
    size = page_size(request)
    try:
        yield parse(getattr(request, field)), size
    except StaleCursorError as error:
        raise StatusError.of_field(field, str(error)) from None
