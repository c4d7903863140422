"""The filters of a list of bookings that the database alone cannot apply."""

import datetime
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from railexpress.bookings.domain.booking import Booking
from railexpress.bookings.ledger import Ledger
from railexpress.bookings.lists.risks import RiskCandidates, least_slack
from railexpress.bookings.store import codec
from railexpress.bookings.store.tables import bookings
from railexpress.bookings.timetable.live import LiveTimetable
from railexpress.common.checks import Checks, Range
from railexpress.common.clock import DAY_MIN
from railexpress.common.limits import MAX_DURATION_MIN
from railexpress.common.names import UnknownNames

SLACK_S = Range(60 * MAX_DURATION_MIN)
_MOST_NAMED = 5_000
"""The most references to put in a query."""


@dataclass(frozen=True, kw_only=True)
class BookingFilter:
    """ListBookingsRequest says what each selects. Those that are not set select all."""

    date: datetime.date | None = None
    station: str = ""
    train: str = ""
    service_date: datetime.date | None = None
    late: bool = False
    slack_below_s: float | None = None
    presumed: bool = False
    lost: bool = False

    def check(self) -> None:
        checks = Checks()
        for name in ("date", "service_date"):
            if day := getattr(self, name):
                checks.day((name,), day)
        checks.optional_numbers((), self, slack_below_s=SLACK_S)
        checks.raise_any()


class BookingSelection:
    """A filter on a ledger as it now is. `accepts` decides, and `conditions` only spare it most rows."""

    def __init__(self, wanted: BookingFilter, timetable: LiveTimetable, now: float) -> None:
        wanted.check()
        train, self._service_date = timetable.record.present_name(
            (wanted.train, str(wanted.service_date or ""))
        )
        self._wanted, self._timetable, self._now = replace(wanted, train=train), timetable, now
        self._day: tuple[int, int] | None = None
        if wanted.date:
            clock = timetable.clock
            midnight = (wanted.date - clock.first_day).days * DAY_MIN
            self._day = clock.from_wall(midnight), clock.from_wall(midnight + DAY_MIN)

    def accepts(self, booking: Booking) -> bool:
        wanted = self._wanted
        return (
            (not wanted.late or booking.lateness > 0)
            and (not wanted.station or wanted.station in _locations(booking))
            and (not wanted.presumed or booking.is_presumed(self._now))
            and (not wanted.lost or booking.lost)
            and self._rides(booking)
            and self._touches_day(booking)
            and self._is_tight(booking)
        )

    def _rides(self, booking: Booking) -> bool:
        train, day = self._wanted.train, self._service_date
        return not (train or day) or any(
            train in ("", leg.train) and day in ("", leg.service_date) for leg in booking.legs
        )

    def _touches_day(self, booking: Booking) -> bool:
        if not self._day:
            return True
        ready = booking.terms.ready
        last = max(booking.ends, self._now) if booking.stranded else booking.arrival or ready
        return ready < self._day[1] and last >= self._day[0]

    def _is_tight(self, booking: Booking) -> bool:
        if (below := self._wanted.slack_below_s) is None:
            return True
        slack = least_slack(booking, self._timetable.published, self._now)
        return slack is not None and slack.seconds < below

    def conditions(self, ledger: Ledger, pause: Callable[[], None]) -> Iterator[Any]:
        """Every booking that it accepts meets these. A column is NULL in a row from before schema 7."""
        wanted, column = self._wanted, bookings.c
        for name in filter(None, (wanted.station, wanted.train, self._service_date)):
            yield column.body.contains(codec.encode_name(name), autoescape=True)
        if wanted.late:
            yield column.lateness.is_(None) | (column.lateness > 0)
        if wanted.presumed:
            yield (column.delivered_from > 0) & (column.loaded_after < math.ceil(self._now))
        if wanted.lost:
            yield column.lost
        if self._day:
            yield column.ready.is_(None) | (column.ready < self._day[1])
            yield (column.ends >= self._day[0]) | (~column.cancelled & column.loaded_after.is_(None))
        if wanted.slack_below_s is not None:
            tight = ledger.inspect(RiskCandidates.of).with_slack_below(wanted.slack_below_s, self._now, pause)
            references = {reference for _, (_, reference) in tight}
            yield (
                column.reference.in_(references)
                if len(references) <= _MOST_NAMED
                else column.ends >= self._now
            )

    def warnings(self) -> Iterator[str]:
        """Why it may have selected nothing: the names that the timetable lacks."""
        wanted, timetable = self._wanted, self._timetable
        if wanted.station and wanted.station not in timetable.schedule.location_numbers:
            yield UnknownNames("station or place", timetable.schedule.locations)(wanted.station)
        if wanted.train and not timetable.index.runs_of(wanted.train):
            hint = timetable.record.alias_hint((wanted.train, self._service_date))
            yield UnknownNames("train", timetable.schedule.train_ids)(wanted.train) + hint


def _locations(booking: Booking) -> Iterator[str]:
    yield from (booking.terms.origin, booking.start, booking.terms.destination)
    for leg in booking.legs:
        yield from (leg.from_station, leg.to_station)
