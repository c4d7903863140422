"""Gives a peer our candidate itineraries and a rounded plan, runs it, and checks what it finds."""

import subprocess
import sys
import tempfile
import venv
from contextlib import contextmanager
from pathlib import Path

import numpy as np

import railexpress as rx
from benchmarks.compare.results import Result
from benchmarks.machine import describe_machine
from railexpress import planner
from railexpress.model.evaluation.matching import name_trips
from railexpress.solvers.auto.column_generation import ColumnGeneration
from railexpress.solvers.auto.shortlist import ShortlistSize, shortlist
from railexpress.solvers.dispatch import open_job
from railexpress.solvers.mip.model import MipModel
from railexpress.solvers.runtime.budget import Budget
from railexpress.solvers.runtime.enumeration import search_in_batches

PACKAGES = ("ortools>=9.15", "pyscipopt>=6")
RELAXATION_ROUNDS = 30
ANY_WEIGHT = 2**40
LATENESS = 0.05
"""A plan still counts if it comes this share after the limit, which is the leeway that our solvers have."""


def python_for(solver, folder):
    """ortools needs an older protobuf than railexpress does, so it and SCIP get their own environment."""
    if solver == "highs":
        return Path(sys.executable)
    python, installed = folder / "bin" / "python", folder / "installed"
    if not installed.exists():
        venv.create(folder, with_pip=True, clear=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *PACKAGES], check=True)
        installed.touch()
    return python


def rounded_relaxation(job):
    """The prices of auto's fractional plan, and the best of that plan's roundings in a few orders."""
    relaxation = ColumnGeneration(job)
    for _ in range(RELAXATION_ROUNDS):
        relaxation.price()
        relaxation.balance()
    items, choices, flow = job.items, relaxation.choices, relaxation.flow
    share = np.zeros(len(items))
    np.maximum.at(share, job.owners(choices), flow / items.kg[job.owners(choices)])
    appeal = flow + 1e-9 * choices.priced_gain(items.kg, relaxation.prices)
    for first in np.round(share, 2), share > 0.5, share > 0, share * items.value, items.value:
        for second in items.kg, items.value, items.value / items.kg:
            order, pick = (
                np.lexsort((-second, -1.0 * first)).astype(np.int32),
                np.full_like(job.all_items, -1),
            )
            choices.fill(order, pick, items.weight_g, items.rank, appeal, job.capacity.copy())
            job.offer(job.paths(choices, pick))
    return relaxation.prices, job.best.path


@contextmanager
def open_bench(network, shipments, environment):
    options = rx.SolveOptions()
    demand, framing = planner._prepare(network, shipments, options, None, None)
    with open_job(framing.problem, options, Budget(options)) as (job, order):
        if job.total_rank:
            sys.exit("the peers are not compared on cases with must-carry shipments")

        def evaluate(path):
            routes = framing.piece_routes(job.pool.routes(path[np.argsort(order)]))
            return rx.evaluate(network, shipments, name_trips(demand, framing.trips(routes)))

        yield Bench(job, evaluate, environment)


class Bench:
    """One case, prepared for the peers. None of this is counted in their time."""

    def __init__(self, job, evaluate, environment):
        self._job, self._evaluate, self._environment = job, evaluate, environment
        self._prices, self._start = rounded_relaxation(job)

    def run(self, run):
        """The candidates are each shipment's best at the prices, of all its itineraries, and its start."""
        job = self._job
        endless = np.full(len(job.items), np.inf)
        list(search_in_batches(job, job.all_items, -endless, run.width, prices=self._prices))
        lists, _ = shortlist(job, self._prices, ShortlistSize(run.width, endless), plan=self._start)
        choices = job.pool.choices(*lists)
        model, pick = MipModel.of(job, choices, 0), job.pick(choices, self._start)
        best = start = pick[pick >= 0]
        version, found = self._solve(run, model, start)

        curve, rejected = [(0.0, model.objective(start))], 0
        for seconds, columns in found:
            if not model.admits(columns):
                rejected += 1
            elif seconds <= run.seconds * (1 + LATENESS) and model.objective(columns) > curve[-1][1]:
                best = columns
                curve.append((seconds, model.objective(columns)))
        path = np.full(len(job.items), -1, np.int32)
        path[model.owner(best)] = choices.path[best]
        evaluation = self._evaluate(path)
        if evaluation.violations or abs(evaluation.totals.profit - curve[-1][1]) > 0.01:
            sys.exit(f"the evaluator does not confirm the plan of {run}")
        return Result(curve, describe_machine(), version, start=curve[0][1], rejected=rejected)

    def _solve(self, run, model, start):
        """The peer's version, and its solutions with their times."""
        python, matrix = python_for(run.solver, self._environment), model.matrix().coarsened(ANY_WEIGHT)
        with tempfile.TemporaryDirectory() as folder:
            question, answer = Path(folder, "model.npz"), Path(folder, "result.npz")
            chosen = np.isin(np.arange(len(model.gain)), start)
            np.savez(question, gain=model.gain, start=chosen, **matrix._asdict())
            arguments = run.solver, question, run.seconds, run.seed, self._job.team.size, answer
            subprocess.run([python, Path(__file__).with_name("peer.py"), *map(str, arguments)], check=True)
            with np.load(answer) as saved:
                found = [(when, saved[f"arr_{n}"]) for n, when in enumerate(saved["seconds"].tolist())]
                return str(saved["version"]), found
