"""Runs the generations. The operators are in the kernel."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from railexpress.common.arrays import Ints
from railexpress.model.inputs.options import Algorithm
from railexpress.model.results.types import StopReason
from railexpress.solvers.genetic.alternatives import find_alternatives
from railexpress.solvers.genetic.encoding import Encoding, encode
from railexpress.solvers.genetic.params import GENETIC_PARAMS, GeneticParams
from railexpress.solvers.runtime.budget import Budget
from railexpress.solvers.runtime.state import SolveState
from railexpress_core.genetic import Breeder, Genome, Population, WorkQueue


def solve_genetic(state: SolveState, budget: Budget, params: GeneticParams = GENETIC_PARAMS) -> StopReason:
    columns = find_alternatives(state, budget, params)
    encoding = encode(state, budget, columns)
    if encoding is not None and Evolution(state, params, encoding).run(budget):
        return state.ending(budget) or StopReason.ITERATIONS
    # It ended before it had any individual, so the plan is a first fit of the alternatives found so far.
    pick = state.pick(columns, state.best.path)
    state.offer(state.fill(columns, np.lexsort((pick < 0, -state.items.rank)), columns.gain, pick))
    return state.ending(budget) or StopReason.STALLED


class Evolution:
    """A population that is bred on all threads, and offers its best plans."""

    def __init__(self, state: SolveState, params: GeneticParams, encoding: Encoding) -> None:
        self._state, self._params, self._encoding = state, params, encoding
        options, items, genes = state.options.genetic, state.items, len(encoding.item)
        size = max(2, min(options.population, params.most_alleles // genes))
        self.population, self._spare = Population(size, genes), Population(size, genes)
        self._offered = (-1, -math.inf)

        adaptive = state.options.algorithm == Algorithm.ADAPTIVE_GA
        crossover = (options.k1, options.k3 if adaptive else options.crossover_rate)
        mutation = (options.k2, options.k4 if adaptive else options.mutation_rate)
        columns, item, orders, leads = encoding
        genome = Genome(columns, item, items.weight_g, items.rank, state.capacity, orders, leads)
        trials = min(params.mutation_trials, genes)
        self._queue = WorkQueue()
        self._leader, *self._helpers = (
            Breeder(genome, self._queue, state.options.seed, crossover, mutation, adaptive, trials)
            for _ in range(min(state.threads.width, size // 2))
        )

    def run(self, budget: Budget) -> bool:
        """Breeds until a limit is reached. False if that was before the first individual was made."""
        state = self._state
        unlimited = state.options.iterations is None and state.options.time_limit_s is None
        generations = self._params.generations if unlimited else math.inf
        with ThreadPoolExecutor(len(self._helpers) + 1, thread_name_prefix="railexpress") as executor:
            try:
                for helper in self._helpers:
                    executor.submit(helper.assist)
                self._initialise(budget)
                while state.ending(budget) is None and state.iterations < generations:
                    self._breed(budget)
            finally:
                self._queue.close()
        return self._offered[0] >= 0

    def _initialise(self, budget: Budget) -> None:
        """Every gene starts out virtual, for the repair to assign. The first individual is the start plan."""
        state, (columns, item, _, _) = self._state, self._encoding
        if (state.best.path >= 0).any():
            pick = state.pick(columns, state.best.path)[item]
            self.population.alleles[0] = np.where(pick < 0, 0, pick - columns.first[item] + 1)
        self._leader.lead(None, self.population, 0, budget.should_stop)
        self._offer_best()

    def _breed(self, budget: Budget) -> None:
        state = self._state
        self._leader.lead(self.population, self._spare, state.iterations + 1, budget.should_stop)
        self.population, self._spare = self._spare, self.population
        state.iterations += 1
        self._offer_best()

    def _offer_best(self) -> None:
        population = self.population
        population.assess(self._params.truncation_sigmas)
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
