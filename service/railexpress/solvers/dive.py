"""Rounds a fractional plan from the heaviest item to the lightest.

After each stage the lighter items, still fractional, make up for what the rounding upset. What is wasted in
the end is then of the size of the lightest items, not of the heaviest.
"""

from itertools import pairwise

import numpy as np

from railexpress.model.arrays import Ints
from railexpress.solvers.job import Job
from railexpress.solvers.relaxation import Relaxation
from railexpress.solvers.tension import Tension
from railexpress.solvers.tune import P


def dive(job: Job, relaxation: Relaxation, stages: int, stiffness: float, weight: np.ndarray) -> Ints | None:
    """A feasible pick among the relaxation's choices, taking the items in order of rank, then of `weight`.

    None if the job must stop.
    """
    tension = Tension(job, relaxation.choices, relaxation.flow.copy(), relaxation.prices, stiffness)
    order = np.lexsort((-weight, -job.items.rank)).astype(np.int32)
    total = np.cumsum(weight[order] ** P("WP", 1))
    cuts = np.unique([0, *np.searchsorted(total, np.linspace(0, total[-1], stages + 1)[1:-1]), len(order)])
    room, pick = job.capacity.copy(), np.full(len(order), -1, np.int32)
    is_open = np.diff(relaxation.choices.first) > 0
    for start, end in pairwise(cuts.tolist()):
        tension.settle(order[start:end], room, pick)
        is_open[order[start:end]] = False
        lighter = job.all_items[is_open]
        for _ in range(int(P("DS", 2))):
            if job.control.should_stop():
                return None
            tension.sweep(lighter)
            tension.reprice(P("DU", 0.5))
    return pick
