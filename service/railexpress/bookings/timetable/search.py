"""The search for one shipment's routes under the working rules.

The quote kernel knows only limits on weight, and costs per kg. It is therefore given the trains without their
working rules, and for each shipment those rules are put into its two columns of costs and room.
"""

import heapq
import math
from collections.abc import Callable
from dataclasses import replace
from itertools import count

import numpy as np

from railexpress.bookings.timetable.openings import OpenFacilities, calls_of
from railexpress.bookings.timetable.periods import columns_of
from railexpress.common.arrays import MILLIONTHS, Bools, Floats, Longs
from railexpress.model.schedule.facilities import Opened
from railexpress.model.schedule.resources import ResourceTable, Route
from railexpress.model.schedule.schedule import Schedule
from railexpress.model.schedule.station_rules import StationRules, no_spans
from railexpress.solvers import BestRoutes, Quoter, RouteQuery

_MOST_SCANS = 100
"""For one search, which needs more than one only if a route's own calls compete with each other."""

Further = tuple[tuple[int, int], ...]
"""The position of each further dimension in which a shipment has a load, and that load in millionths."""


class ShipmentSearch:
    """Threads may share it. `capacity` is that of the schedule's resources, and 0 where handling is barred.

    The `quoter` ignores the working rules, and has its own numbers for the resources.
    """

    def __init__(self, schedule: Schedule) -> None:
        self._schedule, resources = schedule, schedule.resources
        plain = schedule
        if schedule.has_working_rules:
            self._table = ResourceTable(len(schedule.call_run))
            rows = self._table.column(
                unloading=resources.unloading, loading=resources.loading, section=resources.section
            )
            # Where the numbers are the same, a slice spares each search two copies.
            self._rows = slice(len(rows)) if np.array_equal(rows, np.arange(len(rows))) else rows
            plain = _without_working_rules(schedule, self._table, schedule.capacity_g[self._rows])
        self.quoter = Quoter(plain)
        self.capacity = self.quoter.capacity
        if schedule.has_working_rules:
            self.capacity = np.where(resources.dimension < 0, 0, schedule.capacity_g)
            np.maximum.at(self.capacity, rows, self.quoter.capacity)
        self.openings = OpenFacilities(schedule, self.capacity)

    def priced_cost(self, prices: Floats) -> Floats:
        """What a kg pays for each of the quoter's resources, with its price."""
        return self.quoter.cost + (prices[self._rows] if self._schedule.has_working_rules else prices)

    def cheapest(
        self,
        query: RouteQuery,
        further: Further,
        room: Longs,
        limit: int,
        *,
        prices: Floats,
        planned: Opened | None,
        cost_of: Callable[[Route], float],
    ) -> BestRoutes:
        """As the quoter's, for a schedule with working rules. `cost_of` a route is exact, and orders them.

        A route whose own calls compete is replaced by the best that do without one of those calls each. The
        result's alternatives are those of the first scan, and so may compete.
        """
        cost, usable = self._cost(query, further, room, prices, planned), self._usable(further, room)
        best: dict[int, tuple[float, Route]] = {}
        queue, seen, newest_first = [(-math.inf, 0, frozenset[int]())], set[frozenset[int]](), count(step=-1)
        first = BestRoutes()
        for _ in range(_MOST_SCANS):
            if not queue or sum(each <= queue[0][0] for each, _ in best.values()) >= limit:
                break
            barred, left = heapq.heappop(queue)[2], usable.copy()
            left[list(barred)] = 0
            found = self.quoter.cheapest(query, cost, left, limit)
            first = first if barred else found
            for route in found:
                exact, competing = round(cost_of(route), 6), self._competing(route, query.weight_g, room)
                for wider in [each for row in competing if (each := barred | {row}) not in seen]:
                    seen.add(wider)
                    heapq.heappush(queue, (exact, next(newest_first), wider))
                if not competing and exact < best.get(route[-1][1], (math.inf,))[0]:
                    best[route[-1][1]] = exact, route
        first[:] = [route for _, route in sorted(best.values(), key=lambda each: each[0])[:limit]]
        return first

    def _cost(
        self, query: RouteQuery, further: Further, room: Longs, prices: Floats, planned: Opened | None
    ) -> Floats:
        """A transfer pays for its station's day once, when it is unloaded."""
        schedule, table, kg = self._schedule, self._table, query.weight_g / 1000
        cost = self.priced_cost(prices)
        for dimension, amount in further:
            price = prices[schedule.resources.in_dimension[dimension]]
            cost[table.section] += price * (amount / MILLIONTHS / kg)
        if self.openings.has_fixed_costs:
            run, call, day = self.openings.fixed_costs(room, planned)
            cost[table.loading] += (run + call + day * self._sets_out_from(query)[schedule.call_station]) / kg
            cost[table.unloading] += (call + day) / kg
        return cost

    def _sets_out_from(self, query: RouteQuery) -> Bools:
        """By location: whether the first loading may be there."""
        roads, first = self._schedule.roads, np.zeros(len(self._schedule.locations), np.bool_)
        first[query.origin] = True
        if query.unloaded_at is not None or query.origin >= self._schedule.station_count:
            first[roads.destination[roads.origin == query.origin]] = True
        return first

    def _usable(self, further: Further, room: Longs) -> Longs:
        schedule, table = self._schedule, self._table
        usable: Longs = np.minimum(room[self._rows], self.quoter.capacity)
        barred = np.flatnonzero(schedule.is_closed)
        if self.openings.limits_crews:
            barred = np.append(barred, self.openings.crewless(room))
        usable[table.loading[barred]] = usable[table.unloading[barred]] = 0
        for dimension, amount in further:
            usable[table.section[room[schedule.resources.in_dimension[dimension]] < amount]] = 0
        return usable

    def _competing(self, route: Route, weight_g: int, room: Longs) -> list[int]:
        """The route's loadings and unloadings that compete for a crew, or for shared handling."""
        calls, resources, table = calls_of(route), self._schedule.resources, self._table
        competing = set(self.openings.would_be_short(calls, room))
        twice = (call for call in calls if resources.shared[call] and calls.count(call) > 1)
        competing.update(call for call in twice if room[resources.loading[call]] < 2 * weight_g)
        handling = table.loading, table.unloading
        return [handling[at % 2].item(call) for at, call in enumerate(calls) if call in competing]


def _without_working_rules(schedule: Schedule, resources: ResourceTable, capacity_g: Longs) -> Schedule:
    stations = schedule.station_count
    rules = StationRules(
        cost_per_stop=np.zeros(stations),
        cost_per_day=np.zeros(stations),
        crews=np.full(stations, np.inf),
        crew_lead_min=np.zeros(stations, np.int32),
        shared_handling=np.zeros(stations, np.bool_),
        hours=np.full(stations, "", object),
        closures=no_spans(stations),
        temporary_crews=no_spans(stations),
    )
    run_cost = np.zeros_like(schedule.run_cost)
    return replace(
        Schedule(**columns_of(schedule)),
        station_rules=rules,
        run_cost=run_cost,
        resources=resources,
        capacity_g=capacity_g,
    )
