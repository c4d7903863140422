"""What a ledger knows of the trains: timetables, reports on runs, and bid prices."""

from dataclasses import dataclass
from typing import NamedTuple


class Publication(NamedTuple):
    """A network that holds from the service date `effective` on. It was published at the instant `at`.

    A ledger's first one also `reaches_back` to the runs of earlier dates that are still under way.
    """

    network_id: str
    effective: str
    at: int
    reaches_back: bool


class StopTime(NamedTuple):
    station: str
    visit: int
    arrival: int
    departure: int


class RunUpdate(NamedTuple):
    """A run's times where they are not the timetable's. Any other change holds from its `station` on."""

    train: str
    service_date: str
    station: str
    visit: int
    cancelled: bool
    capacity_g: int | None
    times: tuple[StopTime, ...]


class ResourceValue(NamedTuple):
    """A number that belongs to one resource."""

    train: str
    service_date: str
    station: str
    visit: int
    slot: int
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
