"""Draws each item's candidate routes from the pool."""

from typing import NamedTuple

import numpy as np

from railexpress.common.arrays import Floats, Ints
from railexpress.common.threads import spans
from railexpress.solvers.routing.instance import offsets
from railexpress.solvers.runtime.state import SolveState

_ITEMS_PER_TASK = 5000


class ShortlistSize(NamedTuple):
    """Up to `width` routes an item, whose priced worth comes within its `margin` of its best."""

    width: int
    margin: Floats


class PathLists(NamedTuple):
    """Paths by item: those of item `i` are `path[first[i]:first[i + 1]]`."""

    first: Ints
    path: Ints


class Shortlist(NamedTuple):
    lists: PathLists
    best: Floats
    """The priced worth of each item's best path."""


def shortlist(
    state: SolveState,
    prices: Floats,
    size: ShortlistSize,
    *,
    kept: PathLists | None = None,
    plan: Ints | None = None,
) -> Shortlist | None:
    """Each item's `kept` paths first, then those in the start plan and in `plan`, then its best others.

    None if the search was stopped meanwhile.
    """
    best = np.empty(len(state.items))
    first, path = kept or PathLists(np.zeros(len(best) + 1, np.int32), np.empty(0, np.int32))
    held = state.start_path if plan is None else plan

    def draw(span: tuple[int, int]) -> tuple[Ints, Ints] | None:
        if state.budget.should_stop():
            return None
        return state.pool.shortlist(*span, prices, *size, first, path, held, best)

    tasks = spans(len(best), _ITEMS_PER_TASK)
    parts = [part for part in state.threads.map(draw, tasks) if part is not None]
    if len(parts) < len(tasks):
        return None
    counts, paths = (np.concatenate(column) for column in zip(*parts, strict=True))
    return Shortlist(PathLists(offsets(counts), paths), best)
