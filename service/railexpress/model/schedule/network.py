"""The built network: the runs of the horizon as arrays, with the rules and tariffs. It holds no demand."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from railexpress.common.arrays import Bools, Floats, Indices, Ints, Longs, pair_keys, positions
from railexpress.common.clock import Clock
from railexpress.common.names import numbered, quoted
from railexpress.model.inputs.rules import Rules
from railexpress.model.inputs.spec import NetworkSpec
from railexpress.model.schedule.tariff import Tariff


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
    clock: Clock
    tariff: Tariff

    locations: tuple[str, ...]
    station_count: int
    station_transfer_min: Ints
    """From an arrival, or the end of a road transfer, to the earliest loading at this station."""

    road_from: Ints
    road_to: Ints
    road_min: Ints
    road_cost_per_kg: Floats
    """Road links between locations, one entry a direction, sorted by their ends."""

    mode_cost_per_kg_km: Floats

    run_train: Ints
    run_day: Ints
    run_mode: Ints
    run_first: Ints
    """Runs are sorted by day, then by the train's position in the spec."""

    call_run: Ints
    call_station: Ints
    arrival: Ints
    departure: Ints
    loading_start: Ints
    km: Floats
    can_load: Bools
    can_unload: Bools

    capacity_g: Longs

    @property
    def rules(self) -> Rules:
        return self.spec.rules

    @cached_property
    def location_numbers(self) -> dict[str, int]:
        return numbered(self.locations)

    @cached_property
    def train_ids(self) -> tuple[str, ...]:
        return tuple(train.id for train in self.spec.trains)

    def roads(self, origin: Indices, destination: Indices) -> tuple[Bools, Longs, Floats]:
        """Whether a road links each pair of locations, with its minutes and cost per kg (0 if none does)."""
        link = positions(pair_keys(self.road_from, self.road_to), pair_keys(origin, destination))
        minutes = np.append(self.road_min, 0).astype(np.int64)
        return link >= 0, minutes[link], np.append(self.road_cost_per_kg, 0.0)[link]

    def describe_run(self, run: int) -> str:
        return f"{quoted(self.train_ids[self.run_train[run]])} of {self.clock.date_of(self.run_day[run])}"

    def describe_station(self, call: int) -> str:
        return quoted(self.locations[self.call_station[call]])

    def describe_resource(self, resource: int) -> str:
        call, slot = divmod(resource, len(Slot))
        run, station = self.describe_run(self.call_run[call]), self.describe_station(call)
        if slot == Slot.SECTION:
            return f"the section of {run} from {station} to {self.describe_station(call + 1)}"
        return f"the {Slot(slot).name.lower()} of {run} at {station}"
