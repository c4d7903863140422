"""The two models that HiGHS is given: first the most rank, then the best objective."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from railexpress.common.arrays import Longs
from railexpress.solvers.mip.column_selection import ColumnSelection, every_route
from railexpress.solvers.mip.highs import MipTask, MipUpdate
from railexpress.solvers.mip.model import MipModel
from railexpress.solvers.mip.process import solve_task
from railexpress.solvers.runtime.enumeration import as_columns
from railexpress.solvers.runtime.state import SolveState
from railexpress_core.columns import Columns

_FIRST_COLUMNS = 30_000
_MOST_COLUMNS = 2_000_000
_GROWTH = 4


def carry_ranks(state: SolveState) -> None:
    """Looks for the plan with the most rank, among the ranked items alone, unless the best has it all."""
    ranked = state.all_items[state.items.rank > 0]
    for limit in route_limits(state, len(ranked)):
        candidates = None if state.complete else every_route(state, ranked, limit)
        if candidates is None or not _maximise_rank(state, candidates.columns):
            break
        if candidates.outside == -math.inf:
            break


def route_limits(state: SolveState, items: int) -> Iterator[int]:
    """Ever more routes an item, for as long as memory allows and the search is not over."""
    limit = max(2, _FIRST_COLUMNS // max(items, 1))
    while state.ending() is None:
        yield limit
        limit *= _GROWTH
        if limit * items > _MOST_COLUMNS:
            return


def _maximise_rank(state: SolveState, columns: Columns) -> bool:
    rank = state.items.rank[state.owners(columns)].astype(np.float64)
    model = replace(MipModel.of(state, columns, 0), gain=rank, offset=0.0)

    def on_update(update: MipUpdate) -> None:
        if update.chosen is not None:
            _offer(state, columns, model, update.chosen)

    return solve_task(_task(state, columns, model, 0.5), on_update, state.budget.should_stop)


def maximise_objective(state: SolveState, candidates: ColumnSelection) -> bool:
    """While a ranked item is left out, HiGHS's bound covers only plans of this rank, and is not kept."""
    columns, is_proof = candidates.columns, state.complete
    model = MipModel.of(state, columns, state.best.score.rank)

    def on_update(update: MipUpdate) -> None:
        if update.chosen is not None:
            _offer(state, columns, model, update.chosen)
        if is_proof:
            state.prove_objective(max(update.bound, candidates.outside))

    return solve_task(
        _task(state, columns, model, state.tolerance / 2), on_update, lambda: state.ending() is not None
    )


def _task(state: SolveState, columns: Columns, model: MipModel, tolerance: float) -> MipTask:
    pick = state.pick(columns, state.best.path)
    return MipTask(
        model=model,
        start=pick[pick >= 0].astype(np.int64),
        tolerance=tolerance,
        seconds=state.budget.remaining,
        seed=state.options.seed,
        threads=state.threads.width,
    )


def _offer(state: SolveState, columns: Columns, model: MipModel, chosen: Longs) -> None:
    """Offers a solution, with the best plan's other freight added back wherever it still fits."""
    items, path = state.items, np.full_like(state.all_items, -1)
    path[model.owner(chosen)] = columns.path[chosen]
    others = state.all_items[(np.diff(columns.first) == 0) & (state.best.path >= 0)]
    if len(others):
        theirs = as_columns(state, [(others, state.best.path[others])])
        pick, room = np.full_like(path, -1), state.capacity - state.pool.loads(path)
        theirs.fill(others, pick, items.weight_g, items.rank, theirs.gain, room)
        path[others] = state.paths(theirs, pick)[others]
    state.offer(path)
