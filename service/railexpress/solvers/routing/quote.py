"""The best routes of one item at a time, on a network whose arrays stay ready between questions."""

from typing import NamedTuple

import numpy as np

from railexpress.common.arrays import Floats, Longs
from railexpress.model.schedule.network import Network
from railexpress.solvers.problem.access import onward_set, sink_set
from railexpress.solvers.problem.builder import single_item_problem
from railexpress.solvers.routing.instance import build_instance, resource_costs, usable_capacity
from railexpress_core.quote import best_routes

Route = tuple[tuple[int, int], ...]
"""The boarding and the alighting call of each leg."""


class RouteQuery(NamedTuple):
    """Freight at a location from `ready` on, which loads no earlier than `not_before`.

    If it was `unloaded` there, its next loading is a transfer. The other fields are those of `Items`.
    """

    origin: int
    unloaded: bool
    destination: int
    ready: int
    not_before: int
    due: int
    deadline: int
    weight_g: int
    penalty: float
    critical_delay: float
    barred_modes: int
    max_legs: int


class Quoter:
    """Threads may share it. `cost` is what a kg pays for each resource, and `capacity` what each can take."""

    def __init__(self, network: Network) -> None:
        problem = single_item_problem(network, 0, 0, 0, 1, 0)
        self.cost = resource_costs(network)
        self.capacity = usable_capacity(problem)
        self._access = problem.access
        self._instance = build_instance(problem, self.cost, self.capacity)
        locations = np.arange(len(network.locations))
        self._sinks, self._onward = sink_set(network, locations), onward_set(network, locations)

    def find(self, query: RouteQuery, priced_cost: Floats, room: Longs, limit: int) -> list[Route]:
        """Up to `limit` routes that fit `room`, by their tolls and delay penalty, the least first.

        Each ends with another arrival, and is the best way to that one.
        """
        source, waited = query.origin, 0
        if query.unloaded:
            source, first = self._onward.item(source), self._access.first
            waited = int(self._access.minutes[first[source] : first[source + 1]].min())
        return best_routes(
            self._instance,
            priced_cost,
            room,
            source=source,
            sink=self._sinks.item(query.destination),
            ready=max(query.ready, query.not_before - waited),
            due=query.due,
            deadline=query.deadline,
            weight=query.weight_g,
            penalty_per_kg=query.penalty * 1000 / query.weight_g,
            critical_delay=query.critical_delay,
            barred=query.barred_modes,
            legs=query.max_legs,
            limit=limit,
        )
