"""The events of freight on its itinerary. Each gives None if it says nothing new."""

from dataclasses import replace

from railexpress.bookings.domain.booking import Booking, BookingChangeKind
from railexpress.bookings.domain.events import EventKind
from railexpress.bookings.operations.orders import give_up
from railexpress.bookings.operations.rescue import Rescue
from railexpress.bookings.parcels.claims import Claim, Event, Step
from railexpress.bookings.timetable.reach import NEVER, soonest_from
from railexpress.common.names import quoted

_EARLIEST_LOADING_S = 12 * 3600
"""A wagon may be loaded well before its time. Any sooner than this, it is that of another day's run."""
_EARLIEST_ARRIVAL_MIN = 15
"""How far ahead of its times a train is believed to be, if the ledger's time for it to leave has not come."""


def on_present_legs(claim: Claim) -> Event | None:
    """What an event means that names a step which the booking once had, as an older list gave it.

    It is None if the freight has since been seen off that itinerary, so that the scan has come late.
    """
    booking, event = claim.booking, claim.event
    if event.kind not in (EventKind.RECEIVED, EventKind.LOADED, EventKind.UNLOADED) or not event.station:
        return event
    if _has_step(booking, event) or not any(_has_step(each, event) for each in claim.versions):
        return event
    if _has_step(booking, unnumbered := replace(event, leg=None)):
        return unnumbered
    if not (booking.found or booking.by_other_means):
        return event
    claim.warnings.append(
        f"it has left the itinerary that had this step at {quoted(event.station)}; "
        "if it is there now, record it as found"
    )
    return None


def _has_step(booking: Booking, event: Event) -> bool:
    if event.kind == EventKind.RECEIVED:
        return event.station in _hand_in_locations(booking)
    ends = (leg.from_station if event.kind == EventKind.LOADED else leg.to_station for leg in booking.legs)
    return any(end == event.station and event.leg in (None, leg) for leg, end in enumerate(ends, 1))


def received(claim: Claim) -> Step | None:
    booking = claim.booking
    station = claim.station_among("handed in", *_hand_in_locations(booking))
    seen = booking.last_seen
    has_set_out = booking.found or booking.scanned_legs or booking.scanned_delivery is not None
    if has_set_out or (seen and station in (seen.station, booking.start)):
        return None
    claim.require_after_last_scan("received")
    _warn_if_left(claim, 0)
    return Step(station, seen_at=claim.time)


def loaded(claim: Claim) -> Step | None:
    booking, legs = claim.booking, claim.booking.legs
    if booking.scanned_delivery is not None and not (legs or claim.event.station):
        return None
    arrived = max(sum(leg.arrival <= claim.time for leg in legs[:-1]), booking.unloaded_legs)
    at = _leg(claim, "loaded", [leg.from_station for leg in legs], min(arrived, len(legs) - 1))
    if at < booking.scanned_legs:
        return None
    leg = legs[at]
    # A loading that is entered only after the ride is over took place by the departure.
    seen_at = leg.departure if claim.event.time is None and claim.time > leg.arrival else claim.time
    claim.require_after_last_scan("loaded")
    cause = f"cannot be loaded on leg {at + 1} so long before that loads, at {claim.told(leg.loading_start)}"
    claim.require(claim.time >= leg.loading_start - _EARLIEST_LOADING_S, cause)
    if at > booking.seen_unloadings:
        _require_departure(claim, at - 1, f"loaded on leg {at + 1}")
    claim.txn.put(replace(booking, scanned_legs=at + 1), BookingChangeKind.SCANNED)
    return Step(leg.from_station, at + 1, seen_at)


def unloaded(claim: Claim) -> Step | None:
    booking, legs = claim.booking, claim.booking.legs
    left = sum(leg.departure < claim.time for leg in legs)
    at = _leg(claim, "unloaded", [leg.to_station for leg in legs], max(left - 1, 0))
    if at < booking.seen_unloadings:
        return None
    _require_departure(claim, at, "unloaded")
    claim.require_after_last_scan("unloaded")
    scanned = replace(booking, scanned_legs=at + 1, unloaded_legs=at + 1)
    if booking.arrival and at + 1 == len(legs) and booking.whereabouts == booking.terms.destination:
        # The minutes that staff need to scan a train's freight are no delay.
        arrival = min(booking.arrival, claim.time)
        scanned = replace(scanned, scanned_delivery=arrival, arrival=arrival)
    claim.txn.put(scanned, BookingChangeKind.SCANNED)
    _warn_if_left(claim, at + 1)
    return Step(legs[at].to_station, at + 1, claim.time)


