"""Runs the chosen algorithm on a problem."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from railexpress.common.names import names_at
from railexpress.common.threads import Threads
from railexpress.model.inputs.options import Algorithm, SolveOptions
from railexpress.model.results.types import Progress, StopReason
from railexpress.solvers.auto.solver import solve_auto
from railexpress.solvers.exact.export import write_mps
from railexpress.solvers.exact.solver import solve_exact
from railexpress.solvers.genetic.solver import solve_genetic
from railexpress.solvers.problem.items import Problem, SolverResult
from railexpress.solvers.runtime.budget import Budget, StopSignal
from railexpress.solvers.runtime.state import SolveState

SOLVERS: dict[Algorithm, Callable[[SolveState, Budget], StopReason]] = {
    Algorithm.AUTO: solve_auto,
    Algorithm.ADAPTIVE_GA: solve_genetic,
    Algorithm.CLASSIC_GA: solve_genetic,
    Algorithm.EXACT: solve_exact,
}
"""Each offers plans and bounds to a state with at least one item, and says why it stopped."""


def run(
    problem: Problem,
    options: SolveOptions,
    on_progress: Callable[[Progress], None] | None = None,
    stop: StopSignal | None = None,
) -> SolverResult:
    """Solves the problem. The answer is never worse than a feasible start."""
    with Threads(options.threads) as threads:
        state = SolveState(problem, options, threads, on_progress)
        if len(state.items):
            budget = Budget(state.started + (options.time_limit_s or math.inf), stop)
            stop_reason = SOLVERS[options.algorithm](state, budget)
        else:
            state.prove(np.zeros(len(state.capacity)), np.empty(0))
            stop_reason = StopReason.OPTIMAL
        state.report()
    path = np.empty_like(state.best.path)
    path[state.order] = state.best.path
    return SolverResult(
        routes=state.pool.routes(path),
        bound=state.bound,
        prices=state.prices,
        optimal=state.optimal,
        stop_reason=stop_reason,
        iterations=state.iterations,
        history=state.history,
        seconds=state.seconds,
    )


def export_mps(problem: Problem, options: SolveOptions, path: Path, names: Sequence[str]) -> None:
    """Writes the exact solver's model. `names` holds each item's shipment, for the file's comments."""
    with Threads(options.threads) as threads:
        state = SolveState(problem, options, threads)
        write_mps(state, path, names_at(names, state.order))
