"""What staff have seen of a booking's freight. Times are seconds since the epoch."""

from enum import StrEnum
from typing import NamedTuple


class EventKind(StrEnum):
    LOADED = "loaded"
    DELIVERED = "delivered"
    NO_SHOW = "no_show"
    MISSED_LOADING = "missed_loading"
    RECEIVED = "received"
    UNLOADED = "unloaded"
    FOUND = "found"
    DELIVERED_BY_OTHER_MEANS = "delivered_by_other_means"
    LOST = "lost"
    UNDO = "undo"


class RecordedEvent(NamedTuple):
    """It made this `version` of its booking. An undo names the version whose event it `undoes`."""

    kind: EventKind
    version: int
    time: int
    station: str = ""
    leg: int = 0
    note: str = ""
    recorded_by: str = ""
    undoes: int = 0


class Sighting(NamedTuple):
    """Where freight was, and when."""

    station: str
    time: int


class Evidence(StrEnum):
    """Whether a loading or an unloading has happened, and how that is known."""

    PENDING = "pending"
    PRESUMED = "presumed"
    SEEN = "seen"
