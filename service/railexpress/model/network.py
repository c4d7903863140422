"""The built network: the runs of the horizon as arrays, with the rules and tariffs. It holds no demand."""

from dataclasses import dataclass
from enum import IntEnum

from railexpress.model.arrays import Bools, Floats, Ints, Longs
from railexpress.model.spec import NetworkSpec


class Slot(IntEnum):
    """A call's three resources. Resource `3 * call + slot` indexes `Network.capacity_g`."""

    UNLOADING = 0
    LOADING = 1
    SECTION = 2
    """The stretch from this call to the next. After a run's last call its capacity is 0."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Network:
    """Runs and their calls. Times are elapsed minutes from 00:00 of the first day.

    A call is one stop of one run; a run's calls are consecutive, from `run_first[run]` up to
    `run_first[run + 1]`. Locations are the stations, then the places that only roads reach. Modes and
    products are numbered in the order of their sorted names.
    """

    id: str
    spec: NetworkSpec
    warnings: tuple[str, ...]

    locations: tuple[str, ...]
    station_count: int
    station_transfer_min: Ints
    """From an arrival, or the end of a road transfer, to the earliest loading at this station."""

    road_from: Ints
    road_to: Ints
    road_min: Ints
    road_cost_per_kg: Floats
    """Road links between locations, one entry a direction."""

    mode_cost_per_kg_km: Floats

    run_train: Ints
    run_day: Ints
    run_mode: Ints
    run_first: Ints

    call_run: Ints
    call_station: Ints
    arrival: Ints
    departure: Ints
    loading_start: Ints
    km: Floats
    can_load: Bools
    can_unload: Bools

    capacity_g: Longs
