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
from railexpress.solvers.runtime.enumeration import as_choices
from railexpress.solvers.runtime.state import SolveState
from railexpress_core.columns import Columns

_FIRST_COLUMNS = 30_000
_MOST_COLUMNS = 2_000_000
_GROWTH = 4


def carry_ranks(job: SolveState) -> None:
    """Looks for the plan with the most rank, among the ranked items alone, unless the best has it all."""
    ranked = job.all_items[job.items.rank > 0]
    for limit in route_limits(job, len(ranked)):
        candidates = None if job.complete else every_route(job, ranked, limit)
        if candidates is None or not _maximise_rank(job, candidates.choices):
            break
        if candidates.outside == -math.inf:
            break


def route_limits(job: SolveState, items: int) -> Iterator[int]:
    """Ever more routes an item, for as long as memory allows and the search is not over."""
    limit = max(2, _FIRST_COLUMNS // max(items, 1))
    while job.ending() is None:
        yield limit
        limit *= _GROWTH
        if limit * items > _MOST_COLUMNS:
            return


def _maximise_rank(job: SolveState, choices: Columns) -> bool:
    rank = job.items.rank[job.owners(choices)].astype(np.float64)
    model = replace(MipModel.of(job, choices, 0), gain=rank, offset=0.0)

    def hear(news: MipUpdate) -> None:
        if news.columns is not None:
            _offer(job, choices, model, news.columns)

    return solve_task(_task(job, choices, model, 0.5), hear, job.control.should_stop)


def maximise_objective(job: SolveState, candidates: ColumnSelection) -> bool:
    """While a ranked item is left out, HiGHS's bound covers only plans of this rank, and is not kept."""
    choices, is_proof = candidates.choices, job.complete
    model = MipModel.of(job, choices, job.best.score.rank)

    def hear(news: MipUpdate) -> None:
        if news.columns is not None:
            _offer(job, choices, model, news.columns)
        if is_proof:
            job.prove_objective(max(news.bound, candidates.outside))

    return solve_task(_task(job, choices, model, job.tolerance / 2), hear, lambda: job.ending() is not None)


def _task(job: SolveState, choices: Columns, model: MipModel, tolerance: float) -> MipTask:
    pick = job.pick(choices, job.best.path)
    return MipTask(
        model=model,
        start=pick[pick >= 0].astype(np.int64),
        tolerance=tolerance,
        seconds=job.control.remaining,
        seed=job.options.seed,
        threads=job.team.width,
    )


def _offer(job: SolveState, choices: Columns, model: MipModel, columns: Longs) -> None:
    """Offers a solution, with the best plan's other freight added back wherever it still fits."""
    items, path = job.items, np.full_like(job.all_items, -1)
    path[model.owner(columns)] = choices.path[columns]
    others = job.all_items[(np.diff(choices.first) == 0) & (job.best.path >= 0)]
    if len(others):
        theirs = as_choices(job, [(others, job.best.path[others])])
        pick, room = np.full_like(path, -1), job.capacity - job.pool.loads(path)
        theirs.fill(others, pick, items.weight_g, items.rank, theirs.gain, room)
        path[others] = job.paths(theirs, pick)[others]
    job.offer(path)
