"""What a feed's new times mean for the bookings on its runs."""

from collections.abc import Iterable
from dataclasses import replace

from railexpress.bookings.domain.booking import Booking, BookingChangeKind
from railexpress.bookings.operations.transaction import Transaction
from railexpress.bookings.timetable.live import LiveTimetable
from railexpress.bookings.timetable.routing import Router
from railexpress.model.results.types import ViolationKind
from railexpress.model.schedule.call_index import RunName


def decisive_runs(bookings: Iterable[Booking], damped: LiveTimetable, latest: LiveTimetable) -> set[RunName]:
    """The runs of each booking that could make its loadings and its deadline by only one of the two."""
    runs = set[RunName]()
    for booking in bookings:
        if not booking.stranded and booking.scanned_delivery is None:
            route = damped.published.route(booking.legs)
            found = [
                [each[:2] for each in Router(timetable, booking.onward_terms, 0).violations(route)]
                for timetable in (damped, latest)
            ]
            if found[0] != found[1]:
                runs.update(leg[:2] for leg in booking.legs)
    return runs


def with_loadings_made(txn: Transaction, booking: Booking) -> Booking:
    """The booking, with each loading begun that the feed has moved into the past while the freight was there.

    A rescue would otherwise take freight that was waiting on the platform to have missed an early train.
    """
    route, schedule = txn.route(booking), txn.timetable.schedule
    planned_at = booking.created if booking.last_change == BookingChangeKind.RETIMED else booking.updated
    legs = list(booking.legs)
    for number, (board, _) in enumerate(route):
        start = schedule.clock.instant(schedule.loading_start.item(board))
        if max(planned_at, booking.not_before) <= start < txn.now <= legs[number].loading_start:
            found = (each[:2] for each in txn.router(booking).violations(route))
            if (number, ViolationKind.MISSED_LOADING) not in found and not booking.is_held:
                legs[number] = legs[number]._replace(loading_start=start)
    return booking if tuple(legs) == booking.legs else replace(booking, legs=tuple(legs))
