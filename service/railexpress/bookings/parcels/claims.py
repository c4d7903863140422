"""What an event says of one booking, and the checks that several kinds of event share."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from typing import NamedTuple

from railexpress.bookings.domain.booking import BookedLeg, Booking
from railexpress.bookings.domain.errors import WrongStateError
from railexpress.bookings.domain.events import EventKind, Sighting
from railexpress.bookings.operations.transaction import Transaction
from railexpress.common.checks import Checks, Range
from railexpress.common.limits import MAX_NAME_CHARS
from railexpress.common.names import UnknownNames, quoted

_OF_A_LEG = EventKind.LOADED, EventKind.UNLOADED, EventKind.MISSED_LOADING
_CLOCK_SKEW_S = 60
_BETWEEN_CLOCKS_S = 300
"""By how much the times of two scans may be in the wrong order."""


@dataclass(frozen=True, kw_only=True)
class Event:
    """As RecordEventRequest describes it."""

    kind: EventKind
    leg: int | None = None
    time: datetime | None = None
    station: str = ""
    note: str = ""
    undo_version: int = 0
    train: str = ""
    service_date: date | None = None

    def check(self) -> None:
        """Raises InvalidInputError for what is wrong whatever the booking."""
        checks, is_undo = Checks(), self.kind == EventKind.UNDO
        checks.at_most(("note",), len(self.note), MAX_NAME_CHARS, "characters")
        checks.that(bool(self.station) or self.kind != EventKind.FOUND, ("station",), "is required")
        checks.that(is_undo or not self.undo_version, ("undo_version",), "is only for an undo")
        for name in ("leg", "time") if is_undo else ():
            checks.that(getattr(self, name) is None, (name,), "cannot be given for an undo")
        for name in () if self.kind in _OF_A_LEG else ("train", "service_date"):
            checks.that(not getattr(self, name), (name,), "is only for an event of a leg")
        checks.raise_any()

    def may_mean(self, leg: BookedLeg) -> bool:
        return self.train in ("", leg.train) and str(self.service_date or "") in ("", leg.service_date)


class Step(NamedTuple):
    """Where an event happened, and on which leg, from 1. It is `seen_at` this time if it is a scan."""

    station: str = ""
    leg: int = 0
    seen_at: int | None = None


class Claim:
    """An event of a booking, which is not yet believed. `time` is when it happened, and not after now."""

    def __init__(self, txn: Transaction, booking: Booking, event: Event) -> None:
        self.txn, self.booking, self.event = txn, booking, event
        self.time = int(min(event.time.timestamp(), txn.now) if event.time else txn.now)
        self.warnings: list[str] = []

    @cached_property
    def versions(self) -> Sequence[Booking]:
        """They are read from the log, which the usual scan has no need of."""
        return self.txn.versions(self.booking.key)

    def check_fields(self) -> None:
        """Raises InvalidInputError."""
        booking, event, checks = self.booking, self.event, Checks()
        if booking.legs and event.kind in _OF_A_LEG:
            checks.optional_numbers((), event, leg=Range(len(booking.legs), low=1, whole=True))
        if event.time is not None:
            at, latest = event.time.timestamp(), self.txn.now + _CLOCK_SKEW_S
            checks.that(at <= latest, ("time",), "is in the future, by the ledger's clock")
            checks.that(at >= booking.created, ("time",), "is before the booking was made")
        schedule = self.txn.timetable.schedule
        if event.station not in ("", *booking.terms[:2]) and event.station not in schedule.location_numbers:
            checks.that(False, ("station",), UnknownNames("station", schedule.locations)(event.station))
        checks.raise_any()

    def require(self, condition: object, otherwise: str) -> None:
        if not condition:
            raise WrongStateError(f"the booking {quoted(self.booking.reference)} {otherwise}")

    def told(self, instant: float) -> str:
        return self.txn.timetable.clock.instant_text(instant)

    def require_ready(self, done: str) -> None:
        ready = self.booking.terms.ready
        self.require(self.time >= ready, f"cannot be {done} before it is ready, at {self.told(ready)}")

    def require_after_last_scan(self, done: str) -> None:
        seen, latest = self.booking.last_seen, self.time + _BETWEEN_CLOCKS_S
        if seen and latest < seen.time:
            cause = f"cannot be {done} before it was seen at {self.where(seen)}"
            self.require(latest >= self._earliest_time(seen), cause)

    def where(self, seen: Sighting) -> str:
        return f"{quoted(seen.station)} at {self.told(seen.time)}"

    def _earliest_time(self, seen: Sighting) -> int:
        """A scan that stated no time may have reached the ledger long after its step."""
        for each in reversed(self.versions):
            if (event := each.event) and (event.station, event.time) == seen and event.time == each.updated:
                if event.kind == EventKind.RECEIVED:
                    return each.created
                if event.kind in (EventKind.LOADED, EventKind.UNLOADED):
                    leg = each.legs[event.leg - 1]
                    return leg.loading_start if event.kind == EventKind.LOADED else leg.departure
        return seen.time

    def require_undelivered(self) -> None:
        self.require(not self.booking.handed_over, "has been delivered; if that is wrong, undo it first")

    def station_among(self, done: str, *stations: str) -> str:
        """The station that the event names, which must be one of these, or else the first of them."""
        named = self.event.station or stations[0]
        own = " or ".join(map(quoted, dict.fromkeys(stations)))
        hint = "if it is there, record it as found"
        self.require(named in stations, f"is {done} at {own}, and not at {quoted(named)}; {hint}")
        return named
