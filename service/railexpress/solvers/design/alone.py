"""The routes that an item could take on its own, paying for whatever it opens."""

from typing import NamedTuple

import numpy as np

from railexpress.common.arrays import Bools, Floats, Ints, Longs
from railexpress.solvers.routing.surcharges import Surcharges
from railexpress.solvers.runtime.budget import Budget
from railexpress.solvers.runtime.enumeration import profit_to_beat
from railexpress.solvers.runtime.state import SolveState

_ROUTES, _WEIGHT_CLASSES = 4, 8


class RoutesAlone(NamedTuple):
    """Some `path`s of each `item`, its best first. By item, a piece's share of what its best would open."""

    item: Ints
    path: Ints
    opening_cost: Floats


def routes_alone(state: SolveState, budget: Budget, items: Ints, is_open: Bools, room: Longs) -> RoutesAlone:
    """Those that have room and crews beside what `is_open`, and that gain unless the item is required."""
    openings, count = state.problem.openings, len(state.items)
    assert openings is not None
    room = state.problem.through(openings.crews.has_crew(is_open[: openings.calls]), room)
    found = state.search.find(
        state.search.group(items, room, _WEIGHT_CLASSES),
        profit_to_beat(state),
        room=room,
        surcharges=Surcharges.for_opening(openings, np.where(is_open, 0.0, openings.cost), 1, count),
        limit=_ROUTES,
        thorough=bool(state.items.rank[items].any()),
        stop=budget.should_stop,
    )
    path, cost = state.paths_of(found.item, found.routes), np.zeros(count)
    cost[found.item[::-1]] = (state.pool.profit(found.item, path) - found.profit)[::-1]
    return RoutesAlone(found.item, path, np.maximum(cost, 0))
