"""Descends until no item can be added or moved alone for a gain."""

import numpy as np

from railexpress.common.arrays import Ints, Longs
from railexpress.common.threads import spans
from railexpress.solvers.runtime.budget import Budget
from railexpress.solvers.runtime.state import SolveState

_ITEMS_AT_ONCE = 10_000
_WEIGHT_CLASSES = 8


def polish_in_pool(state: SolveState, budget: Budget) -> None:
    """Moves items of the incumbent to better routes of the pool, until none can move."""
    path = state.best.path.copy()
    _descend(state, budget, path, state.room(path))
    state.offer(path)


def polish_everywhere(state: SolveState, budget: Budget) -> None:
    """Does the same over all routes, by searching within the room that is left."""
    stop, items, path = budget.should_stop, state.items, state.best.path.copy()
    room = state.room(path)
    groups = state.search.group(state.all_items, room, _WEIGHT_CLASSES)
    _descend(state, budget, path, room)
    while not stop():
        floor = state.pool.profit(path) + np.where(path == state.start_path, state.problem.change_cost, 0.0)
        floor += 1e-12 * (np.abs(items.value) + np.abs(floor))
        floor[(path < 0) & (items.rank > 0)] = -np.inf
        found = state.search.find(groups, floor, room=room, held=state.pool.routes(path), stop=stop)
        state.add_routes(budget, found)
        if not _descend(state, budget, path, room):
            break
    state.offer(path)


def descend_once(state: SolveState, budget: Budget, path: Ints, room: Longs) -> int:
    """Moves each item to its best route of the pool that fits. Updates both arrays, and counts the moves."""
    chunks = (state.all_items[start:end] for start, end in spans(len(path), _ITEMS_AT_ONCE))
    return sum(state.pool.improve(chunk, path, room) for chunk in chunks if not budget.should_stop())


def _descend(state: SolveState, budget: Budget, path: Ints, room: Longs) -> int:
    total = 0
    while moved := descend_once(state, budget, path, room):
        total += moved
    return total
