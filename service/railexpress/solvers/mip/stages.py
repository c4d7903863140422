"""The two models that HiGHS is given: first the most rank, then the best objective."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from railexpress.common.arrays import Longs
from railexpress.solvers.mip.column_selection import ColumnSelection, every_route
from railexpress.solvers.mip.highs import MipTask, MipUpdate
from railexpress.solvers.mip.model import MipModel
from railexpress.solvers.mip.process import solve_task
from railexpress.solvers.runtime.budget import Budget
from railexpress.solvers.runtime.enumeration import as_columns
from railexpress.solvers.runtime.state import SolveState
from railexpress_core.columns import Columns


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
    """Maximises the objective, or else the `rank`, over these columns. Says whether HiGHS finished.

    While a ranked item is left out, HiGHS's bound covers only plans of this rank, and is not kept.
    """
    columns, is_proof = selection.columns, state.complete and not rank
    model = MipModel.of(state, columns, state.best.score.rank)
    if rank:
        gain = state.items.rank[state.owners(columns)].astype(np.float64)
        model = replace(model, gain=gain, least_rank=0, offset=0.0)

    def on_update(update: MipUpdate) -> None:
        if update.chosen is not None:
            _offer(state, columns, model, update.chosen)
        if is_proof:
            state.prove_objective(max(update.bound, selection.outside))

    pick = state.pick(columns, state.best.path)
    task = MipTask(
        model=model,
        start=pick[pick >= 0].astype(np.int64),
        tolerance=0.5 if rank else state.tolerance / 2,
        seconds=budget.remaining,
        seed=state.options.seed,
        threads=state.threads.width,
    )
    return solve_task(task, on_update, lambda: state.ending(budget) is not None)


def _offer(state: SolveState, columns: Columns, model: MipModel, chosen: Longs) -> None:
    """Offers a solution, with the incumbent's other freight added back wherever it still fits."""
    items, path = state.items, np.full_like(state.all_items, -1)
    path[model.owner(chosen)] = columns.path[chosen]
    others = state.all_items[(np.diff(columns.first) == 0) & (state.best.path >= 0)]
    if len(others):
        theirs = as_columns(state, [(others, state.best.path[others])])
        pick = np.full_like(path, -1)
        theirs.fill(others, pick, items.weight_g, items.rank, theirs.gain, state.room(path))
        path[others] = state.paths(theirs, pick)[others]
    state.offer(path)
