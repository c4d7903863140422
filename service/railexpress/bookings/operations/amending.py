"""Changing a booking that is not loaded."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime

from railexpress.bookings.domain.booking import (
    BookedTerms,
    Booking,
    BookingChangeKind,
    BookingKey,
    BookingState,
)
from railexpress.bookings.domain.errors import WrongStateError
from railexpress.bookings.domain.refusals import RefusalReason, Refused
from railexpress.bookings.operations import holds
from railexpress.bookings.operations.acceptance import loss, may_book, not_accepted
from railexpress.bookings.operations.orders import (
    Ride,
    advised_route,
    agreed,
    asked_for,
    check_charge,
    kept_or_best,
    latest_accepted,
    not_backdated,
    present_fee,
)
from railexpress.bookings.operations.stranded import use_freed_room
from railexpress.bookings.operations.transaction import Transaction
from railexpress.bookings.timetable.routing import Router
from railexpress.common.clock import round_up
from railexpress.common.faults import FaultPath, InvalidInputError
from railexpress.common.names import quoted
from railexpress.model.inputs.shipments import Shipment
from railexpress.model.schedule.resources import Route


@dataclass(frozen=True, kw_only=True)
class Amendment:
    weight_kg: float | None = None
    ready: datetime | None = None
    volume_m3: float | None = None
    charge: float | None = None
    legs: Sequence[Ride] = ()
    latest_arrival: datetime | None = None
    max_charge: float | None = None
    loads: Mapping[str, float] = field(default_factory=dict)

    def adds_load(self, old: BookedTerms) -> bool:
        return any(load > old.load_in(name) for name, load in self.loads.items())


def amend(txn: Transaction, key: BookingKey, amendment: Amendment, *, by_operator: bool = True) -> Booking:
    """Raises Refused with the transaction as it was."""
    old = txn.get(key)
    state = old.state(txn.now)
    stranded_at_origin = (
        state == BookingState.STRANDED and not (old.legs or old.found) and txn.timetable.published.knows(old)
    )
    if state not in (BookingState.HELD, BookingState.BOOKED) and not stranded_at_origin:
        raise WrongStateError(f"the booking {quoted(old.reference)} is {state}, and cannot be amended")
    shipment = _amended(old.customer, old.terms, amendment)
    tariffs, stated = txn.timetable.published.tariffs, shipment
    if round_up(shipment.ready.timestamp()) == old.terms.ready:
        shipment = replace(shipment, due=_moment(old.terms.due))
    elif not by_operator:
        shipment = not_backdated(shipment, txn.now)
    with _amending():
        terms = tariffs.amended_terms(shipment, old.terms)._replace(
            own_due=old.terms.own_due, cancellation_fees=old.terms.cancellation_fees
        )
        dimensions = txn.timetable.resources.dimensions
        grows = terms.load_g > old.terms.load_g or any(
            terms.load_in(d) > old.terms.load_in(d) for d in dimensions
        )
        if grows and not by_operator:
            # What is added must itself be in time for the cut-off.
            tariffs.amended_terms(not_backdated(stated, txn.now), old.terms)
    check_charge(terms, amendment.max_charge)
    if old.is_held:
        holds.check_weight(txn, old.customer, terms.load_g - old.terms.load_g)
    promised = old.promised if terms.due == old.terms.due else terms.due
    router, latest = (
        txn.router(replace(old, terms=terms)),
        latest_accepted(promised, amendment.latest_arrival),
    )
    txn.release_room(old)
    try:
        route = asked_for(txn.timetable, amendment.legs) if amendment.legs else txn.route(old)
        if is_fixed := bool(amendment.legs or (terms.pinned and route)):
            router.admit(route, txn.room, latest)
        else:
            route = kept_or_best(txn, router, route, latest)
        if txn.policy.needs_advice(None if by_operator else old.customer) and not _is_accepted(
            txn, old, router, route, grows=grows
        ):
            if is_fixed:
                raise not_accepted()
            route = advised_route(txn, router, latest)
    except Refused:
        txn.restore_room(old)
        raise
    offer = router.offer(route, txn.room)
    promised = replan_by = max(promised, offer.arrival)
    if amendment.legs:
        replan_by = offer.arrival
    elif offer.legs == old.legs:
        replan_by = min(old.replan_by, promised)
    fee = present_fee(txn, old) if amendment.charge is None else 0.0
    new = agreed(txn, replace(old, terms=terms, legs=offer.legs, arrival=offer.arrival, waivers=(), fee=fee))
    amended = txn.put(replace(new, promised=promised, replan_by=replan_by), BookingChangeKind.AMENDED)
    use_freed_room(txn)
    return amended


def _is_accepted(txn: Transaction, old: Booking, router: Router, route: Route, *, grows: bool) -> bool:
    """A booking that is not advised may still be amended on its legs, if that adds neither load nor loss."""
    offer = router.offer(route, txn.room)
    if may_book(router.terms, offer, needs_advice=True):
        return True
    if grows or route != txn.route(old):
        return False
    return loss(router.terms, offer) <= loss(old.terms, txn.router(old).offer(route, txn.room))


def _amended(customer: str, old: BookedTerms, amendment: Amendment) -> Shipment:
    """The shipment as it was stated, with the amendment."""
    return Shipment(
        id="",
        customer=customer,
        origin=old.origin,
        destination=old.destination,
        product=old.product,
        weight_kg=old.weight_kg if amendment.weight_kg is None else amendment.weight_kg,
        ready=amendment.ready or _moment(old.ready),
        charge=old.charge if amendment.charge is None and old.own_charge else amendment.charge,
        due=_moment(old.due) if old.own_due else None,
        deadline=None if old.own_deadline is None else _moment(old.own_deadline),
        volume_m3=old.volume_m3 if amendment.volume_m3 is None else amendment.volume_m3,
        pieces=old.pieces,
        unserved_cost=old.unserved_cost,
        must_carry=old.must_carry,
        pinned=old.pinned,
        loads={**dict(old.loads), **amendment.loads},
    )


def _moment(instant: int) -> datetime:
    return datetime.fromtimestamp(instant, UTC)


@contextmanager
def _amending() -> Iterator[None]:
    """The shipment was valid when it was booked, so its faults come from the amendment or a newer tariff."""
    try:
        yield
    except InvalidInputError as error:
        for fault in error.faults:
            if fault.path[0] in ("origin", "destination", "product"):
                cause = f"it is not offered on the day when it is ready: {fault.message}"
                raise Refused(RefusalReason.NOT_OFFERED, cause) from None
        to_amend: dict[FaultPath, FaultPath] = {("pieces",): ("weight_kg",), ("due",): ("ready",)}
        faults = (replace(each, path=to_amend.get(each.path, each.path)) for each in error.faults)
        raise InvalidInputError(faults) from None
