"""A booking. Times are seconds since the epoch, and nothing is an index into a schedule."""

from dataclasses import dataclass, replace
from enum import StrEnum
from typing import NamedTuple

from railexpress.bookings.domain.events import Evidence, RecordedEvent, Sighting
from railexpress.common.clock import round_up
from railexpress.model.inputs.rules import VOLUME, CancellationFee
from railexpress.model.pricing.price_list import Tariff
from railexpress.model.results.types import ViolationKind

BookingKey = tuple[str, str]
"""A customer and that customer's reference."""


class BookingState(StrEnum):
    BOOKED = "booked"
    LOADED = "loaded"
    DELIVERED = "delivered"
    CANCELLED = "cancelled"
    STRANDED = "stranded"
    HELD = "held"


class BookingChangeKind(StrEnum):
    BOOKED = "booked"
    AMENDED = "amended"
    CANCELLED = "cancelled"
    NO_SHOW = "no_show"
    SCANNED = "scanned"
    REPLANNED = "replanned"
    RETIMED = "retimed"
    REROUTED = "rerouted"
    STRANDED = "stranded"
    RENAMED = "renamed"
    HELD = "held"
    CONFIRMED = "confirmed"
    EXPIRED = "expired"


class BookedLeg(NamedTuple):
    """A ride, with its present times. A visit says which of the run's calls at a station is meant, from 1."""

    train: str
    service_date: str
    from_station: str
    from_visit: int
    to_station: str
    to_visit: int
    mode: str
    km: float
    loading_start: int
    departure: int
    arrival: int


class BookedTerms(NamedTuple):
    """The freight and what was agreed for it. A later tariff changes none of this.

    It has the fields of the model's `Terms` by their names. The `own_` fields hold what the shipment
    itself stated, which an amendment keeps. A booking from before schema 4 has no `tariff`. Its `loads` are
    those above 0, by the names of their dimensions in order.
    """

    origin: str
    destination: str
    product: str
    weight_kg: float
    volume_m3: float | None
    pieces: int
    chargeable_g: int
    load_g: int
    ready: int
    due: int
    deadline: int | None
    charge: float
    max_penalty: float
    critical_delay_min: float
    barred_modes: tuple[str, ...]
    unserved_cost: float
    must_carry: bool
    pinned: bool
    own_charge: bool
    own_due: bool
    own_deadline: int | None
    tariff: Tariff | None = None
    loads: tuple[tuple[str, float], ...] = ()
    cancellation_fees: tuple[CancellationFee, ...] = ()

    def load_in(self, dimension: str) -> float:
        return (self.volume_m3 if dimension == VOLUME else dict(self.loads).get(dimension)) or 0.0


