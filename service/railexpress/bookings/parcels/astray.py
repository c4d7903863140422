"""The events of freight that has left its itinerary. Each gives None if it says nothing new."""

from dataclasses import replace

from railexpress.bookings.domain.booking import Booking, BookingChangeKind
from railexpress.bookings.domain.events import Sighting
from railexpress.bookings.parcels import scans
from railexpress.bookings.parcels.claims import Claim, Step
from railexpress.bookings.parcels.resuming import resume
from railexpress.common.clock import round_up
from railexpress.common.names import names_at, quoted, some_of


def lost(claim: Claim) -> Step | None:
    booking = claim.booking
    if booking.lost:
        return None
    claim.require_undelivered()
    _require_on_hand(claim, "lost")
    claim.txn.put(replace(booking.without_legs(), cancelled=True, lost=True), BookingChangeKind.CANCELLED)
    return Step(claim.event.station)


def delivered_by_other_means(claim: Claim) -> Step | None:
    booking = claim.booking
    if booking.by_other_means:
        return scans.delivered(claim)
    claim.require_undelivered()
    station = claim.station_among("delivered", booking.terms.destination)
    claim.require_ready("delivered")
    claim.require_after_last_scan("delivered")
    settled = replace(booking.without_legs(), by_other_means=True).delivered_at(claim.time)
    claim.txn.put(settled, BookingChangeKind.SCANNED)
    return Step(station, seen_at=claim.time)


def found(claim: Claim) -> Step | None:
    booking, txn, here = claim.booking, claim.txn, Sighting(claim.event.station, claim.time)
    ridden = _legs_to(booking, here)
    if _is_known_there(booking, here, ridden):
        return None
    if (seen := booking.last_seen) and _is_overtaken(here, seen, booking.terms.origin):
        claim.warnings.append(f"it has been seen since, at {claim.where(seen)}")
        return None
    claim.require_undelivered()
    if here.station != booking.terms.origin:
        _require_on_hand(claim, f"at {quoted(here.station)}")
    claim.require_after_last_scan("found")
    if here.station == booking.terms.destination:
        claim.require_ready("delivered")
        has_ridden = booking.arrival and booking.legs and booking.legs[-1].departure < here.time
        arrived = booking.delivered_at(here.time) if has_ridden else booking.found_at_destination(here.time)
        txn.put(arrived, BookingChangeKind.SCANNED)
    elif (minutes := _minutes_by_road(claim)) is not None:
        by_road = replace(booking.without_legs(), found=here, arrival=round_up(here.time) + 60 * minutes)
        txn.put(by_road, BookingChangeKind.SCANNED)
    elif ridden is None or not txn.timetable.published.knows(booking):
        resume(txn, _starting_at(booking, here), 0)
        _warn_of_roads(claim)
    else:
        resume(
            txn, replace(booking, scanned_legs=ridden, unloaded_legs=ridden, scanned_delivery=None), ridden
        )
    return Step(here.station, seen_at=here.time)


def _is_overtaken(here: Sighting, seen: Sighting, origin: str) -> bool:
    """Whether a later scan has come first. Freight is nowhere else before it is at its origin."""
    return here.time < seen.time and (seen.station != origin or here.station == origin)


def _warn_of_roads(claim: Claim) -> None:
    """No itinerary begins with a road between two stations, though that may be the better way on."""
    booking, schedule = claim.txn.get(claim.booking.key), claim.txn.timetable.schedule
    if booking.found and (booking.stranded or booking.lateness):
        roads, start = schedule.roads, schedule.location_numbers.get(booking.start, -1)
        ends = roads.destination[(roads.origin == start) & (roads.destination < schedule.station_count)]
        if len(ends):
            claim.warnings.append(
                f"only trains from {quoted(booking.start)} were tried; if you take it by road to "
                f"{some_of(names_at(schedule.locations, ends))}, record it as found there"
            )


def _require_on_hand(claim: Claim, done: str) -> None:
    """Freight may be handed in before its ready time."""
    if not claim.booking.received:
        claim.require_ready(done)
    claim.require_after_last_scan(done)


def _legs_to(booking: Booking, here: Sighting) -> int | None:
    """How many of its legs have brought it here. None if its itinerary does not explain that."""
    for count in range(len(booking.legs), 0, -1):
        leg = booking.legs[count - 1]
        if leg.to_station == here.station and (leg.arrival <= here.time or count <= booking.seen_unloadings):
            return count
    is_at_start = here.station == booking.start and not (booking.lost or booking.ends_off_trains)
    return 0 if is_at_start else None


def _is_known_there(booking: Booking, here: Sighting, ridden: int | None) -> bool:
    """Whether it was last seen here, and is not taken to have left since."""
    if booking.scanned_delivery is not None:
        return here.station == booking.terms.destination
    if not booking.last_seen or booking.last_seen.station != here.station:
        return False
    if booking.arrival and ridden in (None, len(booking.legs)):
        return booking.whereabouts == here.station and here.time <= booking.arrival
    return ridden == booking.scanned_legs and all(leg.departure >= here.time for leg in booking.legs[ridden:])


def _minutes_by_road(claim: Claim) -> int | None:
    """From where it is found to its destination, if that is a place with a road link from there."""
    schedule, terms, station = claim.txn.timetable.schedule, claim.booking.terms, claim.event.station
    if station == terms.origin:
        return None
    start, end = (schedule.location_numbers.get(name, -1) for name in (station, terms.destination))
    cause = f"cannot go on from the place {quoted(station)}; record it as found at a station"
    claim.require(start < schedule.station_count, cause)
    link = schedule.roads.links.get((start, end)) if end >= schedule.station_count else None
    return link[0] if link else None


def _starting_at(booking: Booking, here: Sighting) -> Booking:
    """With only the legs that it was to ride from here on, if there are any."""
    first = next((at for at, leg in enumerate(booking.legs) if leg.from_station == here.station), None)
    anew = replace(booking.without_legs(), found=None if here.station == booking.terms.origin else here)
    return anew if first is None else replace(anew, legs=booking.legs[first:], arrival=booking.arrival)
