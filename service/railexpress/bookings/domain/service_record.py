"""What a ledger knows of the trains: timetables, run updates, and bid prices."""

from dataclasses import dataclass
from typing import NamedTuple

from railexpress.model.results.types import ResourceKind
from railexpress.model.schedule.run_updates import RunUpdate


class Publication(NamedTuple):
    """A network that holds from the service date `effective` on. It was published at the instant `at`.

    A ledger's first one also `reaches_back` to the runs of earlier dates that are still under way.
    """

    network_id: str
    effective: str
    at: int
    reaches_back: bool


class ResourceValue(NamedTuple):
    """A number that belongs to one resource."""

    train: str
    service_date: str
    station: str
    visit: int
    kind: ResourceKind
    value: float


@dataclass(frozen=True)
class ServiceRecord:
    """Bookings that ended before `since`, and runs that ended before `runs_since`, are history.

    `allowances` raise a capacity to the grams of freight that had no choice: what was already aboard when the
    capacity was cut, or had to be unloaded where its train ended.
    """

    publications: tuple[Publication, ...] = ()
    updates: tuple[RunUpdate, ...] = ()
    allowances: tuple[ResourceValue, ...] = ()
    since: int = 0
    runs_since: int = 0
