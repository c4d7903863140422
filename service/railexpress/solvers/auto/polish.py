"""Leaves no obvious miss: no item that could be added or moved alone for a gain."""

from collections.abc import Callable

import numpy as np

from railexpress.common.arrays import Ints, Longs
from railexpress.common.threads import spans
from railexpress.solvers.runtime.state import SolveState

_ITEMS_AT_ONCE = 10_000
_WEIGHT_CLASSES = 8


def polish_in_pool(job: SolveState, stop: Callable[[], bool]) -> None:
    """Moves items of the best plan to better routes of the pool, until none can move."""
    path = job.best.path.copy()
    _descend(job, path, job.capacity - job.pool.loads(path), stop)
    job.offer(path)


def polish_everywhere(job: SolveState) -> None:
    """Does the same over all routes, by searching within the room that is left."""
    stop, items = job.control.should_stop, job.items
    path = job.best.path.copy()
    room = job.capacity - job.pool.loads(path)
    groups = job.search.group(job.all_items, room, _WEIGHT_CLASSES)
    _descend(job, path, room, stop)
    while not stop():
        floor = job.pool.worth(path) + np.where(path == job.start_path, job.problem.change_cost, 0.0)
        floor += 1e-12 * (np.abs(items.value) + np.abs(floor))
        floor[(path < 0) & (items.rank > 0)] = -np.inf
        job.learn(job.search.find(groups, floor, room=room, held=job.pool.routes(path), stop=stop))
        if not _descend(job, path, room, stop):
            break
    job.offer(path)


def descend_once(job: SolveState, path: Ints, room: Longs, stop: Callable[[], bool]) -> int:
    """Moves each item to its best route of the pool that fits. Updates both arrays, and counts the moves."""
    chunks = spans(len(path), _ITEMS_AT_ONCE)
    return sum(job.pool.improve(job.all_items[start:end], path, room) for start, end in chunks if not stop())


def _descend(job: SolveState, path: Ints, room: Longs, stop: Callable[[], bool]) -> int:
    total = 0
    while moved := descend_once(job, path, room, stop):
        total += moved
    return total
