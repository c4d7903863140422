"""Leaves no obvious miss: no item that could be added or moved alone for a gain."""

from collections.abc import Callable

import numpy as np

from railexpress.common.arrays import Ints, Longs
from railexpress.common.threads import spans
from railexpress.solvers.runtime.state import SolveState

_ITEMS_AT_ONCE = 10_000
_WEIGHT_CLASSES = 8


def polish_in_pool(state: SolveState, stop: Callable[[], bool]) -> None:
    """Moves items of the best plan to better routes of the pool, until none can move."""
    path = state.best.path.copy()
    _descend(state, path, state.capacity - state.pool.loads(path), stop)
    state.offer(path)


def polish_everywhere(state: SolveState) -> None:
    """Does the same over all routes, by searching within the room that is left."""
    stop, items = state.budget.should_stop, state.items
    path = state.best.path.copy()
    room = state.capacity - state.pool.loads(path)
    groups = state.search.group(state.all_items, room, _WEIGHT_CLASSES)
    _descend(state, path, room, stop)
    while not stop():
        floor = state.pool.profit(path) + np.where(path == state.start_path, state.problem.change_cost, 0.0)
        floor += 1e-12 * (np.abs(items.value) + np.abs(floor))
        floor[(path < 0) & (items.rank > 0)] = -np.inf
        state.learn(state.search.find(groups, floor, room=room, held=state.pool.routes(path), stop=stop))
        if not _descend(state, path, room, stop):
            break
    state.offer(path)


def descend_once(state: SolveState, path: Ints, room: Longs, stop: Callable[[], bool]) -> int:
    """Moves each item to its best route of the pool that fits. Updates both arrays, and counts the moves."""
    chunks = spans(len(path), _ITEMS_AT_ONCE)
    return sum(
        state.pool.improve(state.all_items[start:end], path, room) for start, end in chunks if not stop()
    )


def _descend(state: SolveState, path: Ints, room: Longs, stop: Callable[[], bool]) -> int:
    total = 0
    while moved := descend_once(state, path, room, stop):
        total += moved
    return total
