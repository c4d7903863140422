"""Runs the chosen algorithm on a problem."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from railexpress.common.arrays import Longs
from railexpress.common.names import names_at
from railexpress.common.threads import Threads
from railexpress.model.inputs.options import Algorithm, SolveOptions
from railexpress.model.results.types import Progress, StopReason
from railexpress.solvers.auto import solver as auto
from railexpress.solvers.exact import solver as exact
from railexpress.solvers.exact.export import write_mps
from railexpress.solvers.genetic import solver as genetic
from railexpress.solvers.problem.items import Problem, SolverResult
from railexpress.solvers.runtime.budget import Budget, StopSignal
from railexpress.solvers.runtime.state import SolveState

Solver = Callable[[SolveState], StopReason]
"""Offers plans and proofs to the job, which has at least one item, and says why it stopped."""

SOLVERS: dict[Algorithm, Solver] = {
    Algorithm.AUTO: auto.solve,
    Algorithm.ADAPTIVE_GA: genetic.solve,
    Algorithm.CLASSIC_GA: genetic.solve,
    Algorithm.EXACT: exact.solve,
}


@contextmanager
def open_state(problem: Problem, options: SolveOptions, budget: Budget) -> Iterator[tuple[SolveState, Longs]]:
    """A job, and for each of its items the row in `problem`. Items of one pair are put side by side."""
    pair = problem.items.source.astype(np.int64) * len(problem.access.first) + problem.items.sink
    order = np.argsort(pair.astype(np.min_scalar_type(len(problem.access.first) ** 2)), kind="stable")
    with Threads(options.threads) as threads:
        yield SolveState(problem.select(order), options, budget, threads), order


def run(
    problem: Problem,
    options: SolveOptions,
    on_progress: Callable[[Progress], None] | None = None,
    stop: StopSignal | None = None,
) -> SolverResult:
    """Solves the problem. The answer is never worse than a feasible start."""
    budget = Budget(options, on_progress, stop)
    with open_state(problem, options, budget) as (state, order):
        if len(order):
            stop_reason = SOLVERS[options.algorithm](state)
        else:
            state.prove(np.zeros(len(state.capacity)), np.empty(0))
            stop_reason = StopReason.OPTIMAL
        state.report()
    path = np.empty_like(state.best.path)
    path[order] = state.best.path
    return SolverResult(
        routes=state.pool.routes(path),
        bound=state.bound,
        prices=state.prices,
        optimal=state.optimal,
        stop_reason=stop_reason,
        iterations=state.iterations,
        history=budget.history,
        seconds=budget.seconds,
    )


def export_mps(
    problem: Problem, options: SolveOptions, path: Path, names: Sequence[str] | None = None
) -> None:
    """Writes the exact solver's model. `names` holds each item's shipment, for the file's comments."""
    if names is None:
        names = [f"item {item}" for item in range(len(problem.items))]
    with open_state(problem, options, Budget(options)) as (state, order):
        write_mps(state, path, names_at(names, order))
