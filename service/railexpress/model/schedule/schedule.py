"""The runs of a horizon as arrays, with the rules of operation. It knows no tariff and no demand."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from railexpress.common.arrays import Bools, Floats, Indices, Ints, Longs, pair_keys, positions
from railexpress.common.clock import Clock
from railexpress.common.names import names_at, numbered, quoted
from railexpress.model.results.types import ResourceKind, Resources
from railexpress.model.schedule.facilities import Facilities
from railexpress.model.schedule.resources import ALL_KINDS, ResourceTable
from railexpress.model.schedule.station_rules import StationRules
from railexpress.model.schedule.transfer_rules import TransferRules


class Roads:
    """`links` has the minutes and the cost per kg of each road, by its ends. The columns repeat it."""

    def __init__(self, links: Mapping[tuple[int, int], tuple[int, float]]) -> None:
        self.links = links
        rows = np.array(sorted((*ends, *terms) for ends, terms in links.items()), np.float64).reshape(-1, 4)
        self.origin, self.destination, self.minutes = rows.T[:3].astype(np.int32)
        self.cost_per_kg: Floats = rows[:, 3]

    def between(self, origin: Indices, destination: Indices) -> tuple[Bools, Longs, Floats]:
        """Whether a road links each pair of locations, with its minutes and cost per kg (0 if none does)."""
        link = positions(pair_keys(self.origin, self.destination), pair_keys(origin, destination))
        minutes = np.append(self.minutes, 0).astype(np.int64)
        return link >= 0, minutes[link], np.append(self.cost_per_kg, 0.0)[link]


@dataclass(frozen=True, kw_only=True, eq=False)
class Schedule:
    """Runs and their calls. Times are elapsed minutes from 00:00 of the first of its `days`.

    A call is one stop of one run; a run's calls are consecutive, from `run_first[run]` up to
    `run_first[run + 1]`. Locations are the stations, then the places that only roads reach.
    """

    clock: Clock
    days: int
    max_legs: int
    min_dwell_min: int
    handling_cost_per_kg: float
    transfer_cost_per_kg: float

    locations: tuple[str, ...]
    station_transfer_min: Ints
    """From an arrival, or the end of a road transfer, to the earliest loading at this station."""
    transfer_rules: TransferRules
    station_handling_kg_per_min: Floats
    station_rules: StationRules
    roads: Roads

    modes: tuple[str, ...]
    mode_cost_per_kg_km: Floats

    train_ids: tuple[str, ...]
    run_train: Ints
    run_day: Ints
    run_mode: Ints
    run_cost: Floats
    run_first: Ints
    """Runs are sorted by day, then by train."""

    call_run: Ints
    call_station: Ints
    arrival: Ints
    departure: Ints
    loading_start: Ints
    km: Floats
    can_load: Bools
    can_unload: Bools

    resources: ResourceTable
    capacity_g: Longs
    """In grams, or for a further dimension in millionths."""

    def __getstate__(self) -> dict[str, object]:
        """A copy, as other threads may be adding cached properties."""
        return dict(vars(self))

    @property
    def station_count(self) -> int:
        return len(self.station_transfer_min)

    @cached_property
    def location_numbers(self) -> dict[str, int]:
        return numbered(self.locations)

    @cached_property
    def facilities(self) -> Facilities:
        calls = self.call_run, self.call_station, self.loading_start, self.departure
        return Facilities(self.clock, self.station_rules, self.run_cost, *calls)

    @cached_property
    def has_facilities(self) -> bool:
        """Whether anything has a fixed cost, or any station a limit on its crews."""
        rules = self.station_rules
        terms = self.run_cost, rules.cost_per_stop, rules.cost_per_day, np.isfinite(rules.crews)
        return any(each.any() for each in terms) or any(rules.temporary_crews)

    @cached_property
    def has_working_rules(self) -> bool:
        rules = self.station_rules
        terms = rules.hours, rules.closures, rules.shared_handling
        return self.has_facilities or bool(self.resources.dimensions) or any(map(any, terms))

    @cached_property
    def is_closed(self) -> Bools:
        """By call: whether its station's hours or a closure keep it from being worked."""
        return self.facilities.is_closed if self.has_working_rules else np.zeros(len(self.call_run), np.bool_)

    @cached_property
    def resource_time(self) -> Ints:
        """The minute after which it is too late to change what each resource carries."""
        leaves = self.departure
        return self.resources.column(unloading=self.arrival, loading=leaves, section=leaves, further=leaves)

    @property
    def section_km(self) -> Floats:
        """From each call to the next; 0 after a run's last."""
        km = np.diff(self.km, append=0.0)
        km[self.run_first[1:] - 1] = 0
        return km

    def ruled_transfer_min(self, alight: Indices, board: Indices) -> Longs:
        """The transfer rules' time between each pair of calls: 0 if they give none, or FORBIDDEN."""
        if not self.transfer_rules:
            return np.zeros(len(board), np.int64)
        station, train = self.call_station[board], self.run_train[self.call_run[[alight, board]]]
        return np.where(self.call_station[alight] == station, self.transfer_rules.between(station, *train), 0)

    def barred_after(self, alight: int) -> Indices:
        """The calls at its station at which a transfer rule bars loading what this call unloads."""
        board = np.flatnonzero(self.call_station == self.call_station[alight])
        minutes = self.ruled_transfer_min(np.full(len(board), alight), board)
        is_barred: Bools = (minutes > 0) & (self.arrival[alight] + minutes > self.loading_start[board])
        return board[is_barred]

    def arrival_classes(self) -> tuple[Ints, Ints]:
        """Each call's class under the transfer rules, and each station's first."""
        train = self.run_train[self.call_run]
        return self.transfer_rules.arrival_classes(self.call_station, train, self.station_count)

    def mode_mask(self, names: Iterable[str]) -> int:
        """A bit for each of these modes that the schedule has."""
        return sum({1 << self.modes.index(name) for name in names if name in self.modes})

    def describe_run(self, run: int) -> str:
        return f"{quoted(self.train_ids[self.run_train[run]])} of {self.clock.date_of(self.run_day[run])}"

    def describe_station(self, call: int) -> str:
        return quoted(self.locations[self.call_station[call]])

    def describe_closed(self, call: int) -> str:
        """Why a call that `is_closed` cannot be worked."""
        hours = self.station_rules.hours[self.call_station[call]]
        cause = (
            "during a closure" if self.facilities.in_closure[call] else f"outside the hours {quoted(hours)}"
        )
        run, station = self.describe_run(self.call_run[call]), self.describe_station(call)
        start, end = self.clock.text(self.loading_start[call]), self.clock.local(self.departure[call])
        return f"{run} is worked at {station} from {start} to {end:%H:%M}, {cause}"

    def describe_forbidden(self, alight: int, board: int) -> str:
        off, on = (self.describe_run(self.call_run[call]) for call in (alight, board))
        return f"a transfer rule forbids the change from {off} to {on} at {self.describe_station(board)}"

    def describe_resource(self, resource: int) -> str:
        call, kind = self.resources.call.item(resource), self.resources.kind_of(resource)
        run, station = self.describe_run(self.call_run[call]), self.describe_station(call)
        if kind not in (ResourceKind.SECTION, ResourceKind.DIMENSION):
            return f"the {kind} of {run} at {station}"
        section = f"the section of {run} from {station} to {self.describe_station(call + 1)}"
        return section if kind == ResourceKind.SECTION else f"{self._dimension_name(resource)} on {section}"

    def describe_amount(self, resource: int, amount: int) -> str:
        """A load or a capacity of this resource, in its unit."""
        is_weight = self.resources.kind_of(resource) != ResourceKind.DIMENSION
        return f"{amount / self.resources.unit[resource]:,.15g}{' kg' * is_weight}"

    def _dimension_name(self, resource: int) -> str:
        return quoted(self.resources.dimensions[self.resources.dimension[resource]])

    def resource_rows(
        self, listed: Indices, load_g: Longs, capacity_g: Longs, prices: Floats | None = None
    ) -> Resources:
        """These resources by name, each with its load, capacity and price."""
        table = self.resources
        call, dimension, unit = table.call[listed], table.dimension[listed], table.unit[listed]
        run, is_section = self.call_run[call], (table.section[call] == listed) | (dimension >= 0)
        next_station = np.where(is_section, self.call_station.take(call + 1, mode="clip"), -1)
        return Resources(
            kind=names_at(ALL_KINDS, table.kind[listed]),
            train=names_at(self.train_ids, self.run_train[run]),
            service_date=self.clock.dates(self.run_day[run]),
            station=names_at(self.locations, self.call_station[call]),
            to_station=names_at((*self.locations, ""), next_station),
            time=self.clock.instants(self.resource_time[listed]),
            load_kg=load_g / unit,
            capacity_kg=capacity_g / unit,
            price_per_kg=np.full(len(listed), np.nan) if prices is None else prices.astype(np.float64),
            dimension=names_at((*table.dimensions, ""), dimension) if (dimension >= 0).any() else (),
        )
