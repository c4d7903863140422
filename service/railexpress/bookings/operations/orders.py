"""What customers do: quote, book, amend and cancel."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime

from railexpress.bookings.domain.booking import (
    BookedTerms,
    Booking,
    BookingChangeKind,
    BookingKey,
    BookingState,
)
from railexpress.bookings.domain.errors import WrongStateError
from railexpress.bookings.domain.refusals import RefusalReason, Refused
from railexpress.bookings.operations.transaction import LedgerState, Transaction
from railexpress.bookings.timetable.live import LiveTimetable
from railexpress.bookings.timetable.routing import Offer, Router
from railexpress.common.faults import Fault, FaultPath, InvalidInputError
from railexpress.common.names import quoted
from railexpress.model.inputs.shipments import Shipment
from railexpress.model.schedule.resources import Route


@dataclass(frozen=True, kw_only=True)
class Ride:
    """A leg as a caller asks for it. A time that is given must be the run's present one."""

    train: str
    service_date: date
    from_station: str
    to_station: str
    departure: datetime | None = None
    arrival: datetime | None = None


@dataclass(frozen=True, kw_only=True)
class Order:
    shipment: Shipment
    legs: Sequence[Ride] = ()
    latest_arrival: datetime | None = None
    max_charge: float | None = None
    only_if_advised: bool = False


@dataclass(frozen=True, kw_only=True)
class Amendment:
    weight_kg: float | None = None
    ready: datetime | None = None
    volume_m3: float | None = None
    charge: float | None = None
    legs: Sequence[Ride] = ()
    latest_arrival: datetime | None = None


def quote(state: LedgerState, now: float, shipment: Shipment, limit: int) -> tuple[BookedTerms, list[Offer]]:
    """Raises Refused if there is no offer."""
    with _faults_at(("shipment",)):
        router = Router(state.timetable, state.timetable.published.terms(shipment), now)
    routes = router.best(state.room, limit)
    for route in routes:
        if violation := next(router.violations(route), None):
            raise AssertionError(f"the search found an itinerary that breaks a rule: {violation}")
    return router.terms, list(map(router.offer, routes))


class OrderBatch:
    """Orders of one customer, taken in turn. An order that could not be read is given as its faults."""

    def __init__(
        self, customer: str, orders: Sequence[Order | InvalidInputError], all_or_nothing: bool
    ) -> None:
        self._customer, self._orders, self._all_or_nothing = customer, orders, all_or_nothing
        self._searched_on: LedgerState | None = None
        self._found: dict[int, Route | Refused] = {}

    @property
    def needs_search(self) -> bool:
        return any(isinstance(order, Order) and not order.legs for order in self._orders)

    def search_ahead(self, state: LedgerState, now: float) -> None:
        """Searches before the ledger is locked, so that `book` need only check what was found."""
        with suppress(InvalidInputError):
            self.book(Transaction(state, now))
        self._searched_on = state

    def book(self, txn: Transaction) -> list[Booking | Refused]:
        results: list[Booking | Refused] = []
        faults: list[Fault] = []
        as_searched = self._searched_on is txn.state
        for position, order in enumerate(self._orders):
            try:
                if isinstance(order, InvalidInputError):
                    raise order
                results.append(self._book(txn, position, order, as_searched))
            except Refused as refusal:
                results.append(refusal)
                as_searched = as_searched and not isinstance(self._found.get(position), tuple)
            except InvalidInputError as error:
                faults += error.faults
                results.append(Refused(RefusalReason.INVALID, "; ".join(map(str, error.faults))))
        refused = [position for position, result in enumerate(results) if isinstance(result, Refused)]
        if not (self._all_or_nothing and refused):
            return results
        if faults:
            raise InvalidInputError(faults)
        txn.discard()
        because = Refused(RefusalReason.BATCH_REFUSED, f"orders[{refused[0]}] of its batch was refused")
        return [result if isinstance(result, Refused) else because for result in results]

    def _book(self, txn: Transaction, position: int, order: Order, as_searched: bool) -> Booking:
        key = self._customer, order.shipment.id
        if txn.find(key):
            cause = f"customer {quoted(key[0])} already has a booking with the reference {quoted(key[1])}"
            raise Refused(RefusalReason.DUPLICATE_REFERENCE, cause)
        with _faults_at(("orders", position, "shipment")):
            terms = txn.timetable.published.terms(order.shipment)
        if order.max_charge is not None and not terms.charge <= order.max_charge:
            raise Refused(RefusalReason.CHARGE_TOO_HIGH, f"the charge is {terms.charge:.12g}")
        router, latest = Router(txn.timetable, terms, txn.now), _latest(terms.due, order.latest_arrival)
        if order.legs:
            router.admit(route := _asked_for(txn.timetable, order.legs), txn.room, latest)
        else:
            route = self._search(txn, position, router, latest, as_searched)
        offer = router.offer(route)
        if order.only_if_advised and not offer.accept:
            raise Refused(RefusalReason.NOT_ADVISED, "its charge does not cover its cost and its bid price")
        promised = max(terms.due, offer.arrival)
        booking = Booking(
            customer=key[0],
            reference=key[1],
            terms=terms,
            promised=promised,
            legs=offer.legs,
            arrival=offer.arrival,
        )
        return txn.put(booking, BookingChangeKind.BOOKED)

    def _search(
        self, txn: Transaction, position: int, router: Router, latest: float, as_searched: bool
    ) -> Route:
        found = self._found.get(position)
        if isinstance(found, Refused) and as_searched:
            raise found
        same_calls = self._searched_on and self._searched_on.timetable is txn.timetable
        try:
            kept = found if isinstance(found, tuple) and same_calls else ()
            route = self._found[position] = _kept_or_best(txn, router, kept, latest)
        except Refused as refusal:
            self._found.setdefault(position, refusal)
            raise
        return route


