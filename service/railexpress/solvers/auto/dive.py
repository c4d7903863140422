"""The diving heuristic: rounds a fractional plan from the heaviest item to the lightest.

After each step the lighter items, still fractional, make up for what the rounding upset. What is wasted in
the end is then of the size of the lightest items, not of the heaviest.
"""

import numpy as np

from railexpress.common.arrays import Ints
from railexpress.solvers.auto.augmented_lagrangian import AugmentedLagrangian
from railexpress.solvers.auto.column_generation import ColumnGeneration
from railexpress.solvers.auto.params import DiveParams
from railexpress.solvers.runtime.budget import Budget
from railexpress.solvers.runtime.state import SolveState


def dive(
    state: SolveState,
    budget: Budget,
    params: DiveParams,
    master: ColumnGeneration,
    pace: Budget,
    random: np.random.Generator | None = None,
) -> Ints | None:
    """A feasible plan among the master problem's columns, or None if the budget ran out.

    Ranked items go first. `random` varies the order and rho. While behind its `pace`, it skips the balancing.
    """
    weight, rho, columns = state.items.kg, params.rho, master.columns
    if random is not None:
        weight = weight * random.lognormal(0, 0.1, len(weight))
        rho *= random.lognormal(0, 1)
    order = np.lexsort((-weight, -state.items.rank)).astype(np.int32)
    total = np.cumsum(weight[order])
    cuts = np.searchsorted(total, np.linspace(0, total[-1], params.steps + 1)[1:-1])
    steps = np.split(order, np.unique(cuts[cuts > 0]))
    shares = pace.split(len(steps) + 1)
    lagrangian = AugmentedLagrangian(state, columns, master.flow.copy(), master.prices, rho)
    room, pick = state.capacity.copy(), np.full_like(order, -1)
    is_open = np.diff(columns.first) > 0
    for items, share in zip(steps, shares, strict=False):
        if budget.should_stop():
            return None
        lagrangian.fix(items, room, pick)
        is_open[items] = False
        if share.remaining > 0:
            lagrangian.sweep(budget, state.all_items[is_open])
            lagrangian.reprice()
    return state.paths(columns, pick)
