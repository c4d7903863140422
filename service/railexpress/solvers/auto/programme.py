"""Searches all lots together by dynamic programming, which pays where few resources interact at a time.

A long train is the typical case: its freight can be decided stop by stop.
"""

import math
import time
from functools import partial

import numpy as np

from railexpress.solvers.auto.params import ProgrammeParams
from railexpress.solvers.auto.whole_model import WholeModel
from railexpress.solvers.runtime.budget import Budget
from railexpress.solvers.runtime.columns import assignment
from railexpress.solvers.runtime.state import SolveState
from railexpress_core.packing.subproblem import Subproblem
from railexpress_core.packing.whole_programme import WholeProgramme

_STATES_AT_ONCE = 20_000


def search_by_programme(
    state: SolveState, budget: Budget, params: ProgrammeParams, model: WholeModel
) -> bool:
    """Runs ever wider programmes, one for a plan beside one for a bound. Says whether they narrowed the gap.

    Under a time limit, the last is as wide as the time allows.
    """
    width, has_paid = params.first_width, False
    while state.ending(budget) is None:
        gap, began = state.objective_bound - state.best.score.objective, time.monotonic()
        run = partial(_run, state, budget, params, model, width)
        restricted, relaxed = state.threads.map(run, (False, True))
        if restricted is None or relaxed is None:
            break
        pick = np.full_like(model.columns.lots.all, -1)
        if restricted.write(model.columns.lots.all, pick):
            state.offer(assignment(model.columns, pick))
        model.prove(state, relaxed.bound)
        if state.objective_bound - state.best.score.objective > (1 - params.least_share) * gap:
            break
        has_paid, state.iterations = True, state.iterations + 1
        most = params.most_width if budget.remaining == math.inf else params.most_timed_width
        affordable = width * budget.remaining / (time.monotonic() - began + 1e-9)
        if relaxed.is_exact or width >= most or affordable < 2 * width:
            break
        width = int(min(most, affordable if affordable < params.growth**2 * width else params.growth * width))
    return has_paid


def _run(
    state: SolveState, budget: Budget, params: ProgrammeParams, model: WholeModel, width: int, relaxed: bool
) -> WholeProgramme | None:
    """None if the programme is too large, or the budget ran out. It narrows as needed to finish in time."""
    lots = model.columns.lots
    terms = np.full_like(lots.all, -1), model.prices / 1000, state.capacity, lots.all, 0.0, 0.0
    problem = Subproblem(model.columns, model.gain, *terms)
    least_gain = state.best.score.objective - model.offset + state.tolerance / 2
    programme = WholeProgramme(problem, model.required.view(np.uint8), least_gain, relaxed)
    if not programme.is_countable or programme.slots > params.most_open_resources:
        return None
    most_children = params.most_bytes // (12 * programme.most_choices + 8 * programme.slots)
    width = min(
        width, most_children, width if relaxed else params.most_bytes // (4 * programme.stages_left + 1)
    )
    pace, began, done, widest = budget.share(0.95), time.monotonic(), 0, width
    while programme.stages_left:
        if budget.should_stop():
            return None
        stages = 1 + _STATES_AT_ONCE // width
        programme.step(stages, width)
        done += stages * width
        affordable = pace.remaining * done / (time.monotonic() - began + 1e-9) / (programme.stages_left + 1)
        width = int(max(1, min(widest, affordable)))
    return programme
