"""From the model's shipments to the solvers' items, and from their routes back to parts."""

from collections.abc import Iterator

import numpy as np

from railexpress.common.arrays import Bools, Indices, group_starts, offsets, sums
from railexpress.common.names import names_at, quoted
from railexpress.model.evaluation.evaluator import Reasons
from railexpress.model.evaluation.matching import Match
from railexpress.model.evaluation.trips import Trips
from railexpress.model.pricing.demand import Demand, PricedDemand
from railexpress.model.results.types import Change, ChangeKind, Reason
from railexpress.model.schedule.facilities import Opened
from railexpress.solvers.problem.access import access_after, sink_set
from railexpress.solvers.problem.items import Access, Items, Problem, Routes, Routing, as_trips
from railexpress.solvers.problem.openings import Openings
from railexpress.solvers.problem.warm_start import WarmStart


class ProblemBuilder:
    """A `problem` with the freight that is still open, and the way back from its routes.

    A shipment has a row for each of its rows in the start, and one for the pieces that the start does not
    carry. Each row that is open becomes an item.
    """

    def __init__(
        self,
        demand: Demand,
        start: Match,
        as_of: int | None,
        change_cost: float,
        opened: Opened | None = None,
    ) -> None:
        self._demand, self._schedule = demand, demand.schedule
        self.start = WarmStart(demand, start, as_of, opened)
        rest = demand.pieces - sums(self.start.shipment, self.start.pieces, len(demand)).astype(np.int64)
        shipment = np.append(self.start.shipment, np.flatnonzero(rest))
        order = np.argsort(shipment, kind="stable")
        self._shipment, self._pieces = shipment[order], np.append(self.start.pieces, rest[rest > 0])[order]
        self._start_of_row = np.where(order < len(self.start.shipment), order, -1)
        self._started_rows = np.empty_like(order)
        self._started_rows[order] = np.arange(len(order))
        self._started_rows = self._started_rows[: len(self.start.shipment)]

        is_open = ~(demand.not_offered | demand.past_cutoff)[self._shipment]
        is_open[self._started_rows[self.start.lost | self.start.done]] = False
        self._item_row, self._closed_rows = np.flatnonzero(is_open), np.flatnonzero(~is_open)
        self._open_starts = np.flatnonzero(is_open[self._started_rows])
        self._started_items = np.searchsorted(self._item_row, self._started_rows[self._open_starts])

        left_out = ~is_open
        left_out[self._started_rows[self.start.done]] = False
        unserved = (demand.unserved_cost / demand.pieces)[self._shipment[left_out]] * self._pieces[left_out]
        routes, can_load = self._start_routes(), self._schedule.can_load
        piece_change_cost = (change_cost / demand.pieces)[self._shipment[is_open]]
        can_load = can_load if as_of is None else can_load & (self._schedule.loading_start >= as_of)
        workable, openings = ~self._schedule.is_closed, None
        if (opened := self.start.opened) is not None:
            openings = Openings.of(self._schedule, workable & (can_load | self._schedule.can_unload), opened)
            workable &= openings.crews.has_crew(np.zeros_like(workable))
        finished = float(self.start.finished_profit[self.start.done].sum() - unserved.sum())
        items = self._items()
        self.problem = Problem(
            schedule=self._schedule,
            capacity_g=self.start.capacity_g,
            can_load=can_load,
            workable=workable,
            openings=openings,
            access=self._move_on(items),
            items=items,
            start=routes,
            change_cost=np.where(routes[:, 0, 0] >= 0, piece_change_cost, 0.0),
            fixed_profit=finished - self.start.fixed_cost(~self.start.lost),
        )

    def _no_routes(self, count: int) -> Routes:
        return np.full((count, *self.start.routes.shape[1:]), -1, dtype=np.int32)

    def _start_routes(self) -> Routes:
        rows, routes = self._open_starts, self._no_routes(len(self._item_row))
        onward = _shifted(self.start.routes[rows], -self.start.fixed[rows])
        routes[self._started_items] = np.where(self.start.whole[rows, None, None], onward, -1)
        return routes

    def _items(self) -> Items:
        demand, shipment = self._demand, self._shipment[self._item_row]
        pieces = demand.pieces[shipment]
        grade, distance_km = np.zeros(len(demand), np.int32), np.zeros(len(demand))
        if isinstance(demand, PricedDemand):
            grade, distance_km = demand.grade, demand.distance_km
        return Items(
            pieces=self._pieces[self._item_row],
            weight_g=demand.piece_g[shipment],
            kg=demand.load_kg[shipment] / pieces,
            loads=demand.piece_loads[shipment],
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

    def _move_on(self, items: Items) -> Access:
        """Makes each item that is under way the rest of its journey, and gives the sets for all items."""
        start, schedule = self.start, self._schedule
        under_way = start.fixed[self._open_starts] > 0
        row, item = self._open_starts[under_way], self._started_items[under_way]
        call, can_finish = start.routes[row, start.fixed[row] - 1, 1], start.can_finish[row]
        access, items.source[item] = access_after(schedule, call)
        items.ready[item] = schedule.arrival[call]
        items.value[item] -= items.kg[item] * start.cost_so_far[row]
        items.idle_value[item[can_finish]] = (start.finished_profit / start.pieces)[row[can_finish]]
        items.max_legs[item] -= start.fixed[row].astype(np.int32)
        items.rank[item] = 0
        items.rank[item[~can_finish]] = (items.rank * items.pieces).sum() + 1
        return access

    @property
    def item_shipments(self) -> Indices:
        return self._shipment[self._item_row]

    def item_names(self) -> list[str]:
        """The id of each item's shipment."""
        return names_at(self._demand.id, self.item_shipments)

    def respects_fixed_freight(self, by_item: Routing) -> bool:
        """What the evaluator cannot see: no loading in the past, and no room or crew that is taken."""
        board = by_item.routes[:, :, 0]
        return bool(
            self.problem.can_load[board[board >= 0]].all()
            and (self.problem.room(by_item) >= 0).all()
            and self.problem.has_crews_for(by_item.routes)
        )

    def unlisted_cost(self, by_row: Routing) -> float:
        """The most of the fixed legs' fixed cost that a plan may not show, if this one strands freight.

        The problem's profit counts that cost, but a plan has no rows for freight with no way on.
        """
        start = self.start
        if not (
            (start.fixed > 0) & ~start.lost & self._rows_with_idle_pieces(by_row)[self._started_rows]
        ).any():
            return 0.0
        return start.fixed_cost(~start.lost) - start.fixed_cost(start.can_finish)

    def whole_routes(self, by_item: Routing) -> Routing:
        """By row, the whole route of every piece, fixed legs included."""
        start, closed = self.start, self._closed_rows
        row = np.append(self._item_row[by_item.owner], closed)
        pieces = np.append(by_item.pieces, self._pieces[closed])
        routes = np.concatenate([by_item.routes, self._no_routes(len(closed))])
        under_way = np.flatnonzero(np.append(start.fixed, 0)[self._start_of_row[row]])
        own = self._start_of_row[row[under_way]]
        onward = _shifted(routes[under_way], start.fixed[own])
        carried = start.can_finish[own] | (onward >= 0).any(axis=(1, 2))
        is_fixed = np.arange(routes.shape[1]) < np.where(carried, start.fixed[own], 0)[:, None]
        routes[under_way] = np.where(is_fixed[:, :, None], start.routes[own], onward)
        order = np.argsort(row, kind="stable")
        return Routing(row[order], pieces[order], routes[order])

    def _parts(self, by_row: Routing) -> Routing:
        """By shipment, the carried pieces that share a route. Equal plans have equal lists of parts."""
        rows = np.flatnonzero(by_row.carried)
        shipment, keys = self._shipment[by_row.owner], by_row.routes.reshape(-1, 2 * by_row.routes.shape[1])
        if not np.diff(shipment[rows]).all():
            rows = rows[np.lexsort((*keys[rows].T[::-1], shipment[rows]))]
        first = np.flatnonzero(group_starts(shipment[rows], *keys[rows].T))
        pieces = np.diff(offsets(by_row.pieces[rows])[np.append(first, len(rows))])
        return Routing(shipment[rows[first]], pieces, by_row.routes[rows[first]])

    def trips(self, by_row: Routing) -> Trips:
        parts = self._parts(by_row)
        return as_trips(parts.routes, parts.owner, parts.pieces)

    def _rows_with_idle_pieces(self, by_row: Routing) -> Bools:
        return sums(by_row.owner, ~by_row.carried, len(self._shipment)) > 0

    def unmet(self, by_row: Routing) -> list[str]:
        """The shipments that are must-carry, pinned or under way, and do not get what that asks."""
        demand, start, left_out = self._demand, self.start, self._rows_with_idle_pieces(by_row)
        not_kept = start.of_shipments(start.pin_broken | (start.required & left_out[self._started_rows]))
        not_carried = demand.must_carry & (sums(self._shipment, left_out, len(demand)) > 0)
        return demand.names(not_kept | (demand.pinned & start.broken) | not_carried)

    def stranding_warnings(self, by_row: Routing) -> Iterator[str]:
        """Warns of freight that has set out and has no way on. A plan cannot say where it is."""
        start = self.start
        rows = np.flatnonzero(
            (start.fixed > 0) & ~start.stuck & self._rows_with_idle_pieces(by_row)[self._started_rows]
        )
        stations = self._schedule.call_station[start.routes[rows, start.fixed[rows] - 1, 1]]
        for station in np.unique(stations).tolist():
            here = start.of_shipments(np.isin(np.arange(len(start.fixed)), rows[stations == station]))
            name, freight = quoted(self._schedule.locations[station]), self._demand.describe(here)
            yield (
                f"no way on from {name} for {freight} under way, which this plan leaves out; "
                "before planning again from it, make that station their origin"
            )

    def changes(self, by_row: Routing) -> list[Change]:
        start, count = self.start, len(self._demand)
        old, new = self._parts(Routing(self._started_rows, start.pieces, start.routes)), self._parts(by_row)
        differs = np.bincount(old.owner, minlength=count) != np.bincount(new.owner, minlength=count)
        before, after = ~differs[old.owner], ~differs[new.owner]
        moved = (old.routes[before] != new.routes[after]).any(axis=(1, 2))
        differs[old.owner[before][moved | (old.pieces[before] != new.pieces[after])]] = True
        changed = np.flatnonzero(differs | start.broken)
        was, now = start.named[changed], np.isin(changed, new.owner)
        kinds = np.select([~now, ~was], [ChangeKind.DROPPED, ChangeKind.ADDED], ChangeKind.REROUTED).tolist()
        ids = names_at(self._demand.id, changed)
        return [Change(shipment=s, kind=ChangeKind(kind)) for s, kind in zip(ids, kinds, strict=True)]

    def reasons(self, by_item: Reasons) -> Reasons:
        """A solver's reasons by shipment, with those of the freight that never became an item."""
        reasons, start, demand = Reasons(), self.start, self._demand
        shipment = self._shipment[self._item_row].tolist()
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
