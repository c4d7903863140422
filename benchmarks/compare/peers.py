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
from benchmarks.compare.settings import EVERY_ITINERARY
from benchmarks.machine import describe_machine
from railexpress import planner
from railexpress.common.threads import Threads
from railexpress.model.evaluation.matching import name_trips
from railexpress.solvers.auto.column_generation import ColumnGeneration
from railexpress.solvers.auto.params import ColumnGenerationParams
from railexpress.solvers.auto.shortlist import ShortlistSize, shortlist
from railexpress.solvers.mip.model import MipModel
from railexpress.solvers.problem.items import Routing
from railexpress.solvers.runtime.budget import UNLIMITED
from railexpress.solvers.runtime.columns import assignment, column_lots
from railexpress.solvers.runtime.enumeration import search_in_batches
from railexpress.solvers.runtime.state import SolveState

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


def rounded_relaxation(state):
    """The prices of auto's fractional plan, and the best of that plan's roundings in a few orders."""
    master = ColumnGeneration(state, ColumnGenerationParams())
    for _ in range(RELAXATION_ROUNDS):
        master.price(UNLIMITED, ShortlistSize(1, 0.0))
        master.balance(UNLIMITED)
    items, columns, flow = state.items, master.relaxation.columns, master.relaxation.flow
    share, owner = np.zeros(len(items)), column_lots(columns)
    np.maximum.at(share, owner, flow / items.kg[owner])
    merit = flow + 1e-9 * columns.reduced_gain(master.relaxation.prices)
    for first in np.round(share, 2), share > 0.5, share > 0, share * items.value, items.value:
        for second in items.kg, items.value, items.value / items.kg:
            order, pick = (
                np.lexsort((-second, -1.0 * first)).astype(np.int32),
                np.full_like(state.all_items, -1),
            )
            columns.fill(order, pick, merit, state.capacity.copy())
            state.offer(assignment(columns, pick))
    return master.relaxation.prices, state.best.plan


@contextmanager
def open_bench(network, shipments, environment):
    options = rx.SolveOptions()
    demand, solver = planner._prepare(network, shipments, options, None, None)
    builder = solver._builder
    with Threads(options.threads) as threads:
        state = SolveState(builder.problem, options, threads)
        if state.total_rank or state.items.have_pieces:
            sys.exit("the peers are not compared on cases with must-carry shipments or pieces")

        def evaluate(path):
            routing = Routing(
                state.all_items, state.items.pieces, state.pool.routes(path[np.argsort(state.order)])
            )
            routes = builder.whole_routes(routing)
            return rx.evaluate(network, shipments, name_trips(demand, builder.trips(routes)))

        yield Bench(state, evaluate, environment)


class Bench:
    """One case, prepared for the peers. None of this is counted in their time."""

    def __init__(self, state, evaluate, environment):
        self._state, self._evaluate, self._environment = state, evaluate, environment
        self._prices, self._start = rounded_relaxation(state)

    def run(self, run):
        """The candidates are each shipment's best at the prices, of all its itineraries, and its start."""
        state = self._state
        endless = np.full(len(state.items), np.inf)
        list(search_in_batches(state, UNLIMITED, state.all_items, -endless, run.width, prices=self._prices))
        columns = shortlist(state, UNLIMITED, self._prices, ShortlistSize(run.width, np.inf), self._start)
        model = MipModel.of(state, columns, 0)
        best = start = model.solution(self._start)
        version, bound, found = self._solve(run, model, start)

        curve, rejected = [(0.0, model.objective(start))], 0
        for seconds, chosen in found:
            if not model.admits(chosen):
                rejected += 1
            elif seconds <= run.seconds * (1 + LATENESS) and model.objective(chosen) > curve[-1][1]:
                best = chosen
                curve.append((seconds, model.objective(chosen)))
        path = np.full(len(state.items), -1, np.int32)
        path[model.owner(best)] = columns.path[best]
        evaluation = self._evaluate(path)
        if evaluation.violations or abs(evaluation.totals.profit - curve[-1][1]) > 0.01:
            sys.exit(f"the evaluator does not confirm the plan of {run}")
        most = model.offset + min(bound, np.maximum.reduceat(model.gain, np.unique(model.first)[:-1]).sum())
        bound = most if run.width == EVERY_ITINERARY else None
        return Result(curve, describe_machine(), version, bound, start=curve[0][1], rejected=rejected)

    def _solve(self, run, model, start):
        """The peer's version and bound, and its solutions with their times."""
        python, matrix = python_for(run.solver, self._environment), model.matrix().coarsened(ANY_WEIGHT)
        with tempfile.TemporaryDirectory() as folder:
            question, answer = Path(folder, "model.npz"), Path(folder, "result.npz")
            chosen = np.isin(np.arange(len(model.gain)), start)
            np.savez(question, gain=model.gain, start=chosen, **matrix._asdict())
            arguments = run.solver, question, run.seconds, run.seed, self._state.threads.size, answer
            subprocess.run([python, Path(__file__).with_name("peer.py"), *map(str, arguments)], check=True)
            with np.load(answer) as saved:
                found = [(when, saved[f"arr_{n}"]) for n, when in enumerate(saved["seconds"].tolist())]
                return str(saved["version"]), float(saved["bound"]), found
