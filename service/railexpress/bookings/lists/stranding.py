"""Why a stranded booking has no way on."""

from railexpress.bookings.domain.booking import Booking
from railexpress.bookings.domain.refusals import RefusalReason, Refused
from railexpress.bookings.operations.transaction import LedgerState
from railexpress.bookings.timetable.routing import Router


def why_stranded(state: LedgerState, booking: Booking, now: float) -> Refused:
    """The refusal that the same freight would get from where it waits, once it is there."""
    timetable, terms = state.timetable, booking.onward_terms._replace(origin=booking.whereabouts)
    number = timetable.schedule.location_numbers
    if terms.origin not in number or terms.destination not in number:
        return Refused(RefusalReason.NO_CONNECTION, "the timetable no longer has both ends of its journey")
    if terms.deadline is not None and terms.deadline < now:
        return Refused(RefusalReason.MISSES_DEADLINE, "its deadline has passed")
    if booking.legs:
        transfer_s = 60 * timetable.schedule.station_transfer_min.item(number[terms.origin])
        terms = terms._replace(ready=booking.legs[-1].arrival + transfer_s)
    try:
        Router(timetable, terms, max(now, booking.not_before)).best(state.room)
    except Refused as refusal:
        if refusal.reason == RefusalReason.NO_CONNECTION:
            return Refused(refusal.reason, "no itinerary leads from where it waits to its destination")
        return refusal
    cause = "every way on loads too soon for the notice, or needs a transfer that the rules do not allow"
    return Refused(RefusalReason.BAD_ITINERARY, cause)
