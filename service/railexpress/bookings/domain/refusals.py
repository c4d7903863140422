"""Why a shipment gets no offer or no booking."""

from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

from railexpress.model.results.types import ResourceKind


class RefusalReason(StrEnum):
    NOT_OFFERED = "not_offered"
    PAST_CUTOFF = "past_cutoff"
    BEYOND_HORIZON = "beyond_horizon"
    NO_CONNECTION = "no_connection"
    MISSES_DEADLINE = "misses_deadline"
    TOO_HEAVY = "too_heavy"
    FULL = "full"
    LATE = "late"
    LOADING_BEGUN = "loading_begun"
    BAD_ITINERARY = "bad_itinerary"
    CHARGE_TOO_HIGH = "charge_too_high"
    NOT_ADVISED = "not_advised"
    DUPLICATE_REFERENCE = "duplicate_reference"
    INVALID = "invalid"
    BATCH_REFUSED = "batch_refused"


class FullResource(NamedTuple):
    """One row of the model's `Resources`."""

    kind: ResourceKind
    train: str
    service_date: str
    station: str
    to_station: str
    time: int
    load_kg: float
    capacity_kg: float


class Refused(Exception):
    """Raised where the cause is found, and returned to the caller as a result."""

    def __init__(self, reason: RefusalReason, description: str, full: Sequence[FullResource] = ()) -> None:
        super().__init__(description)
        self.reason = reason
        self.description = description
        self.full = full
