"""A booking's slack, and the bookings that are stranded, late or at risk."""

from collections.abc import Callable, Iterator, Sequence
from heapq import nsmallest
from operator import itemgetter
from typing import NamedTuple

from railexpress.bookings.domain.booking import Booking, BookingState
from railexpress.bookings.timetable.published import PublishedTimetable

_BETWEEN_PAUSES = 1_000
_SETTLED = BookingState.DELIVERED, BookingState.CANCELLED

_Ranked = list[tuple[tuple[object, ...], Booking]]


class Slack(NamedTuple):
    """The time to spare at the transfer to a booking's leg of this position. The least is the worst."""

    seconds: int
    loading_start: int
    leg: int


def least_slack(booking: Booking, published: PublishedTimetable, now: float) -> Slack | None:
    """Of the transfers whose loading has neither begun nor been scanned. A stranded booking has none."""
    legs, least = booking.legs, None
    for leg in range(max(1, booking.scanned_legs), len(legs) if booking.arrival is not None else 0):
        off, on = legs[leg - 1], legs[leg]
        if on.loading_start >= now and (needed_s := published.transfer_s(off, on)) is not None:
            slack = Slack(on.loading_start - off.arrival - needed_s, on.loading_start, leg)
            least = min(least, slack) if least else slack
    return least


def with_slack_below(
    seconds: float,
    bookings: Sequence[Booking],
    published: PublishedTimetable,
    now: float,
    pause: Callable[[], None],
) -> Iterator[tuple[Slack, Booking]]:
    for number, booking in enumerate([each for each in bookings if len(each.legs) > 1], 1):
        if not number % _BETWEEN_PAUSES:
            pause()
        if (slack := least_slack(booking, published, now)) and slack.seconds < seconds:
            yield slack, booking


class RiskGroup(NamedTuple):
    total: int
    worst: list[Booking]


class Risks(NamedTuple):
    """Each booking is only in the first group that fits it."""

    stranded: RiskGroup
    late: RiskGroup
    at_risk: RiskGroup


def find_risks(
    bookings: Sequence[Booking],
    published: PublishedTimetable,
    now: float,
    *,
    slack_below_s: float,
    limit: int,
    pause: Callable[[], None],
) -> Risks:
    def group(ranked: _Ranked) -> RiskGroup:
        pause()
        unsettled = [(*rank, each.key, each) for rank, each in ranked if each.state(now) not in _SETTLED]
        return RiskGroup(len(unsettled), list(map(itemgetter(-1), nsmallest(limit, unsettled))))

    tight = with_slack_below(slack_below_s, bookings, published, now, pause)
    return Risks(
        group([((each.promised,), each) for each in bookings if each.stranded]),
        group([((-each.lateness,), each) for each in bookings if each.lateness]),
        group([(slack, each) for slack, each in tight if not each.lateness]),
    )
