"""What is sold between two locations: the tariff distance, and each product's terms."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from railexpress.common.arrays import (
    Bools,
    Floats,
    Indices,
    Ints,
    Longs,
    Masks,
    group_starts,
    owners,
    pair_keys,
    positions,
    ranges,
)
from railexpress.common.clock import DAY_MIN, minute_of_day
from railexpress.common.names import numbered
from railexpress.model.inputs.rules import Product
from railexpress.model.inputs.spec import NetworkSpec, PairTerms

_CELLS_AT_ONCE = 4_000_000
_PAIRS_AT_ONCE = 1_000_000


class Links:
    """Directed links with a length. Of several between the same ends, the shortest is kept."""

    def __init__(self, tail: Indices, head: Indices, km: Floats, nodes: int) -> None:
        order = np.lexsort((km, head, tail))
        order = order[group_starts(tail[order], head[order])]
        self.tail, self.head, self.km = tail[order], head[order], km[order]
        self.first = np.searchsorted(self.tail, np.arange(nodes + 1))

    def joined(self, other: "Links") -> "Links":
        tail, head = np.append(self.tail, other.tail), np.append(self.head, other.head)
        return Links(tail, head, np.append(self.km, other.km), len(self.first) - 1)

    def direct_km(self, origin: Indices, destination: Indices) -> Floats:
        """The length of each pair's own link, or infinity."""
        link = positions(pair_keys(self.tail, self.head), pair_keys(origin, destination))
        return np.append(self.km, np.inf)[link]

    def shortest_km(self, origin: Indices, destination: Indices) -> Floats:
        """The length of each pair's shortest way, or infinity."""
        km = np.empty(len(origin))
        sources, lane = np.unique(origin, return_inverse=True)
        lanes = _CELLS_AT_ONCE // len(self.first)
        for start in range(0, len(sources), lanes):
            pairs = (lane >= start) & (lane < start + lanes)
            reach = self._reach(sources[start : start + lanes])
            km[pairs] = reach[destination[pairs], lane[pairs] - start]
        return km

    def _reach(self, sources: Indices) -> Floats:
        """Bellman-Ford with a queue, for many sources at once: a row a node, a column a source."""
        km = np.full((len(self.first) - 1, len(sources)), np.inf)
        km[sources, np.arange(len(sources))] = 0
        queue, queued = deque(sources.tolist()), set(sources.tolist())
        while queue:
            node = queue.popleft()
            queued.remove(node)
            out = slice(self.first[node], self.first[node + 1])
            heads = self.head[out]
            known, through = km[heads], km[node] + self.km[out, None]
            km[heads] = np.minimum(known, through)
            improved = [head for head in heads[(through < known).any(axis=1)].tolist() if head not in queued]
            queue.extend(improved)
            queued.update(improved)
        return km


@dataclass(frozen=True, kw_only=True, eq=False)
class Distances:
    """Tariff distances. `gateways` leads from a station to itself, and from a place to its stations."""

    listed: Links
    sections: Links
    road_transfers: Links
    gateways: Links

    def km(self, origin: Indices, destination: Indices) -> Floats:
        """0 where nothing joins a pair, which then cannot be carried either."""
        keys, pair = np.unique(pair_keys(origin, destination), return_inverse=True)
        starts, ends = np.divmod(keys, 2**32)
        km = self.listed.direct_km(starts, ends)
        by_road = [self.sections.joined(self.road_transfers)] if len(self.road_transfers.km) else []
        for ways in (self.sections, *by_road):
            open_pairs = np.flatnonzero(np.isinf(km))
            widths = np.diff(self.gateways.first)
            for some in _batches(open_pairs, widths[starts[open_pairs]] * widths[ends[open_pairs]]):
                km[some] = self._least_km(starts[some], ends[some], ways)
        return np.where(np.isinf(km), 0.0, km)[pair]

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


class Tariff:
    """The terms as columns: a row for each product, then one for each pair that has terms of its own."""

    def __init__(self, spec: NetworkSpec, locations: Mapping[str, int], distances: Distances) -> None:
        self.distances = distances
        self.products = numbered(sorted(spec.rules.products))
        self._locations = len(locations)
        own = [spec.rules.products[name] for name in self.products]
        numbers = [
            (locations[t.origin], locations[t.destination], self.products[t.product]) for t in spec.pair_terms
        ]
        keys = self._keys(*np.array(numbers, dtype=np.int64).reshape(-1, 3).T)
        self._pair_keys = np.sort(keys)
        pairs = [spec.pair_terms[row] for row in np.argsort(keys).tolist()]
        rows = own + [_merged(spec.rules.products[terms.product], terms) for terms in pairs]

        self.offered: Bools = np.array([True] * len(own) + [not t.not_offered for t in pairs], dtype=np.bool_)
        self.rate: Floats = np.array([row.rate_per_kg_km for row in rows], dtype=np.float64)
        cutoffs = [DAY_MIN if row.cutoff is None else minute_of_day(row.cutoff) for row in rows]
        self.cutoff: Longs = np.array(cutoffs, dtype=np.int64)
        self.by_clock: Bools = np.array([row.promise_time is not None for row in rows], dtype=np.bool_)
        self.promise: Longs = np.array([_promise(row) for row in rows], dtype=np.int64)
        """Elapsed minutes from the ready time, or by the clock: wall minutes from 00:00 of the ready date."""

        modes = numbered(sorted(spec.rules.modes))
        barred = [sum(1 << modes[mode] for mode in set(product.barred_modes)) for product in own]
        self.barred_modes: Masks = np.array(barred, dtype=np.uint64)
        self.hard_deadline: Bools = np.array([product.hard_deadline for product in own], dtype=np.bool_)
        self.penalty_ratio: Floats = np.array(
            [product.max_penalty_ratio for product in own], dtype=np.float64
        )
        # Delays are whole minutes, so any critical delay below one minute acts as one minute does.
        self.critical_delay: Floats = np.array([max(p.critical_delay_min, 1) for p in own], dtype=np.float64)
        self.grade: Ints = np.unique(-self.rate[: len(own)], return_inverse=True)[1].astype(np.int32)

    def _keys(self, origin: Indices, destination: Indices, product: Indices) -> Longs:
        return pair_keys(origin.astype(np.int64) * self._locations + destination, product)

    def rows(self, origin: Indices, destination: Indices, product: Indices) -> Longs:
        """The row that holds each shipment's offer, rate, cut-off and promise."""
        pair = positions(self._pair_keys, self._keys(origin, destination, product))
        return np.where(pair >= 0, len(self.products) + pair, product)


def _merged(product: Product, terms: PairTerms) -> Product:
    promise = product if terms.promise_min is None and terms.promise_time is None else terms
    return replace(
        product,
        rate_per_kg_km=product.rate_per_kg_km if terms.rate_per_kg_km is None else terms.rate_per_kg_km,
        cutoff=product.cutoff if terms.cutoff is None else terms.cutoff,
        promise_min=promise.promise_min,
        promise_time=promise.promise_time,
        promise_days=promise.promise_days,
    )


def _promise(product: Product) -> int:
    if product.promise_time is None:
        return product.promise_min or 0
    return product.promise_days * DAY_MIN + minute_of_day(product.promise_time)
