"""Selects each lot's columns from the pool."""

import math
from typing import NamedTuple

import numpy as np

from railexpress.common.arrays import Floats, Ints
from railexpress.common.threads import spans
from railexpress.solvers.auto.params import ShortlistParams
from railexpress.solvers.runtime.budget import Budget
from railexpress.solvers.runtime.columns import ColumnBlock, column_block, joined
from railexpress.solvers.runtime.lots import Assignment
from railexpress.solvers.runtime.state import SolveState
from railexpress_core.packing.columns import Columns
from railexpress_core.routing.shortlist import select

_LOTS_PER_TASK = 2500


class ShortlistSize(NamedTuple):
    """Up to `width` routes, whose regret is within `per_kg` for each kg, or else within `least`."""

    width: int
    per_kg: float
    least: float = 0.0

    def margin(self, kg: Floats) -> Floats:
        return np.maximum(self.per_kg * kg, self.least)


def affordable_size(
    state: SolveState, budget: Budget, params: ShortlistParams, prices: Floats
) -> ShortlistSize:
    """As many columns as memory and time allow, but none that loses much at the prices."""
    items = len(state.items)
    loss = (state.objective_bound - state.best.score.objective) / max(1, int(np.count_nonzero(prices)))
    count = min(params.most_columns, params.columns_a_second * budget.remaining, 8000 * math.sqrt(items))
    width = int(np.clip(count / items, params.least_width, params.most_width))
    return ShortlistSize(width, params.margin * state.profit_per_kg, loss)


def shortlist(
    state: SolveState,
    budget: Budget,
    prices: Floats,
    size: ShortlistSize,
    plan: Assignment,
    kept: tuple[Ints, Ints] | None = None,
    *,
    fractional: bool = False,
) -> Columns | None:
    """For each lot: its `kept` (first, path), its paths at the start and in the plan, then others.

    The others have the capacity for the whole lot or, if it may be `fractional`, for one piece. None if the
    budget ran out.
    """
    lots = plan.lots
    first, path = kept or (np.zeros(len(lots) + 1, np.int32), np.empty(0, np.int32))
    weight_g = state.items.weight_g[lots.item] if fractional else lots.weight_g
    margin = size.margin(lots.kg) / lots.pieces

    def block(span: tuple[int, int]) -> ColumnBlock | None:
        if budget.should_stop():
            return None
        own = slice(*span)
        terms = lots.item[own], weight_g[own], margin[own], plan.path[own], first[own.start :], path
        return column_block(state.pool, lots, own.start, *select(state.pool, *terms, prices, size.width))

    blocks = state.threads.map(block, spans(len(lots), _LOTS_PER_TASK))
    made = [each for each in blocks if each is not None]
    return joined(lots, made) if len(made) == len(blocks) else None
