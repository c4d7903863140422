"""Draws each item's candidate routes from the pool."""

from typing import NamedTuple

import numpy as np

from railexpress.model.arrays import Floats, Ints
from railexpress.solvers.instance import offsets
from railexpress.solvers.job import Job
from railexpress.solvers.team import spans

_ITEMS_PER_TASK = 5000


class Lists(NamedTuple):
    """Paths by item: those of item `i` are `path[first[i]:first[i + 1]]`."""

    first: Ints
    path: Ints


def lists_of(items: int, item: Ints, path: Ints) -> Lists:
    """Gathers (item, path) pairs by item, keeping their order. A path of -1 is dropped."""
    item, path = item[path >= 0], path[path >= 0]
    return Lists(offsets(np.bincount(item, minlength=items)), path[np.argsort(item, kind="stable")])


def shortlist(
    job: Job, prices: Floats, width: int, margin: Floats, kept: Lists, plan: Ints | None = None
) -> tuple[Lists, Floats] | None:
    """Each item's kept paths, those in the start plan and in `plan`, and its `width` best within `margin`.

    The best one's priced worth comes with them. None if the search was stopped meanwhile.
    """
    best = np.empty(len(job.items))
    held = job.start_path if plan is None else plan

    def draw(span: tuple[int, int]) -> tuple[Ints, Ints] | None:
        if job.control.should_stop():
            return None
        return job.pool.shortlist(*span, prices, width, margin, kept.first, kept.path, held, best)

    tasks = spans(len(job.items), _ITEMS_PER_TASK)
    parts = [part for part in job.team.map(draw, tasks) if part is not None]
    if len(parts) < len(tasks):
        return None
    counts, paths = (np.concatenate(column) for column in zip(*parts, strict=True))
    return Lists(offsets(counts), paths), best
