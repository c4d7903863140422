"""The calls that sell: quoting, booking, confirming, amending and cancelling."""

from collections.abc import Sequence
from functools import cache, partial

from railexpress.bookings.domain.booking import Booking
from railexpress.bookings.domain.refusals import Refused
from railexpress.bookings.operations import amending, holds, orders
from railexpress.bookings.operations.batch import OrderBatch
from railexpress.bookings.operations.transaction import Transaction
from railexpress.common.checks import AMOUNT, Checks, Range
from railexpress.common.faults import InvalidInputError
from railexpress.model.inputs.shipments import Shipment
from railexpress.server.bookings.call import BookingCall, checked_name
from railexpress.server.bookings.privileges import check_amendment
from railexpress.wire import records
from railexpress.wire.bookings import (
    booking_message,
    quote_response,
    refusal_message,
)
from railexpress_client import v1

_OFFERS = Range(orders.MOST_OFFERS, low=1, whole=True)
_DEFAULT_OFFERS = 3
_MOST_ORDERS = 1_000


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
