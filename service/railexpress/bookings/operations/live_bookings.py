"""The bookings that a ledger keeps in memory, with the indexes that spare a call from going through all."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any

from railexpress.bookings.domain.booking import Booking, BookingKey, BookingState
from railexpress.model.schedule.call_index import RunName

NO_RUN: RunName = ("", "")
"""Stands for the run of a booking that has no legs."""


class LiveBookings:
    """Those that are neither cancelled nor history. `locations` counts where they start and end.

    `held_g` is the weight of each customer's holds, and `next_expiry` the time of the first to expire.
    """

    def __init__(self, bookings: Iterable[Booking] = ()) -> None:
        self.by_key: dict[BookingKey, Booking] = {}
        self.stranded: dict[BookingKey, Booking] = {}
        self.late: dict[BookingKey, Booking] = {}
        self.transferring: dict[BookingKey, Booking] = {}
        self.holds: dict[BookingKey, Booking] = {}
        self.locations, self.held_g = Counter[str](), Counter[str]()
        self._expiries = Counter[int]()
        self._by_run = defaultdict[RunName, set[BookingKey]](set)
        self._loaded_after, self._delivered_from = Counter[int](), Counter[int]()
        self._seen_loaded_until = Counter[int]()
        for booking in bookings:
            self.put(booking)

    def copy(self) -> "LiveBookings":
        other = LiveBookings()
        vars(other).update((name, each.copy()) for name, each in vars(self).items())
        other._by_run.update((run, keys.copy()) for run, keys in self._by_run.items())
        return other

    def put(self, booking: Booking) -> None:
        key = booking.key
        if old := self.by_key.get(key):
            self._forget(old)
        self.by_key[key] = booking
        if booking.stranded:
            self.stranded[key] = booking
        if booking.lateness:
            self.late[key] = booking
        if len(booking.legs) > 1:
            self.transferring[key] = booking
        if booking.is_held:
            self.holds[key] = booking
            self.held_g[booking.customer] += booking.terms.load_g
        for run in _runs(booking):
            self._by_run[run].add(key)
        for counter, value in self._counted(booking):
            counter[value] += 1

    def remove(self, key: BookingKey) -> None:
        if old := self.by_key.pop(key, None):
            self._forget(old)

    @property
    def next_expiry(self) -> float:
        return min(self._expiries, default=math.inf)

    def on_runs(self, runs: Iterable[RunName]) -> list[Booking]:
        """Each booking that rides any of these, in no order."""
        keys = set[BookingKey]().union(*(self._by_run.get(run, ()) for run in runs))
        return [self.by_key[key] for key in keys]

    def count_on(self, run: RunName) -> int:
        """It is safe to ask while the bookings change."""
        return len(self._by_run.get(run, ()))

    def by_state(self, now: float) -> dict[BookingState, int]:
        """How many have each `Booking.state`. It takes time for each minute that occurs, not each booking."""
        loaded = sum(count for instant, count in self._loaded_after.items() if instant < now)
        delivered = sum(count for instant, count in self._delivered_from.items() if instant <= now)
        held = len(self.holds.keys() - self.stranded.keys())
        return {
            BookingState.HELD: held,
            BookingState.BOOKED: len(self.by_key) - len(self.stranded) - held - loaded,
            BookingState.LOADED: loaded - delivered,
            BookingState.DELIVERED: delivered,
            BookingState.STRANDED: len(self.stranded),
        }

    def presumed(self, now: float) -> dict[BookingState, int]:
        """How many of the loaded and of the delivered ones are so by the clock alone."""
        counts = self.by_state(now)
        seen_loaded = sum(count for instant, count in self._seen_loaded_until.items() if instant > now)
        return {
            BookingState.LOADED: counts[BookingState.LOADED] - seen_loaded,
            BookingState.DELIVERED: counts[BookingState.DELIVERED] - self._delivered_from[0],
        }

    def _forget(self, booking: Booking) -> None:
        for index in (self.stranded, self.late, self.transferring):
            index.pop(booking.key, None)
        if self.holds.pop(booking.key, None):
            self.held_g[booking.customer] -= booking.terms.load_g
        for run in _runs(booking):
            self._by_run[run].remove(booking.key)
            if not self._by_run[run]:
                del self._by_run[run]
        for counter, value in self._counted(booking):
            counter[value] -= 1
            if not counter[value]:
                del counter[value]

    def _counted(self, booking: Booking) -> list[tuple[Counter[Any], Any]]:
        counted: list[tuple[Counter[Any], Any]] = [
            (self.locations, booking.start),
            (self.locations, booking.terms.destination),
        ]
        loaded, delivered = booking.loaded_after, booking.delivered_from
        if booking.is_held:
            counted.append((self._expiries, booking.expires))
        elif loaded is not None and delivered is not None:
            counted += [(self._loaded_after, min(loaded, delivered - 1)), (self._delivered_from, delivered)]
            counted += [] if loaded else [(self._seen_loaded_until, delivered)]
        return counted


def _runs(booking: Booking) -> set[RunName]:
    return {leg[:2] for leg in booking.legs} or {NO_RUN}
