"""From the model's shipments to the solvers' items, and from their routes back to parts."""

from collections.abc import Iterator

import numpy as np

from railexpress.common.arrays import Bools, Indices, group_starts, owners, sums
from railexpress.common.names import names_at, quoted
from railexpress.model.evaluation.evaluator import Reasons
from railexpress.model.evaluation.matching import Match
from railexpress.model.evaluation.trips import Trips
from railexpress.model.pricing.demand import Demand, PricedDemand
from railexpress.model.results.types import Change, ChangeKind, Reason
from railexpress.solvers.problem.access import build_access, onward_set, sink_set
from railexpress.solvers.problem.items import Items, Problem, Routes, as_trips
from railexpress.solvers.problem.warm_start import WarmStart


class ProblemBuilder:
    """A `problem` with one item for each piece that is still open, and the way back from its routes."""

    def __init__(self, demand: Demand, start: Match, as_of: int | None, change_cost: float) -> None:
        self._demand, self._schedule = demand, demand.schedule
        self.start = WarmStart(demand, start, as_of)
        self._shipment = owners(demand.pieces)
        is_open = ~(demand.not_offered | demand.past_cutoff)[self._shipment]
        is_open[self.start.piece[self.start.lost | self.start.done]] = False
        self._item_piece = np.flatnonzero(is_open)
        self._open_starts = np.flatnonzero(is_open[self.start.piece])
        self._started_items = np.searchsorted(self._item_piece, self.start.piece[self._open_starts])

        left_out = ~is_open
        left_out[self.start.piece[self.start.done]] = False
        unserved = (demand.unserved_cost / demand.pieces)[self._shipment[left_out]].sum()
        routes, can_load = self._start_routes(), self._schedule.can_load
        item_change_cost = (change_cost / demand.pieces)[self._shipment[is_open]]
        self.problem = Problem(
            schedule=self._schedule,
            capacity_g=self.start.capacity_g,
            can_load=can_load if as_of is None else can_load & (self._schedule.loading_start >= as_of),
            access=build_access(self._schedule),
            items=self._items(),
            start=routes,
            change_cost=np.where(routes[:, 0, 0] >= 0, item_change_cost, 0.0),
            fixed_profit=float(self.start.finished_profit[self.start.done].sum() - unserved),
        )

    def _no_routes(self, count: int) -> Routes:
        return np.full((count, *self.start.routes.shape[1:]), -1, dtype=np.int32)

    def _start_routes(self) -> Routes:
        rows, routes = self._open_starts, self._no_routes(len(self._item_piece))
        onward = _shifted(self.start.routes[rows], -self.start.fixed[rows])
        routes[self._started_items] = np.where(self.start.whole[rows, None, None], onward, -1)
        return routes

    def _items(self) -> Items:
        demand, shipment = self._demand, self._shipment[self._item_piece]
        pieces = demand.pieces[shipment]
        grade, distance_km = np.zeros(len(demand), np.int32), np.zeros(len(demand))
        if isinstance(demand, PricedDemand):
            grade, distance_km = demand.grade, demand.distance_km
        items = Items(
            weight_g=demand.piece_g[shipment],
            kg=demand.load_kg[shipment] / pieces,
            source=demand.origin[shipment],
            sink=sink_set(self._schedule, demand.destination[shipment]),
            ready=demand.ready[shipment].astype(np.int32),
            due=demand.due[shipment].astype(np.int32),
            deadline=demand.deadline[shipment].astype(np.int32),
            value=demand.revenue[shipment] / pieces,
            idle_value=0 - demand.unserved_cost[shipment] / pieces,
            penalty=demand.max_penalty[shipment] / pieces,
            critical_delay=demand.critical_delay[shipment],
            barred_modes=demand.barred_modes[shipment],
            max_legs=np.full(len(shipment), self.start.routes.shape[1], dtype=np.int32),
            rank=demand.must_carry[shipment].astype(np.int64),
            grade=grade[shipment],
            distance_km=distance_km[shipment],
        )
        self._move_on(items)
        return items

    def _move_on(self, items: Items) -> None:
        """Makes each item that is under way the rest of its journey."""
        start, schedule = self.start, self._schedule
        under_way = start.fixed[self._open_starts] > 0
        row, item = self._open_starts[under_way], self._started_items[under_way]
        call, can_finish = start.routes[row, start.fixed[row] - 1, 1], start.can_finish[row]
        items.source[item] = onward_set(schedule, schedule.call_station[call])
        items.ready[item] = schedule.arrival[call]
        items.value[item] -= items.kg[item] * start.cost_so_far[row]
        items.idle_value[item[can_finish]] = start.finished_profit[row[can_finish]]
        items.max_legs[item] -= start.fixed[row].astype(np.int32)
        items.rank[item] = 0
        items.rank[item[~can_finish]] = items.rank.sum() + 1

    def item_names(self) -> list[str]:
        """The id of each item's shipment."""
        return names_at(self._demand.id, self._shipment[self._item_piece])

    def respects_fixed_freight(self, routes: Routes) -> bool:
        """The two rules that the evaluator cannot see: no loading in the past, and no room that is taken."""
        problem, trips = self.problem, as_trips(routes, self._item_piece, self._item_piece)
        load = self._schedule.resources.loads(trips.board, trips.alight, problem.items.weight_g[trips.part])
        return bool(problem.can_load[trips.board].all() and (load <= problem.capacity_g).all())

    def piece_routes(self, routes: Routes) -> Routes:
        """The whole route of every piece, fixed legs included."""
        start, whole = self.start, self._no_routes(len(self._shipment))
        whole[self._item_piece] = routes
        onward = _shifted(whole[start.piece], start.fixed)
        carried = start.can_finish | (onward >= 0).any(axis=(1, 2))
        is_fixed = np.arange(whole.shape[1]) < np.where(carried, start.fixed, 0)[:, None]
        whole[start.piece] = np.where(is_fixed[:, :, None], start.routes, onward)
        return whole

    def _in_order(self, piece_routes: Routes) -> Routes:
        """Pieces are alike, so sorting those of each shipment gives equal plans equal rows."""
        split = np.flatnonzero(self._demand.pieces[self._shipment] > 1)
        keys = piece_routes[split].reshape(len(split), 2 * piece_routes.shape[1])
        ordered = piece_routes.copy()
        ordered[split] = piece_routes[split[np.lexsort((*keys.T[::-1], self._shipment[split]))]]
        return ordered

    def trips(self, piece_routes: Routes) -> Trips:
        """The parts: pieces of one shipment that share a route."""
        ordered = self._in_order(piece_routes)
        carried = ordered[:, 0, 0] >= 0
        routes, shipment = ordered[carried], self._shipment[carried]
        first = np.flatnonzero(group_starts(shipment, *routes.reshape(len(routes), 2 * ordered.shape[1]).T))
        return as_trips(routes[first], shipment[first], np.diff(first, append=len(routes)))

    def _any_piece(self, chosen: Bools) -> Bools:
        return sums(self._shipment, chosen, len(self._demand)) > 0

    def unmet(self, piece_routes: Routes) -> list[str]:
        """The shipments that are must-carry, pinned or under way, and do not get what that asks."""
        demand, start, left_out = self._demand, self.start, piece_routes[:, 0, 0] < 0
        not_kept = start.of_shipments(start.pin_broken | (start.required & left_out[start.piece]))
        not_carried = demand.must_carry & self._any_piece(left_out)
        return demand.names(not_kept | (demand.pinned & start.broken) | not_carried)

    def stranding_warnings(self, piece_routes: Routes) -> Iterator[str]:
        """Warns of freight that has set out and has no way on. A plan cannot say where it is."""
        start = self.start
        rows = np.flatnonzero((start.fixed > 0) & (piece_routes[start.piece, 0, 0] < 0))
        stations = self._schedule.call_station[start.routes[rows, start.fixed[rows] - 1, 1]]
        for station in np.unique(stations).tolist():
            here = start.of_shipments(np.isin(np.arange(len(start.fixed)), rows[stations == station]))
            name, freight = quoted(self._schedule.locations[station]), self._demand.describe(here)
            yield (
                f"no way on from {name} for {freight} under way, which this plan leaves out; "
                "before planning again from it, make that station their origin"
            )

    def changes(self, piece_routes: Routes) -> list[Change]:
        before = self._no_routes(len(self._shipment))
        before[self.start.piece] = self.start.routes
        differs = (self._in_order(before) != self._in_order(piece_routes)).any(axis=(1, 2))
        changed = np.flatnonzero(self._any_piece(differs) | self.start.broken)
        was, now = self.start.named[changed], self._any_piece(piece_routes[:, 0, 0] >= 0)[changed]
        kinds = np.select([~now, ~was], [ChangeKind.DROPPED, ChangeKind.ADDED], ChangeKind.REROUTED).tolist()
        ids = names_at(self._demand.id, changed)
        return [Change(shipment=s, kind=ChangeKind(kind)) for s, kind in zip(ids, kinds, strict=True)]

    def reasons(self, by_item: Reasons) -> Reasons:
        """A solver's reasons by shipment, with those of the freight that never became an item."""
        reasons, start, demand = Reasons(), self.start, self._demand
        shipment = self._shipment[self._item_piece].tolist()
        finishing = set(self._started_items[start.can_finish[self._open_starts]].tolist())
        for item, reason in by_item.why.items():
            if item not in finishing and shipment[item] not in reasons.why:
                reasons.why[shipment[item]] = reason
                if item in by_item.full:
                    reasons.full[shipment[item]] = by_item.full[item]
        for row in np.flatnonzero(start.lost).tolist():
            reasons.why[int(start.shipment[row])] = start.reason(row)
            reasons.full[int(start.shipment[row])] = start.full.get(row, ())
        reasons.why.update(dict.fromkeys(np.flatnonzero(demand.past_cutoff).tolist(), Reason.PAST_CUTOFF))
        reasons.why.update(dict.fromkeys(np.flatnonzero(demand.not_offered).tolist(), Reason.NOT_OFFERED))
        return reasons


def _shifted(routes: Routes, by: Indices) -> Routes:
    """Each route with its legs moved so many positions towards the end, or if negative towards the start."""
    source = np.arange(routes.shape[1]) - by[:, None]
    inside = (source >= 0) & (source < routes.shape[1])
    moved = np.take_along_axis(routes, np.where(inside, source, 0)[:, :, None], axis=1)
    return np.where(inside[:, :, None], moved, -1).astype(np.int32)
