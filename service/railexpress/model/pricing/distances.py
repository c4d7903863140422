"""The tariff distance between two locations."""

from dataclasses import dataclass, field

import numpy as np

from railexpress.common.arrays import Floats, Indices, Longs, owners, pair_keys, ranges
from railexpress.common.names import numbers_of
from railexpress.model.pricing.links import Links
from railexpress.model.schedule.schedule import Schedule
from railexpress.model.schedule.stop_times import StopTimes
from railexpress.model.validation.trains import PairKm

_PAIRS_AT_ONCE = 1_000_000


@dataclass(frozen=True, kw_only=True, eq=False)
class Distances:
    """Tariff distances. `gateways` leads from a station to itself, and from a place to its stations."""

    listed: Links
    sections: Links
    road_transfers: Links
    gateways: Links
    _from_origin: dict[int, Floats] = field(default_factory=dict)

    def __getstate__(self) -> dict[str, object]:
        """Other threads may be adding to what is remembered."""
        return vars(self) | {"_from_origin": {}}

    def pair_km(self, origin: int, destination: int) -> float:
        """Infinite if unknown. A quote cannot wait for a search, so all from the origin are remembered."""
        if origin not in self._from_origin:
            everywhere = np.arange(len(self.gateways.first) - 1)
            self._from_origin[origin] = self.known_km(np.full_like(everywhere, origin), everywhere)
        return self._from_origin[origin].item(destination)

    def km(self, origin: Indices, destination: Indices) -> Floats:
        """For a plan, which cannot carry a pair that nothing joins. Its 0 is therefore never charged."""
        km = self.known_km(origin, destination)
        return np.where(np.isinf(km), 0.0, km)

    def known_km(self, origin: Indices, destination: Indices) -> Floats:
        """Infinite for a pair that nothing joins."""
        keys, pair = np.unique(pair_keys(origin, destination), return_inverse=True)
        starts, ends = np.divmod(keys, 2**32)
        km = self.listed.direct_km(starts, ends)
        by_road = [self.sections.joined(self.road_transfers)] if len(self.road_transfers.km) else []
        for ways in (self.sections, *by_road):
            open_pairs = np.flatnonzero(np.isinf(km))
            widths = np.diff(self.gateways.first)
            for some in _batches(open_pairs, widths[starts[open_pairs]] * widths[ends[open_pairs]]):
                km[some] = self._least_km(starts[some], ends[some], ways)
        return km[pair]

    def _stations(self, locations: Indices) -> tuple[Longs, Indices]:
        counts = np.diff(self.gateways.first)[locations]
        return owners(counts), self.gateways.head[ranges(self.gateways.first[locations], counts)]

    def _least_km(self, origin: Indices, destination: Indices, ways: Links) -> Floats:
        """In batches again, as two places with many roads each can have millions of pairs of stations."""
        pairs, starts = self._stations(origin)
        least = np.full(len(origin), np.inf)
        for some in _batches(np.arange(len(pairs)), np.diff(self.gateways.first)[destination[pairs]]):
            row, end = self._stations(destination[pairs[some]])
            pair, start = pairs[some[row]], starts[some[row]]
            km = self.listed.direct_km(start, end)
            unlisted = np.isinf(km)
            km[unlisted] = ways.shortest_km(start[unlisted], end[unlisted])
            np.minimum.at(least, pair, km)
        return least


def _batches(rows: Indices, station_pairs: Indices) -> list[Indices]:
    batch = np.cumsum(station_pairs) // _PAIRS_AT_ONCE
    return np.split(rows, np.flatnonzero(np.diff(batch)) + 1)


def tariff_distances(schedule: Schedule, stop_times: StopTimes | None, listed_km: PairKm) -> Distances:
    """Over the sections of these trains, whatever their dates, or else over those of the schedule's runs."""
    locations, roads = schedule.location_numbers, schedule.roads

    def free(tail: Indices, head: Indices) -> Links:
        return Links(tail, head, np.zeros(len(tail)), len(locations))

    tail, head = (numbers_of([pair[end] for pair in listed_km], locations) for end in (0, 1))
    station, km = (stop_times.station, stop_times.km) if stop_times else (schedule.call_station, schedule.km)
    onward = np.delete(np.arange(len(km)), (stop_times.first if stop_times else schedule.run_first)[1:] - 1)
    from_place, stations = roads.origin >= schedule.station_count, np.arange(schedule.station_count)
    transfer = ~from_place & (roads.destination < schedule.station_count)
    return Distances(
        listed=Links(tail, head, np.array(list(listed_km.values()), np.float64), len(locations)),
        sections=Links(station[onward], station[onward + 1], km[onward + 1] - km[onward], len(locations)),
        road_transfers=free(roads.origin[transfer], roads.destination[transfer]),
        gateways=free(*(np.append(stations, end[from_place]) for end in (roads.origin, roads.destination))),
    )
