"""The two models that HiGHS is given: first the most rank, then the best objective."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from railexpress.common.arrays import Longs
from railexpress.solvers.mip.column_selection import ColumnSelection, every_route
from railexpress.solvers.mip.highs import MipTask, MipUpdate
from railexpress.solvers.mip.model import MipModel
from railexpress.solvers.mip.process import solve_task
from railexpress.solvers.runtime.budget import Budget
from railexpress.solvers.runtime.lots import Assignment
from railexpress.solvers.runtime.state import SolveState


@dataclass(frozen=True)
class MipParams:
    first_columns: int = 30_000
    most_columns: int = 2_000_000
    growth: int = 4


MIP_PARAMS = MipParams()


def carry_ranks(state: SolveState, budget: Budget, params: MipParams = MIP_PARAMS) -> None:
    """Looks for the plan with the most rank, among the ranked items alone, unless the incumbent has it."""
    ranked = state.all_items[state.items.rank > 0]
    for limit in route_limits(state, budget, params, len(ranked)):
        selection = None if state.complete else every_route(state, budget, ranked, limit)
        if selection is None or not maximise(state, budget, selection, rank=True):
            break
        if selection.outside == -math.inf:
            break


def route_limits(state: SolveState, budget: Budget, params: MipParams, items: int) -> Iterator[int]:
    """Ever more routes an item, for as long as memory allows and the search is not over."""
    limit = max(2, params.first_columns // max(items, 1))
    while state.ending(budget) is None:
        yield limit
        limit *= params.growth
        if limit * items > params.most_columns:
            return


def maximise(state: SolveState, budget: Budget, selection: ColumnSelection, *, rank: bool = False) -> bool:
    """Maximises the objective, or else the `rank`, over these columns. Says whether HiGHS finished."""
    least_rank = state.best.score.rank
    model = MipModel.of(state, selection.columns, least_rank, selection.required)
    model = model.for_rank() if rank else model

    def on_update(update: MipUpdate) -> None:
        if update.chosen is not None:
            _offer(state, model, update.chosen)
        if not rank:
            state.prove_objective(max(update.bound, selection.outside), least_rank)

    task = MipTask(
        model=model,
        start=model.solution(state.best.plan),
        tolerance=0.5 if rank else state.tolerance / 2,
        seconds=budget.remaining,
        seed=state.options.seed,
        threads=state.threads.width,
    )
    return solve_task(task, on_update, lambda: state.ending(budget) is not None)


def _offer(state: SolveState, model: MipModel, chosen: Longs) -> None:
    """Offers a solution, with the incumbent's other freight added back wherever it still fits."""
    lots, path = state.best.plan
    others = np.flatnonzero((np.diff(model.first) == 0)[lots.item] & (path >= 0))
    item = np.concatenate([model.owner(chosen), lots.item[others]], dtype=np.int64)
    pieces, path = (
        np.append(model.pieces[chosen], lots.pieces[others]),
        np.append(model.path[chosen], path[others]),
    )
    plan = Assignment.of(state.whole, item, pieces, path)
    state.offer(state.fitting(plan, np.argsort((np.diff(model.first) == 0)[plan.lots.item], kind="stable")))
