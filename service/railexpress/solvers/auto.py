"""The default solver."""

import numpy as np

from railexpress.model.results import StopReason
from railexpress.solvers.job import Job
from railexpress.solvers.relaxation import Relaxation


def solve(job: Job) -> StopReason:
    items = job.items
    job.prove(np.zeros(len(job.capacity)), items.value)
    relaxation = Relaxation(job)
    while (ending := job.ending()) is None and job.iterations < 30:
        job.iterations += 1
        relaxation.price()
        relaxation.refresh()
        relaxation.balance()
        choices = relaxation.choices
        pick = np.full(len(items), -1, np.int32)
        room = job.capacity.copy()
        order = np.lexsort((-items.value / items.kg, -items.rank)).astype(np.int32)
        choices.fill(order, pick, items.weight_g, items.rank, relaxation.flow, room)
        job.offer(job.paths(choices, pick))
    return ending or StopReason.STALLED