@dataclass(frozen=True, kw_only=True)
class Booking:
    """It holds room on all of its `legs`. It has an `arrival` unless it is cancelled or stranded."""

    customer: str
    reference: str
    terms: BookedTerms
    promised: int
    legs: tuple[BookedLeg, ...] = ()
    arrival: int | None = None
    cancelled: bool = False
    scanned_legs: int = 0
    scanned_delivery: int | None = None
    not_before: int = 0
    """After a missed loading, the earliest that the next one may begin."""
    replan_by: int = 0
    """A replan may delay its arrival up to this: the promise, or the arrival of the legs it asked for."""
    waivers: tuple[ViolationKind, ...] = ()
    """The kinds of violation that a disruption has forced on it, such as one transfer too many."""
    agreed_hand_in: int = 0
    """If it has cancellation fees: its hand-in time when it was made or last amended."""
    fee: float = 0.0
    """Its cancellation fee. Until it is cancelled, that at its last amendment, which is the least it owes."""
    version: int = 0
    last_change: BookingChangeKind = BookingChangeKind.BOOKED
    created: int = 0
    updated: int = 0
    held_until: int | None = None
    """Set for a hold, also once it has expired or is cancelled. Only a confirmation clears it."""
    unloaded_legs: int = 0
    """Up to the last whose unloading was scanned, as `scanned_legs` is for loadings. A delivery resets it."""
    last_seen: Sighting | None = None
    found: Sighting | None = None
    """Where it turned up off its itinerary. Its legs start from there, in place of its origin."""
    lost: bool = False
    """It is then cancelled too."""
    by_other_means: bool = False
    last_event: RecordedEvent | None = None

    @property
    def key(self) -> BookingKey:
        return self.customer, self.reference

    @property
    def stranded(self) -> bool:
        return self.arrival is None and not self.cancelled

    @property
    def lateness(self) -> int:
        """By how much it arrives after its promised time. It is 0 if it has no arrival."""
        return 0 if self.arrival is None or self.arrival < self.promised else self.arrival - self.promised

    @property
    def ready(self) -> int:
        return self.terms.ready

    @property
    def is_held(self) -> bool:
        """It is a hold whose end has not been logged."""
        return self.held_until is not None and not self.cancelled

    @property
    def frees_reference(self) -> bool:
        """It is a hold that has ended unconfirmed, so another order may take its reference."""
        return self.held_until is not None and self.cancelled

    @property
    def expires(self) -> int | None:
        """A hold does not outlast its first loading."""
        if self.held_until is None or not self.legs:
            return self.held_until
        return min(self.held_until, self.legs[0].loading_start)

    @property
    def whereabouts(self) -> str:
        """Where its legs leave it."""
        return self.legs[-1].to_station if self.legs else self.start

    @property
    def start(self) -> str:
        """Where its legs take it from."""
        return self.found.station if self.found else self.terms.origin

    @property
    def onward_terms(self) -> BookedTerms:
        """The terms by which its legs are searched and checked: from where it was found, if it was."""
        if not self.found:
            return self.terms
        ready = max(self.terms.ready, round_up(self.found.time))
        return self.terms._replace(origin=self.found.station, ready=ready)

    @property
    def received(self) -> bool:
        """Whether any scan has shown its freight. Before schema 7, a scan left no sighting."""
        return bool(self.last_seen or self.scanned_legs or self.scanned_delivery)

    @property
    def handed_over(self) -> bool:
        """Its delivery was scanned, and not only its unloading at its destination."""
        return self.scanned_delivery is not None and not 0 < self.unloaded_legs == len(self.legs)

    @property
    def ends_off_trains(self) -> bool:
        """It was delivered by other means, or found where it needs no more trains."""
        return self.arrival is not None and not self.legs and (self.by_other_means or self.found is not None)

    @property
    def ended_by_event(self) -> bool:
        """It is cancelled in a way that can be undone."""
        return self.lost or self.last_change == BookingChangeKind.NO_SHOW

    @property
    def event(self) -> RecordedEvent | None:
        """The event that made this version, if one did."""
        return self.last_event if self.last_event and self.last_event.version == self.version else None

    @property
    def seen_unloadings(self) -> int:
        """How many legs a scan shows it to have come off."""
        if self.scanned_delivery is not None:
            return len(self.legs)
        return max(self.unloaded_legs, self.scanned_legs - 1)

    def progress(self, now: float) -> list[tuple[Evidence, Evidence]]:
        """For each leg, whether it has been loaded and whether it has been unloaded."""
        by_clock, unloaded = (Evidence.PENDING, Evidence.PRESUMED), self.seen_unloadings
        return [
            (
                Evidence.SEEN if at < self.scanned_legs else by_clock[leg.loading_start < now],
                Evidence.SEEN if at < unloaded else by_clock[leg.arrival <= now],
            )
            for at, leg in enumerate(self.legs)
        ]

    @property
    def loaded_after(self) -> int | None:
        """Once the clock is past this, it is loaded. A scan makes that so at any time."""
        if self.arrival is None:
            return None
        return 0 if self.scanned_legs or self.scanned_delivery or self.found else self.legs[0].loading_start

    @property
    def delivered_from(self) -> int | None:
        return self.arrival if self.scanned_delivery is None else 0

    @property
    def ends(self) -> int:
        """When it stops mattering to the trains, unless it is stranded."""
        return max(self.arrival or self.updated, self.legs[-1].arrival if self.legs else self.terms.ready)

    def is_final(self, since: int) -> bool:
        """Whether its bill stands, in a ledger in which all that ended before `since` is history."""
        return self.ends < since if self.ended_by_event else not self.is_live(since)

    def is_live(self, since: int) -> bool:
        """Whether it still matters to a ledger in which all that ended before `since` is history."""
        return not self.cancelled and (self.arrival is None or self.ends >= since)

    def given_up(self, now: float) -> "Booking":
        """As it is once it has been cancelled, or has expired."""
        ended = self.expires and min(self.expires, int(now))
        return replace(self, cancelled=True, legs=(), arrival=None, held_until=ended)

    def without_legs(self) -> "Booking":
        """As if it were stranded at its origin, whatever has become of it."""
        unscanned = replace(self, scanned_legs=0, unloaded_legs=0, scanned_delivery=None, waivers=())
        return replace(unscanned, legs=(), arrival=None, found=None, cancelled=False, lost=False)

    def seen_on_at_most(self, legs: int) -> "Booking":
        """Without the scans of later legs."""
        if self.scanned_legs <= legs:
            return self
        return replace(self, scanned_legs=legs, unloaded_legs=min(self.unloaded_legs, legs))

    def delivered_at(self, at: int) -> "Booking":
        return replace(self, scanned_legs=len(self.legs), unloaded_legs=0, scanned_delivery=at, arrival=at)

    def found_at_destination(self, at: int) -> "Booking":
        """Delivered without its legs, which it cannot have ridden."""
        return replace(self.without_legs(), found=Sighting(self.terms.destination, at)).delivered_at(at)

    def state(self, now: float) -> BookingState:
        if (expires := self.expires) is not None and expires <= now:
            return BookingState.CANCELLED
        loaded, delivered = self.loaded_after, self.delivered_from
        if loaded is None or delivered is None:
            return BookingState.CANCELLED if self.cancelled else BookingState.STRANDED
        if self.is_held:
            return BookingState.HELD
        if delivered <= now:
            return BookingState.DELIVERED
        return BookingState.LOADED if loaded < now else BookingState.BOOKED

    def is_presumed(self, now: float) -> bool:
        """Whether it is loaded or delivered by the clock alone."""
        state = self.state(now)
        if state == BookingState.DELIVERED:
            return bool(self.delivered_from)
        return state == BookingState.LOADED and bool(self.loaded_after)

    def can_be_cancelled(self, now: float) -> bool:
        """Whether it is waiting for its first loading, or is stranded off its train."""
        if self.stranded:
            return self.unloaded_legs == len(self.legs) or self.legs[-1].arrival <= now
        return self.state(now) in (BookingState.HELD, BookingState.BOOKED)
