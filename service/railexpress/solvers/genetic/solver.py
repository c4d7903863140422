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


def solve(job: SolveState) -> StopReason:
    """One iteration is a generation. With no limit on them or on time, it makes the paper's 100."""
    choices = find_alternatives(job)
    encoding = encode(job, choices)
    if encoding is None or not Evolution(job, encoding).run():
        _offer_first_fit(job, choices)
        return job.ending() or StopReason.STALLED
    return job.ending() or StopReason.ITERATIONS


def _offer_first_fit(job: SolveState, choices: Columns) -> None:
    """A plan from the alternatives found so far, for a search that ended before it had any individual."""
    items = job.items
    pick = job.pick(choices, job.best.path) if (job.best.path >= 0).any() else np.full_like(job.all_items, -1)
    order = np.lexsort((pick < 0, -items.rank)).astype(np.int32)
    choices.fill(order, pick, items.weight_g, items.rank, choices.gain, job.capacity.copy())
    job.offer(job.paths(choices, pick))


class Evolution:
    """A population that is bred on all the job's threads, and offers the job its best plans."""

    def __init__(self, job: SolveState, encoding: Encoding) -> None:
        self._job, self._encoding = job, encoding
        options, items, genes = job.options.genetic, job.items, len(encoding.item)
        self._size = max(2, min(options.population, _MOST_ALLELES // genes))
        self.population = Population(self._size, genes)
        self._spare = Population(self._size, genes)
        self._offered = (-1, -math.inf)

        adaptive = job.options.algorithm == Algorithm.ADAPTIVE_GA
        crossover = (options.k1, options.k3 if adaptive else options.crossover_rate)
        mutation = (options.k2, options.k4 if adaptive else options.mutation_rate)
        choices, item, orders, leads = encoding
        genome = Genome(choices, item, items.weight_g, items.rank, job.capacity, orders, leads)
        self._board = WorkQueue()
        self._leader, *self._helpers = (
            Breeder(genome, self._board, job.options.seed, crossover, mutation, adaptive)
            for _ in range(min(job.team.width, self._size // 2))
        )

    def run(self) -> bool:
        """Breeds until a limit is reached. False if that was before the first individual was made."""
        job = self._job
        unlimited = job.options.iterations is None and job.options.time_limit_s is None
        with self._assisted():
            self._initialise()
            while job.ending() is None and not (unlimited and job.iterations >= PAPER_GENERATIONS):
                self._breed()
        return self._offered[0] >= 0

    @contextmanager
    def _assisted(self) -> Iterator[None]:
        with ThreadPoolExecutor(len(self._helpers) + 1, thread_name_prefix="railexpress") as threads:
            try:
                for helper in self._helpers:
                    threads.submit(helper.assist)
                yield
            finally:
                self._board.close()

    def _initialise(self) -> None:
        """Every gene starts out virtual, for the repair to place. The first individual is the start plan."""
        job, (choices, item, _, _) = self._job, self._encoding
        if (job.best.path >= 0).any():
            pick = job.pick(choices, job.best.path)[item]
            self.population.alleles[0] = np.where(pick < 0, 0, pick - choices.first[item] + 1)
        self._leader.lead(None, self.population, 0, job.control.should_stop)
        self._offer_best()

    def _breed(self) -> None:
        job = self._job
        self._leader.lead(self.population, self._spare, job.iterations + 1, job.control.should_stop)
        self.population, self._spare = self._spare, self.population
        job.iterations += 1
        self._offer_best()

    def _offer_best(self) -> None:
        population = self.population
        population.assess()
        score = int(population.rank[population.best]), float(population.gain[population.best])
        if score[0] >= 0 and score > self._offered:
            self._offered = score
            self._job.offer(self.paths(population.best))

    def paths(self, individual: int) -> Ints:
        """Each item's path in one individual of the population, or -1."""
        choices, item, _, _ = self._encoding
        alleles = self.population.alleles[individual]
        carried = item[alleles > 0]
        path = np.full_like(self._job.all_items, -1)
        path[carried] = choices.path[choices.first[carried] + alleles[alleles > 0] - 1]
        return path