def delivered(claim: Claim) -> Step | None:
    """With a time, it corrects an earlier scan's."""
    booking, stated = claim.booking, claim.event.time
    hint = "record it as found, or as delivered by other means"
    claim.require(not booking.stranded, f"is stranded; {hint}")
    station = claim.station_among("delivered", booking.terms.destination)
    at = int(stated.timestamp()) if stated else claim.time
    if booking.handed_over and (not stated or at == booking.scanned_delivery):
        return None
    claim.require_ready("delivered")
    if not booking.handed_over:
        claim.require_after_last_scan("delivered")
    if booking.legs and at <= (departure := booking.legs[-1].departure):
        cause = f"cannot be delivered before its last train leaves, at {claim.told(departure)}"
        claim.require(_could_be_at(claim, station), f"{cause}; if it went another way, {hint}")
    claim.txn.put(booking.delivered_at(at), BookingChangeKind.SCANNED)
    return Step(station, seen_at=claim.time)


def no_show(claim: Claim) -> Step:
    booking = claim.booking
    station = claim.station_among("handed in", *_hand_in_locations(booking))
    claim.require(not booking.received, "has been scanned")
    give_up(claim.txn, booking, BookingChangeKind.NO_SHOW)
    return Step(station)


def missed_loading(claim: Claim) -> Step | None:
    booking, event, txn = claim.booking, claim.event, claim.txn
    if _repeats_missed_loading(claim):
        return None
    claim.require(not booking.stranded, "is stranded")
    claim.require(booking.scanned_delivery is None, "has been delivered")
    legs = booking.legs
    begun = sum(leg.loading_start < txn.now for leg in legs)
    at = _leg(claim, "loaded", [leg.from_station for leg in legs], max(begun - 1, 0))
    claim.require(at >= booking.scanned_legs, f"was scanned aboard leg {at + 1}")
    claim.require(at <= max(begun, booking.scanned_legs), f"is not yet loaded on leg {at}")
    not_before = max(booking.not_before, legs[at].loading_start + 60)
    Rescue(txn, replace(booking, not_before=not_before), at).reroute()
    return Step(event.station or legs[at].from_station, at + 1)


def _repeats_missed_loading(claim: Claim) -> bool:
    """Whether its last event says the same, and its new loading has not begun.

    An event that names only its leg means the leg as it now is, which may be missed in advance.
    """
    booking, event, last = claim.booking, claim.event, claim.booking.last_event
    if not last or last.kind != EventKind.MISSED_LOADING or (event.leg and not event.station):
        return False
    is_same = event.station in ("", last.station) and event.leg in (None, last.leg)
    return is_same and all(leg.loading_start >= claim.time for leg in booking.legs[last.leg - 1 :])


def _hand_in_locations(booking: Booking) -> list[str]:
    return [booking.terms.origin, *(leg.from_station for leg in booking.legs[:1] if not booking.found)]


def _leg(claim: Claim, done: str, stations: list[str], by_clock: int) -> int:
    """The position of the leg that the event means, given the station at which it would be on each."""
    booking, event = claim.booking, claim.event
    claim.require(stations, "is stranded" if booking.stranded else "has no train to ride")
    if event.leg:
        claim.station_among(f"{done} on leg {event.leg}", stations[event.leg - 1])
        there = [event.leg - 1]
    else:
        claim.station_among(done, *stations)
        there = [at for at, station in enumerate(stations) if event.station in ("", station)]
    there.sort(key=lambda at: abs(at - by_clock))
    on_its_run = [at for at in there if event.may_mean(booking.legs[at])]
    leg = booking.legs[there[0]]
    cause = f"is to go on {quoted(leg.train)} of {leg.service_date}, which is not the train of this event"
    claim.require(on_its_run, f"{cause}; it may have been rerouted")
    return on_its_run[0]


def _warn_if_left(claim: Claim, at: int) -> None:
    """Nothing tells a late train, or a scan that has come late, from freight that has missed this leg."""
    for leg in claim.booking.legs[at : at + 1]:
        if leg.departure < claim.time:
            claim.warnings.append(
                f"its train {quoted(leg.train)} was to leave at {claim.told(leg.departure)}; "
                "if that has left without it, record a missed loading"
            )


def _require_departure(claim: Claim, at: int, done: str) -> None:
    leg = claim.booking.legs[at]
    cause = f"cannot be {done} before leg {at + 1} has left, at {claim.told(leg.departure)}"
    claim.require(claim.time > leg.departure or _could_be_at(claim, leg.to_station), cause)


def _could_be_at(claim: Claim, location: str) -> bool:
    """Staff may have put it on earlier trains, and a train may be less late than was reported."""
    timetable, terms = claim.txn.timetable, claim.booking.onward_terms
    number, clock = timetable.schedule.location_numbers, timetable.clock
    if not (terms.origin in number and location in number):
        return False
    start = number[terms.origin], clock.minute(terms.ready)
    soonest = soonest_from(timetable.schedule, timetable.published.schedule, *start, _EARLIEST_ARRIVAL_MIN)
    minute = soonest.item(number[location])
    return minute < NEVER and claim.time > clock.instant(minute)
