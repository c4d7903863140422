"""The diving heuristic: rounds a fractional plan from the heaviest lot to the lightest.

After each step the lighter lots, still fractional, make up for what the rounding upset. What is wasted in
the end is then of the size of the lightest lots, not of the heaviest.
"""

from dataclasses import replace

import numpy as np

from railexpress.solvers.auto.augmented_lagrangian import AugmentedLagrangian, Relaxation
from railexpress.solvers.auto.params import DiveParams
from railexpress.solvers.runtime.budget import Budget
from railexpress.solvers.runtime.columns import assignment
from railexpress.solvers.runtime.lots import Assignment
from railexpress.solvers.runtime.state import SolveState


def dive(
    state: SolveState,
    budget: Budget,
    params: DiveParams,
    relaxation: Relaxation,
    pace: Budget,
    random: np.random.Generator | None = None,
) -> Assignment | None:
    """A feasible plan among the relaxation's columns, or None if the budget ran out.

    Ranked lots go first. `random` varies the order and rho. While behind its `pace`, it skips the balancing.
    """
    columns, rho = relaxation.columns, params.rho
    lots, weight = columns.lots, columns.lots.kg
    if random is not None:
        weight = weight * random.lognormal(0, 0.1, len(weight))
        rho *= random.lognormal(0, 1)
    order = np.lexsort((-weight, -state.precedence[lots.item])).astype(np.int32)
    total = np.cumsum(weight[order])
    cuts = np.searchsorted(total, np.linspace(0, total[-1], params.steps + 1)[1:-1])
    steps = np.split(order, np.unique(cuts[cuts > 0]))
    shares = pace.split(len(steps) + 1)
    lagrangian = AugmentedLagrangian(state, replace(relaxation, flow=relaxation.flow.copy()), rho)
    room, pick = state.capacity.copy(), np.full_like(order, -1)
    is_open = np.diff(columns.first) > 0
    for step, share in zip(steps, shares, strict=False):
        if budget.should_stop():
            return None
        lagrangian.fix(step, room, pick)
        is_open[step] = False
        if share.remaining > 0:
            lagrangian.sweep(budget, lots.all[is_open])
            lagrangian.reprice()
    return assignment(columns, pick)
