"""Assembles the stages of `auto`, and gives each its budget."""

import math
import time

import numpy as np

from railexpress.model.results.types import StopReason
from railexpress.solvers.auto.annealing import Annealing
from railexpress.solvers.auto.beliefs import is_sparse, propagate_beliefs
from railexpress.solvers.auto.column_generation import ColumnGeneration, in_lots, renewed
from railexpress.solvers.auto.dive import dive
from railexpress.solvers.auto.params import AUTO_PARAMS, AutoParams
from railexpress.solvers.auto.polish import descend_once, polish_everywhere, polish_in_pool
from railexpress.solvers.auto.shortlist import affordable_size
from railexpress.solvers.mip.stages import carry_ranks
from railexpress.solvers.runtime.budget import Budget
from railexpress.solvers.runtime.lots import Assignment
from railexpress.solvers.runtime.state import SolveState


def solve_auto(
    state: SolveState, budget: Budget, params: AutoParams = AUTO_PARAMS, *, may_stall: bool = False
) -> StopReason:
    """With `may_stall`, or with no limit on time or iterations, it ends once annealing gains nothing."""
    may_stall |= state.options.time_limit_s is None and state.options.iterations is None
    state.prove(np.zeros(len(state.capacity)), state.items.value)
    finishing = params.finishing * state.seconds
    ending = _search(state, budget, finishing, params, may_stall) or StopReason.STALLED
    if ending in (StopReason.STALLED, StopReason.GAP):
        polish_everywhere(state, budget)
        ending = budget.halted() or ending
    elif ending != StopReason.OPTIMAL:
        grace = max(params.grace_seconds, params.grace_share * state.seconds)
        polish_in_pool(state, budget.reserving(finishing - grace))
    return StopReason.OPTIMAL if state.optimal else ending


def _search(
    state: SolveState, whole: Budget, finishing: float, params: AutoParams, may_stall: bool
) -> StopReason | None:
    budget = whole.reserving(finishing)
    if ending := state.ending(budget):
        return ending
    master = ColumnGeneration(state, params.column_generation)
    master.run(budget)
    if ending := state.ending(budget):
        return ending

    size = affordable_size(state, budget, params.shortlist, master.relaxation.prices)
    master.price(budget, size._replace(width=math.ceil(size.width * params.shortlist.search_share)))
    cut = in_lots(state, master.relaxation)
    idle = Assignment(cut.columns.lots, np.full(len(cut.idle_gain), -1, np.int32))
    if state.ending(budget) or (relaxation := renewed(state, budget, cut, size, idle)) is None:
        return state.ending(budget)
    if master.distance <= params.beliefs.most_distance and is_sparse(state, params.beliefs, relaxation):
        pace = budget.share(params.beliefs.time_share)
        plan = propagate_beliefs(state, budget, params.beliefs, relaxation, pace, state.options.seed)
    else:
        plan = dive(state, budget, params.dive, relaxation, budget.share(params.dive.time_share))
    if plan is None:
        return state.ending(budget)

    began = time.monotonic()
    plan = descend_once(state, budget, plan, state.room(plan))
    budget = whole.reserving(params.polish_passes * (time.monotonic() - began))
    state.offer(plan)
    if not state.complete and np.count_nonzero(state.items.rank) <= params.most_ranked_for_highs:
        carry_ranks(state, budget.share(0.5).at_most(params.highs_seconds))
    if state.ending(budget) or not len(relaxation.flow):
        return state.ending(budget)
    return Annealing(state, params, relaxation, size).run(budget, may_stall)
