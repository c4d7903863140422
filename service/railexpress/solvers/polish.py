"""Leaves no obvious miss: no item that could be added or moved alone for a gain."""

from collections.abc import Callable

import numpy as np

from railexpress.model.arrays import Ints, Longs
from railexpress.solvers.job import Job
from railexpress.solvers.team import spans
from railexpress.solvers.tune import P

_ITEMS_AT_ONCE = 10_000


def polish_in_pool(job: Job, path: Ints, stop: Callable[[], bool]) -> None:
    """Moves items to better routes of the pool until none can move, and offers the result."""
    path = path.copy()
    _descend(job, path, job.capacity - job.pool.loads(path), stop)
    job.offer(path)


def polish_everywhere(job: Job) -> None:
    """Does the same for the best plan over all routes, by searching within the room that is left."""
    stop, items = job.control.should_stop, job.items
    path = job.best.path.copy()
    room = job.capacity - job.pool.loads(path)
    groups = job.search.group(job.all_items)
    _descend(job, path, room, stop)
    while not stop():
        floor = job.pool.worth(path) + np.where(path == job.start_path, job.problem.change_cost, 0.0)
        floor += 1e-12 * (np.abs(items.value) + np.abs(floor))
        floor[(path < 0) & (items.rank > 0)] = -np.inf
        found = job.search.find(groups, floor, room=room, held=job.pool.routes(path), stop=stop)
        job.pool.add(found.item, found.routes)
        if not _descend(job, path, room, stop):
            break
    job.offer(path)


def _descend(job: Job, path: Ints, room: Longs, stop: Callable[[], bool]) -> int:
    """Returns the number of moves."""
    total = 0
    while True:
        moved = 0
        for start, end in spans(len(path), _ITEMS_AT_ONCE):
            if stop():
                return total + moved
            moved += job.pool.improve(job.all_items[start:end], path, room)
        if P("V", 0) and len(path) > 1000: print("descend", moved, job.control.seconds)
        if not moved:
            return total
        total += moved
