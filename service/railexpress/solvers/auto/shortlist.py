"""Selects each item's columns from the pool."""

import math
from typing import NamedTuple

import numpy as np

from railexpress.common.arrays import Floats, Ints, offsets
from railexpress.common.threads import spans
from railexpress.solvers.auto.params import ShortlistParams
from railexpress.solvers.runtime.budget import Budget
from railexpress.solvers.runtime.state import SolveState

_ITEMS_PER_TASK = 5000


class ShortlistSize(NamedTuple):
    """Up to `width` routes an item, whose regret is within its `margin`."""

    width: int
    margin: Floats


class Shortlist(NamedTuple):
    """Item `i` has `path[first[i]:first[i + 1]]`, and its best path has the reduced profit `best[i]`."""

    first: Ints
    path: Ints
    best: Floats


def affordable_size(
    state: SolveState, budget: Budget, params: ShortlistParams, prices: Floats
) -> ShortlistSize:
    """As many columns as memory and time allow, but none that loses much at the prices."""
    items = state.items
    loss = (state.objective_bound - state.best.score.objective) / max(1, int(np.count_nonzero(prices)))
    count = min(params.most_columns, params.columns_a_second * budget.remaining, 8000 * math.sqrt(len(items)))
    width = int(np.clip(count / len(items), 3, 200))
    return ShortlistSize(width, np.maximum(params.margin * state.profit_per_kg * items.kg, loss))


def shortlist(
    state: SolveState,
    budget: Budget,
    prices: Floats,
    size: ShortlistSize,
    kept: tuple[Ints, Ints] | None = None,
    plan: Ints | None = None,
) -> Shortlist | None:
    """Each item's `kept` (first, path), then its paths in the start plan and `plan`, then its best others.

    None if the budget ran out.
    """
    best = np.empty(len(state.items))
    first, path = kept or (np.zeros(len(best) + 1, np.int32), np.empty(0, np.int32))
    held = state.start_path if plan is None else plan

    def select(span: tuple[int, int]) -> tuple[Ints, Ints] | None:
        if budget.should_stop():
            return None
        return state.pool.shortlist(*span, prices, *size, first, path, held, best)

    lists = state.threads.map(select, spans(len(best), _ITEMS_PER_TASK))
    if None in lists:
        return None
    counts, paths = map(np.concatenate, zip(*lists, strict=True))
    return Shortlist(offsets(counts, np.int32), paths, best)
