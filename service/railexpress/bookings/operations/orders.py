"""Orders: quoting and cancelling, and what booking and amending share."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from itertools import islice

from railexpress.bookings.domain import billing
from railexpress.bookings.domain.alternatives import Alternative, choose
from railexpress.bookings.domain.booking import (
    BookedTerms,
    Booking,
    BookingChangeKind,
    BookingKey,
    BookingState,
)
from railexpress.bookings.domain.errors import WrongStateError
from railexpress.bookings.domain.refusals import RefusalReason, Refused
from railexpress.bookings.operations.acceptance import may_book, not_accepted
from railexpress.bookings.operations.stranded import use_freed_room
from railexpress.bookings.operations.transaction import LedgerState, Transaction
from railexpress.bookings.timetable.live import LiveTimetable
from railexpress.bookings.timetable.routing import Offer, Router
from railexpress.common.arrays import Longs
from railexpress.common.clock import round_up
from railexpress.common.faults import Fault, FaultPath, InvalidInputError
from railexpress.common.names import quoted
from railexpress.model.inputs.shipments import Shipment
from railexpress.model.schedule.resources import Route
from railexpress.solvers import BestRoutes

MOST_OFFERS = 50
_ROUNDING = 1e-9
"""The share by which a scan's cost may exceed the appraisal's."""
_SPARE = 2
"""How many more alternatives a scan lists than are wanted, as some turn out to be none."""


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
    hold_s: float | None = None


def quote(
    state: LedgerState, now: float, shipment: Shipment, limit: int, *, needs_advice: bool = False
) -> tuple[BookedTerms, list[Offer]]:
    """Raises Refused if there is no offer."""
    with faults_at(("shipment",)):
        router = Router(state.timetable, state.timetable.published.tariffs.terms(shipment), now)
    return router.terms, offers_for(router, state.room, limit, needs_advice=needs_advice)


def offers_for(router: Router, room: Longs, limit: int, *, needs_advice: bool) -> list[Offer]:
    """The best offer, and then alternatives to it. Raises Refused if there is none."""
    has_working_rules = router.timetable.schedule.has_working_rules
    # Under the working rules, the exact costs may rank the first few otherwise than the scan does.
    found = router.best(room, limit if has_working_rules else 1)
    offers: dict[Route, Offer] = {}

    def can_book(route: Route) -> bool:
        """It notes the route's offer. An alternative's own calls may compete under the working rules."""
        if violation := next(router.violations(route), None):
            raise AssertionError(f"the search found an itinerary that breaks a rule: {violation}")
        try:
            if has_working_rules and route not in found:
                router.check_room(route, room)
        except Refused:
            return False
        offers[route] = router.offer(route, room)
        return may_book(router.terms, offers[route], needs_advice=needs_advice)

    if (best := next(filter(can_book, found), None)) is None and has_working_rules:
        best = next(filter(can_book, found := router.best(room, MOST_OFFERS)), None)
    if best is None:
        raise not_accepted()
    most_cost = router.terms.charge if needs_advice else math.inf
    others = _alternatives(router, room, found, best, most_cost, limit - 1, can_book) if limit > 1 else []
    return [offers[route] for route in (best, *others)]


def _alternatives(
    router: Router,
    room: Longs,
    found: BestRoutes,
    best: Route,
    most_cost: float,
    count: int,
    can_book: Callable[[Route], bool],
) -> list[Route]:
    """From the scan that `found` the best route. `most_cost` only spares it routes that cannot be booked."""
    minute, query = router.timetable.clock.minute, router.query()

    def judged(route: Route) -> Alternative:
        return Alternative(minute(router.arrival(route) or 0), minute(router.setting_out(route)), route)

    per_kg = most_cost * 1000 / query.weight_g * (1 + _ROUNDING)
    first, others = judged(best), list(map(Alternative._make, found.alternatives(per_kg, count + _SPARE)))
    chosen = choose(first, others, query.due, count, can_book)
    if others and others[0].arrival < min(each.arrival for each in (first, *chosen)):
        # The scan's earliest cannot be booked, and may have hidden the earliest that can.
        by_arrival = router.search(query.earliest_after(query.ready), room, MOST_OFFERS)
        others += map(judged, islice(filter(can_book, by_arrival), 1))
        chosen = choose(first, sorted(others), query.due, count, can_book)
    return [each.route for each in chosen]


def cancel(txn: Transaction, key: BookingKey) -> Booking:
    booking = txn.get(key)
    state = booking.state(txn.now)
    if state == BookingState.CANCELLED:
        return booking
    if not booking.can_be_cancelled(txn.now):
        cause = "still aboard" if booking.stranded else state
        raise WrongStateError(f"the booking {quoted(booking.reference)} is {cause}, and cannot be cancelled")
    return give_up(txn, booking, BookingChangeKind.CANCELLED)


def give_up(txn: Transaction, booking: Booking, change: BookingChangeKind) -> Booking:
    """Cancels it for its fee, and offers its room to stranded freight."""
    fee = present_fee(txn, booking, no_show=change == BookingChangeKind.NO_SHOW)
    cancelled = txn.put(replace(booking.given_up(txn.now), fee=fee), change)
    use_freed_room(txn)
    return cancelled


def present_fee(txn: Transaction, booking: Booking, *, no_show: bool = False) -> float:
    """For cancelling it now."""
    fee = billing.no_show_fee if no_show else billing.cancellation_fee
    return fee(booking, txn.timetable.published.hand_in(booking.terms, booking.legs), txn.now)


def agreed(txn: Transaction, booking: Booking) -> Booking:
    """With its present hand-in time as the one to which the notice of a cancellation counts at least."""
    if not booking.terms.cancellation_fees:
        return booking
    return replace(booking, agreed_hand_in=txn.timetable.published.hand_in(booking.terms, booking.legs) or 0)


def not_backdated(shipment: Shipment, now: float) -> Shipment:
    """An earlier ready time would pass a cut-off that has gone by, and make the railway late already."""
    if shipment.ready.timestamp() >= now:
        return shipment
    return replace(shipment, ready=datetime.fromtimestamp(round_up(now), UTC))


def check_charge(terms: BookedTerms, most: float | None) -> None:
    """The binary 147.20000000000002 does not exceed 147.2. A client may have kept only 14 digits."""
    if most is not None and not terms.charge <= most * (1 + 1e-13):
        raise Refused(RefusalReason.CHARGE_TOO_HIGH, f"the charge is {terms.charge:.14g}")


def latest_accepted(promised: int, accepted: datetime | None) -> float:
    return promised if accepted is None else max(promised, accepted.timestamp())


def kept_or_best(txn: Transaction, router: Router, route: Route, latest: float) -> Route:
    if route:
        with suppress(Refused):
            router.admit(route, txn.room, latest)
            return route
    route = router.best(txn.room, latest=latest)[0]
    router.admit(route, txn.room, latest)
    return route


def advised_route(txn: Transaction, router: Router, latest: float) -> Route:
    """For a customer who may book only what is advised: the best such route in time. Raises Refused."""
    in_time = (
        router.offer(each, txn.room) for each in router.search(router.query(latest), txn.room, MOST_OFFERS)
    )
    advised = (each for each in in_time if may_book(router.terms, each, needs_advice=True))
    offer = next(advised, None) or offers_for(router, txn.room, 1, needs_advice=True)[0]
    router.admit(route := txn.timetable.published.route(offer.legs), txn.room, latest)
    return route


def asked_for(timetable: LiveTimetable, rides: Sequence[Ride]) -> Route:
    schedule, index, route = timetable.schedule, timetable.index, []
    for number, ride in enumerate(rides, 1):
        run = timetable.record.present_name((ride.train, ride.service_date.isoformat()))
        calls, ends = index.calls(*run), []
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
                raise Refused(
                    RefusalReason.BAD_ITINERARY, f"{named} {cause}{timetable.record.alias_hint(run)}"
                )
            ends.append(call)
            calls = range(call + 1, calls.stop)
        route.append((ends[0], ends[1]))
    return tuple(route)


@contextmanager
def faults_at(path: FaultPath) -> Iterator[None]:
    try:
        yield
    except InvalidInputError as error:
        raise InvalidInputError(Fault((*path, *each.path), each.message) for each in error.faults) from None
