"""The paper's adaptive genetic algorithm and its classical baseline. The operators are in the kernel."""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np

from railexpress.common.arrays import Ints
from railexpress.model.inputs.options import Algorithm
from railexpress.model.results.types import StopReason
from railexpress.solvers.genetic.encoding import Encoding, encode, find_alternatives
from railexpress.solvers.runtime.state import SolveState
from railexpress_core.columns import Columns
from railexpress_core.genetic import Breeder, Genome, Population, WorkQueue

PAPER_GENERATIONS = 100
_MOST_ALLELES = 2**28
"""In one generation, at two bytes each. Two generations are alive at a time."""


def solve(state: SolveState) -> StopReason:
    """One iteration is a generation. With no limit on them or on time, it makes the paper's 100."""
    columns = find_alternatives(state)
    encoding = encode(state, columns)
    if encoding is None or not Evolution(state, encoding).run():
        _offer_first_fit(state, columns)
        return state.ending() or StopReason.STALLED
    return state.ending() or StopReason.ITERATIONS


def _offer_first_fit(state: SolveState, columns: Columns) -> None:
    """A plan from the alternatives found so far, for a search that ended before it had any individual."""
    items = state.items
    pick = (
        state.pick(columns, state.best.path)
        if (state.best.path >= 0).any()
        else np.full_like(state.all_items, -1)
    )
    order = np.lexsort((pick < 0, -items.rank)).astype(np.int32)
    columns.fill(order, pick, items.weight_g, items.rank, columns.gain, state.capacity.copy())
    state.offer(state.paths(columns, pick))


class Evolution:
    """A population that is bred on all the job's threads, and offers the job its best plans."""

    def __init__(self, state: SolveState, encoding: Encoding) -> None:
        self._state, self._encoding = state, encoding
        options, items, genes = state.options.genetic, state.items, len(encoding.item)
        self._size = max(2, min(options.population, _MOST_ALLELES // genes))
        self.population = Population(self._size, genes)
        self._spare = Population(self._size, genes)
        self._offered = (-1, -math.inf)

        adaptive = state.options.algorithm == Algorithm.ADAPTIVE_GA
        crossover = (options.k1, options.k3 if adaptive else options.crossover_rate)
        mutation = (options.k2, options.k4 if adaptive else options.mutation_rate)
        columns, item, orders, leads = encoding
        genome = Genome(columns, item, items.weight_g, items.rank, state.capacity, orders, leads)
        self._queue = WorkQueue()
        self._leader, *self._helpers = (
            Breeder(genome, self._queue, state.options.seed, crossover, mutation, adaptive)
            for _ in range(min(state.threads.width, self._size // 2))
        )

    def run(self) -> bool:
        """Breeds until a limit is reached. False if that was before the first individual was made."""
        state = self._state
        unlimited = state.options.iterations is None and state.options.time_limit_s is None
        with self._assisted():
            self._initialise()
            while state.ending() is None and not (unlimited and state.iterations >= PAPER_GENERATIONS):
                self._breed()
        return self._offered[0] >= 0

    @contextmanager
    def _assisted(self) -> Iterator[None]:
        with ThreadPoolExecutor(len(self._helpers) + 1, thread_name_prefix="railexpress") as executor:
            try:
                for helper in self._helpers:
                    executor.submit(helper.assist)
                yield
            finally:
                self._queue.close()

    def _initialise(self) -> None:
        """Every gene starts out virtual, for the repair to place. The first individual is the start plan."""
        state, (columns, item, _, _) = self._state, self._encoding
        if (state.best.path >= 0).any():
            pick = state.pick(columns, state.best.path)[item]
            self.population.alleles[0] = np.where(pick < 0, 0, pick - columns.first[item] + 1)
        self._leader.lead(None, self.population, 0, state.budget.should_stop)
        self._offer_best()

    def _breed(self) -> None:
        state = self._state
        self._leader.lead(self.population, self._spare, state.iterations + 1, state.budget.should_stop)
        self.population, self._spare = self._spare, self.population
        state.iterations += 1
        self._offer_best()

    def _offer_best(self) -> None:
        population = self.population
        population.assess()
        score = int(population.rank[population.best]), float(population.gain[population.best])
        if score[0] >= 0 and score > self._offered:
            self._offered = score
            self._state.offer(self.paths(population.best))

    def paths(self, individual: int) -> Ints:
        """Each item's path in one individual of the population, or -1."""
        columns, item, _, _ = self._encoding
        alleles = self.population.alleles[individual]
        carried = item[alleles > 0]
        path = np.full_like(self._state.all_items, -1)
        path[carried] = columns.path[columns.first[carried] + alleles[alleles > 0] - 1]
        return path
