"""A booking's slack, and the bookings that are stranded, late or at risk."""

from collections.abc import Callable, Iterator
from heapq import nsmallest
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from railexpress.bookings.domain.booking import BookedLeg, Booking, BookingKey, BookingState
from railexpress.bookings.operations.transaction import LedgerState
from railexpress.bookings.timetable.live import LiveTimetable
from railexpress.bookings.timetable.published import PublishedTimetable
from railexpress.common.names import names_at

_BETWEEN_PAUSES = 2_000


class Slack(NamedTuple):
    """The time to spare at the transfer to a booking's leg of this position. The least is the worst."""

    seconds: int
    loading_start: int
    leg: int


_known_slacks = WeakKeyDictionary[PublishedTimetable, dict[BookingKey, tuple[Booking, Slack | None]]]()
"""Each holds until its booking changes, or the loading after its transfer begins."""


def least_slack(booking: Booking, published: PublishedTimetable, now: float) -> Slack | None:
    """Of the transfers that no scan has reached, and whose loading has not begun. None if it is stranded."""
    legs, least = booking.legs, None
    for leg in range(booking.seen_unloadings + 1, len(legs) if booking.arrival is not None else 0):
        off, on = legs[leg - 1], legs[leg]
        if on.loading_start >= now and (needed_s := published.transfer_s(off, on)) is not None:
            slack = Slack(on.loading_start - off.arrival - needed_s, on.loading_start, leg)
            least = min(least, slack) if least else slack
    return least


class RiskGroup(NamedTuple):
    total: int
    worst: list[Booking]


class Risks(NamedTuple):
    """Each booking is only in the first group that fits it."""

    stranded: RiskGroup
    late: RiskGroup
    at_risk: RiskGroup
    delayed_at_risk: int


class RiskCandidates(NamedTuple):
    """The live bookings of one moment that may be in trouble."""

    state: LedgerState
    stranded: dict[BookingKey, Booking]
    late: dict[BookingKey, Booking]
    transferring: dict[BookingKey, Booking]

    @classmethod
    def of(cls, state: LedgerState) -> "RiskCandidates":
        """The state's bookings must stay as they are meanwhile."""
        return cls(state, state.live.stranded.copy(), state.live.late.copy(), state.live.transferring.copy())

    def of_customer(self, customer: str) -> "RiskCandidates":
        """An empty customer selects all."""
        if not customer:
            return self
        groups = self.stranded, self.late, self.transferring
        return RiskCandidates(
            self.state,
            *({key: each for key, each in group.items() if key[0] == customer} for group in groups),
        )

    def with_slack_below(
        self, seconds: float, now: float, pause: Callable[[], None]
    ) -> Iterator[tuple[Slack, BookingKey]]:
        published = self.state.timetable.published
        known = _known_slacks.setdefault(published, {})
        for number, (key, booking) in enumerate(self.transferring.items(), 1):
            if not number % _BETWEEN_PAUSES:
                pause()
            known_of, slack = known.get(key, (None, None))
            if known_of is not booking or (slack and slack.loading_start < now):
                known[key] = booking, (slack := least_slack(booking, published, now))
            if slack and slack.seconds < seconds:
                yield slack, key

    def risks(self, now: float, slack_below_s: float, limit: int, pause: Callable[[], None]) -> Risks:
        def group(bookings: dict[BookingKey, Booking], ranked: list[tuple[Any, BookingKey]]) -> RiskGroup:
            pause()
            return RiskGroup(len(ranked), [bookings[key] for _, key in nsmallest(limit, ranked)])

        late = (each for each in self.late.values() if each.state(now) != BookingState.DELIVERED)
        tight = [
            each for each in self.with_slack_below(slack_below_s, now, pause) if each[1] not in self.late
        ]
        is_late = _late_arrivals(self.state.timetable)
        ranked = [
            ((not is_late(self.transferring[key].legs[slack.leg - 1]), slack), key) for slack, key in tight
        ]
        return Risks(
            group(self.stranded, [(each.promised, key) for key, each in self.stranded.items()]),
            group(self.late, [(-each.lateness, each.key) for each in late]),
            group(self.transferring, ranked),
            sum(not as_planned for (as_planned, _), _ in ranked),
        )


def _late_arrivals(timetable: LiveTimetable) -> Callable[[BookedLeg], bool]:
    """Tells whether a leg arrives later than published."""
    schedule, published = timetable.schedule, timetable.published
    is_late = schedule.arrival > published.schedule.arrival
    runs = set(names_at(timetable.index.run_names, np.unique(schedule.call_run[is_late])))
    return lambda leg: leg[:2] in runs and any(is_late[alight] for _, alight in published.route([leg]))
