"""Says why items are left out of a plan."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from railexpress.common.arrays import Ints, Longs
from railexpress.common.clock import NO_DEADLINE
from railexpress.common.threads import Threads
from railexpress.model.evaluation.evaluator import Reasons
from railexpress.model.results.types import Reason
from railexpress.solvers.problem.items import Problem, Routing
from railexpress.solvers.routing.search import FoundRoutes, RouteSearch

LONG_AGO = -NO_DEADLINE // 2
RELAXATIONS = {
    Reason.TOO_HEAVY: {"weight_g": 1},
    Reason.MISSES_DEADLINE: {"weight_g": 1, "deadline": NO_DEADLINE},
    Reason.BEYOND_HORIZON: {"weight_g": 1, "deadline": NO_DEADLINE, "ready": LONG_AGO},
}
"""Why freight has no route on empty trains: the first of these that gives it one, or else NO_CONNECTION."""


def explain(problem: Problem, routing: Routing, thread_count: int | None) -> Reasons:
    """Finds each idle item's best route on empty trains. Where it has none, drops one rule after another."""
    reasons = Reasons()
    idle = np.unique(routing.owner[~routing.carried]).astype(np.int32)
    if not len(idle):
        return reasons
    room = problem.room(routing)
    empty = replace(problem, capacity_g=problem.schedule.capacity_g)
    with Threads(thread_count) as threads:
        found = _best_routes(empty, idle, threads)
        _explain_routable(problem, room, found, reasons)
        left = idle[~np.isin(idle, found.item, kind="table")]
        for reason, loosened in RELAXATIONS.items():
            if not len(left):
                break
            routable = _best_routes(_relaxed(empty, loosened), left, threads).item
            reasons.why.update(dict.fromkeys(routable.tolist(), reason))
            left = np.setdiff1d(left, routable)
    reasons.why.update(dict.fromkeys(left.tolist(), Reason.NO_CONNECTION))
    return reasons


def _best_routes(problem: Problem, items: Ints, threads: Threads) -> FoundRoutes:
    search = RouteSearch(problem, threads)
    return search.find(search.group(items), np.full(len(problem.items), -np.inf))


def _explain_routable(problem: Problem, room: Longs, found: FoundRoutes, reasons: Reasons) -> None:
    items = problem.items
    wanted = (found.profit > items.idle_value[found.item]) | (items.rank[found.item] > 0)
    reasons.why.update(dict.fromkeys(found.item[~wanted].tolist(), Reason.UNPROFITABLE))
    reasons.why.update(dict.fromkeys(found.item[wanted].tolist(), Reason.NOT_CHOSEN))
    route, resource = problem.resources_of(found.routes[wanted])
    item = found.item[wanted][route]
    lacking = room[resource] < items.weight_g[item]
    item, full = item[lacking], resource[lacking].tolist()
    first = np.flatnonzero(np.diff(item, prepend=-1))
    lists = (full[start:end] for start, end in pairwise([*first.tolist(), len(full)]))
    reasons.full.update(zip(item[first].tolist(), lists, strict=True))
    reasons.why.update(dict.fromkeys(reasons.full, Reason.CROWDED_OUT))


def _relaxed(problem: Problem, loosened: dict[str, int]) -> Problem:
    columns: Any = {name: np.full_like(getattr(problem.items, name), each) for name, each in loosened.items()}
    can_load = problem.schedule.can_load if "ready" in loosened else problem.can_load
    return replace(problem, items=replace(problem.items, **columns), can_load=can_load)
