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
_STIFFNESS = 0.4


def dive(
    job: SolveState, relaxation: ColumnGeneration, seconds: float, shake: np.random.Generator | None = None
) -> Ints | None:
    """A feasible plan among the relaxation's choices, or None if the job must stop.

    Ranked items go first. With `shake`, the order and the stiffness vary, and so does the plan. A dive that
    falls behind its `seconds` skips the balancing between stages.
    """
    weight, stiffness, started = job.items.kg, _STIFFNESS, time.monotonic()
    if shake is not None:
        weight = weight * shake.lognormal(0, 0.1, len(weight))
        stiffness *= shake.lognormal(0, 1)
    tension = AugmentedLagrangian(
        job, relaxation.choices, relaxation.flow.copy(), relaxation.prices, stiffness
    )
    order = np.lexsort((-weight, -job.items.rank)).astype(np.int32)
    total = np.cumsum(weight[order])
    cuts = np.unique([0, *np.searchsorted(total, np.linspace(0, total[-1], _STAGES + 1)[1:-1]), len(order)])
    room, pick = job.capacity.copy(), np.full(len(order), -1, np.int32)
    is_open = np.diff(relaxation.choices.first) > 0
    for stage, (start, end) in enumerate(pairwise(cuts.tolist()), 1):
        if job.control.should_stop():
            return None
        tension.settle(order[start:end], room, pick)
        is_open[order[start:end]] = False
        if time.monotonic() - started < seconds * stage / len(cuts):
            tension.sweep(job.all_items[is_open])
            tension.reprice()
    return job.paths(relaxation.choices, pick)
