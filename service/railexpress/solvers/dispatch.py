"""Runs the chosen algorithm on a problem."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from railexpress.model.arrays import Longs
from railexpress.model.options import Algorithm, SolveOptions
from railexpress.model.results import Progress, StopReason
from railexpress.solvers import auto
from railexpress.solvers.control import Control, StopSignal
from railexpress.solvers.job import Job
from railexpress.solvers.problem import Answer, Problem
from railexpress.solvers.team import Team

Solver = Callable[[Job], StopReason]
"""Offers plans and proofs to the job, which has at least one item, and says why it stopped."""

SOLVERS: dict[Algorithm, Solver] = {
    Algorithm.AUTO: auto.solve,
}


@contextmanager
def open_job(problem: Problem, options: SolveOptions, control: Control) -> Iterator[tuple[Job, Longs]]:
    """A job, and for each of its items the row in `problem`. Items of one pair are put side by side."""
    pair = problem.items.source.astype(np.int64) * len(problem.access.first) + problem.items.sink
    order = np.argsort(pair.astype(np.min_scalar_type(len(problem.access.first) ** 2)), kind="stable")
    with Team(options.threads) as team:
        yield Job(problem.select(order), options, control, team), order


def run(
    problem: Problem,
    options: SolveOptions,
    on_progress: Callable[[Progress], None] | None = None,
    stop: StopSignal | None = None,
) -> Answer:
    """Solves the problem. The answer is never worse than a feasible start."""
    control = Control(options, on_progress, stop)
    with open_job(problem, options, control) as (job, order):
        if len(order):
            stop_reason = SOLVERS[options.algorithm](job)
        else:
            job.prove(np.zeros(len(job.capacity)), np.empty(0))
            stop_reason = StopReason.OPTIMAL
        job.report()
    path = np.empty_like(job.best.path)
    path[order] = job.best.path
    return Answer(
        routes=job.pool.routes(path),
        bound=job.bound,
        prices=job.prices,
        optimal=job.optimal,
        stop_reason=stop_reason,
        iterations=job.iterations,
        history=control.history,
        seconds=control.seconds,
    )


def export_mps(problem: Problem, options: SolveOptions, path: Path) -> None:
    raise NotImplementedError
