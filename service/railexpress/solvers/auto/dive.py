"""Rounds a fractional plan from the heaviest item to the lightest.

After each stage the lighter items, still fractional, make up for what the rounding upset. What is wasted in
the end is then of the size of the lightest items, not of the heaviest.
"""

import time
from itertools import pairwise

import numpy as np

from railexpress.common.arrays import Ints
from railexpress.solvers.auto.augmented_lagrangian import AugmentedLagrangian
from railexpress.solvers.auto.column_generation import ColumnGeneration
from railexpress.solvers.runtime.state import SolveState

_STAGES = 64
_RHO = 0.4


def dive(
    state: SolveState, generation: ColumnGeneration, seconds: float, shake: np.random.Generator | None = None
) -> Ints | None:
    """A feasible plan among the relaxation's choices, or None if the job must stop.

    Ranked items go first. With `shake`, the order and the stiffness vary, and so does the plan. A dive that
    falls behind its `seconds` skips the balancing between stages.
    """
    weight, rho, started = state.items.kg, _RHO, time.monotonic()
    if shake is not None:
        weight = weight * shake.lognormal(0, 0.1, len(weight))
        rho *= shake.lognormal(0, 1)
    lagrangian = AugmentedLagrangian(
        state, generation.columns, generation.flow.copy(), generation.prices, rho
    )
    order = np.lexsort((-weight, -state.items.rank)).astype(np.int32)
    total = np.cumsum(weight[order])
    cuts = np.unique([0, *np.searchsorted(total, np.linspace(0, total[-1], _STAGES + 1)[1:-1]), len(order)])
    room, pick = state.capacity.copy(), np.full(len(order), -1, np.int32)
    is_open = np.diff(generation.columns.first) > 0
    for stage, (start, end) in enumerate(pairwise(cuts.tolist()), 1):
        if state.budget.should_stop():
            return None
        lagrangian.settle(order[start:end], room, pick)
        is_open[order[start:end]] = False
        if time.monotonic() - started < seconds * stage / len(cuts):
            lagrangian.sweep(state.all_items[is_open])
            lagrangian.reprice()
    return state.paths(generation.columns, pick)