def amend(txn: Transaction, key: BookingKey, amendment: Amendment) -> Booking:
    """Raises Refused with the transaction as it was."""
    old = txn.get(key)
    state = old.state(txn.now)
    stranded_at_origin = state == BookingState.STRANDED and not old.legs and txn.is_live(old)
    if state != BookingState.BOOKED and not stranded_at_origin:
        raise WrongStateError(f"the booking {quoted(old.reference)} is {state}, and cannot be amended")
    terms = _amended(txn.timetable, old.terms, amendment)
    promised = old.promised if terms.due == old.terms.due else terms.due
    router, latest = txn.router(replace(old, terms=terms)), _latest(promised, amendment.latest_arrival)
    txn.release_room(old)
    try:
        route = _asked_for(txn.timetable, amendment.legs) if amendment.legs else txn.route(old)
        if amendment.legs or (terms.pinned and route):
            router.admit(route, txn.room, latest)
        else:
            route = _kept_or_best(txn, router, route, latest)
    except Refused:
        txn.restore_room(old)
        raise
    offer = router.offer(route)
    new = replace(old, terms=terms, legs=offer.legs, arrival=offer.arrival, waivers=())
    return txn.put(replace(new, promised=max(promised, offer.arrival)), BookingChangeKind.AMENDED)


def cancel(txn: Transaction, key: BookingKey) -> Booking:
    booking = txn.get(key)
    state = booking.state(txn.now)
    if state == BookingState.CANCELLED:
        return booking
    aboard = state == BookingState.STRANDED and booking.legs and booking.legs[-1].arrival > txn.now
    if aboard or state not in (BookingState.BOOKED, BookingState.STRANDED):
        cause = "still aboard" if aboard else state
        raise WrongStateError(f"the booking {quoted(booking.reference)} is {cause}, and cannot be cancelled")
    return txn.put(replace(booking, cancelled=True, legs=(), arrival=None), BookingChangeKind.CANCELLED)


def _amended(timetable: LiveTimetable, old: BookedTerms, amendment: Amendment) -> BookedTerms:
    """The new terms, at the old rate. The due time stays unless the ready time moves it."""

    def moment(instant: int | None) -> datetime | None:
        return None if instant is None else datetime.fromtimestamp(instant, UTC)

    ready = amendment.ready or datetime.fromtimestamp(old.ready, UTC)
    charge = old.charge if amendment.charge is None and old.own_charge else amendment.charge
    shipment = Shipment(
        id="",
        origin=old.origin,
        destination=old.destination,
        product=old.product,
        weight_kg=old.weight_kg if amendment.weight_kg is None else amendment.weight_kg,
        ready=ready,
        charge=charge,
        due=moment(old.due) if old.own_due or ready.timestamp() == old.ready else None,
        deadline=moment(old.own_deadline),
        volume_m3=old.volume_m3 if amendment.volume_m3 is None else amendment.volume_m3,
        pieces=old.pieces,
        unserved_cost=old.unserved_cost,
        must_carry=old.must_carry,
        pinned=old.pinned,
    )
    with _amending():
        terms = timetable.published.terms(shipment, old if charge is None else None)
    return terms._replace(own_due=old.own_due)


def _latest(promised: int, accepted: datetime | None) -> float:
    return promised if accepted is None else max(promised, accepted.timestamp())


def _kept_or_best(txn: Transaction, router: Router, route: Route, latest: float) -> Route:
    if route:
        with suppress(Refused):
            router.admit(route, txn.room, latest)
            return route
    route = router.best(txn.room, latest=latest)[0]
    router.admit(route, txn.room, latest)
    return route


def _asked_for(timetable: LiveTimetable, rides: Sequence[Ride]) -> Route:
    schedule, index, route = timetable.schedule, timetable.index, []
    for number, ride in enumerate(rides, 1):
        calls, ends = index.calls(ride.train, ride.service_date.isoformat()), []
        for station, moment, times in (
            (ride.from_station, ride.departure, schedule.departure),
            (ride.to_station, ride.arrival, schedule.arrival),
        ):
            call = first = index.call(calls, station)
            if moment is not None:
                call = index.call_at(calls, station, times, schedule.clock.minute(moment.timestamp()))
            if call is None:
                named = f"leg {number}: {quoted(ride.train)} of {ride.service_date} at {quoted(station)}"
                cause = "is not in the timetable" if first is None else "is now at another time"
                raise Refused(RefusalReason.BAD_ITINERARY, f"{named} {cause}")
            ends.append(call)
            calls = range(call + 1, calls.stop)
        route.append((ends[0], ends[1]))
    return tuple(route)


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


@contextmanager
def _faults_at(path: FaultPath) -> Iterator[None]:
    try:
        yield
    except InvalidInputError as error:
        raise InvalidInputError(Fault((*path, *each.path), each.message) for each in error.faults) from None
