"""The policy of the simulated annealing: its temperatures, its columns and its threads."""

import math
import time
from collections.abc import Iterator
from dataclasses import asdict

import numpy as np
from numpy.random import Generator, default_rng

from railexpress.common.arrays import Ints, Longs
from railexpress.model.results.types import StopReason
from railexpress.solvers.auto.column_generation import ColumnGeneration
from railexpress.solvers.auto.dive import dive
from railexpress.solvers.auto.params import AutoParams
from railexpress.solvers.auto.partition import Partitioner
from railexpress.solvers.auto.polish import descend_once
from railexpress.solvers.auto.shortlist import ShortlistSize, shortlist
from railexpress.solvers.runtime.budget import UNLIMITED, Budget
from railexpress.solvers.runtime.state import SolveState
from railexpress_core.anneal import Annealer
from railexpress_core.columns import Columns
from railexpress_core.subproblem import Subproblem

_TRIES_AT_ONCE = 2000
_RANK_BONUS = 1000
"""Times the greatest gain: more than one move can win or lose. Plans are still compared by rank first."""


class Annealing:
    """Cools plans, in epochs.

    Two temperatures fall together: one for the items' regrets, and a higher one for the price of wasted room,
    so that room can open up and be filled again. Both are scaled to what the incumbent, which the columns
    must hold, loses for each scarce resource.

    A small problem is cooled whole and among fixed columns, so several threads may cool plans at once. Any
    other is cut into subproblems for the threads, and gets fresh columns every few epochs.
    """

    def __init__(
        self, state: SolveState, params: AutoParams, master: ColumnGeneration, size: ShortlistSize
    ) -> None:
        self._state, self._params, self._dive = state, params.annealing, params.dive
        self._master, self._prices, self._size = master, master.prices, size
        self._random = default_rng(state.options.seed)
        self._use(master.columns)
        self._is_small = len(self._active) < self._params.small_items
        moves = self._params.medium if len(self._active) < self._params.large_items else self._params.large
        self._moves = self._params.small if self._is_small else moves
        self._light_g = float(np.quantile(state.items.weight_g, self._moves.light_share))
        self._scale = self._loss_per_resource(state.pick(self._columns, state.best.path))
        random = default_rng(self._seed())
        self._partitioner = None if self._is_small else Partitioner(state, random)
        self._set_up_s, self._has_run = 0.0, False

    def run(self, budget: Budget, may_stall: bool) -> StopReason | None:
        """Coolings grow longer until they gain nothing. Under a time limit, the last takes the rest."""
        state, params, items = self._state, self._params, len(self._state.items)
        tries, seconds, fruitless = params.first_tries, 1e-4 * items, 0
        # A small problem may gain nothing several times in a row: fewer if it is tiny, or slow to cool.
        patience = max(2, min(items // 4, 1200 // items)) if self._is_small else 1
        cool = self._cool_side_by_side if self._is_small else self._cool_partitioned
        while state.ending(budget) is None and not (may_stall and fruitless >= patience):
            if not may_stall and budget.remaining < (3 if self._is_small else 30) * seconds:
                cool(budget, math.inf)
                return state.ending(budget) or StopReason.TIME_LIMIT
            before, began = state.best.score, time.monotonic()
            cool(budget, tries)
            seconds, after = time.monotonic() - began, state.best.score
            gained = after.objective - before.objective > params.stall * abs(state.objective_bound)
            fruitless = 0 if gained or after.rank > before.rank else fruitless + 1
            tries = min(params.most_tries, tries * (1.15 if self._is_small else 2))
        return state.ending(budget)

    def _cool_partitioned(self, budget: Budget, tries: float) -> None:
        state = self._state
        for path in self._cool(budget, state.best.path, tries, 1.0, self._seed()):
            state.iterations += 1
            state.offer(path)
            if state.ending(budget):
                break

    def _cool_side_by_side(self, budget: Budget, tries: float) -> None:
        """A small problem turns on a few heavy items, which annealing seldom moves: so it dives anew."""
        state, threads, master = self._state, self._state.threads, self._master
        seconds = budget.remaining / math.ceil(threads.size / threads.width)

        def attempt(seed: int) -> list[Ints]:
            random = default_rng(seed)
            anew = tries < math.inf and random.random() < 0.7
            path = dive(state, budget, self._dive, master, UNLIMITED, random) if anew else state.best.path
            if path is None:
                return []
            return list(self._cool(budget.at_most(seconds), path, tries, random.lognormal(0, 0.5), seed))

        attempts = threads.map(attempt, [self._seed() for _ in range(threads.size)])
        state.iterations += 1
        for paths in attempts:
            for path in paths:
                state.offer(path)

    def _seed(self) -> int:
        return int(self._random.integers(2**63))

    def _use(self, columns: Columns) -> None:
        state = self._state
        self._columns, self._gain = columns, columns.gain
        self._active = state.all_items[np.diff(columns.first) > 0]
        if state.total_rank:
            bonus = _RANK_BONUS * (np.abs(columns.gain).max(initial=0) or 1.0)
            self._gain = columns.gain + bonus * np.minimum(state.items.rank, 30)[state.owners(columns)]

    def _room(self, pick: Ints) -> Longs:
        capacity, weight_g = self._state.capacity, self._state.items.weight_g
        return capacity - self._columns.loads(self._active, pick, weight_g, len(capacity))

    def _loss_per_resource(self, pick: Ints) -> float:
        state, prices, active = self._state, self._prices, self._active
        reduced = np.append(self._columns.reduced_gain(state.items.kg, prices), 0.0)
        best = np.maximum(np.maximum.reduceat(reduced[:-1], self._columns.first[active]), 0)
        regret = np.where(state.items.rank[active] > 0, 0, best - reduced[pick[active]])
        loss = float(regret.sum() + (prices * self._room(pick)).sum() / 1000)
        scarce = int(np.count_nonzero(prices > 0.01 * prices.mean())) or int(np.count_nonzero(regret))
        return max(loss / max(scarce, 1), state.tolerance)

    def _cool(self, budget: Budget, path: Ints, tries: float, heat: float, seed: int) -> Iterator[Ints]:
        """Anneals from a plan, with up to `tries` an item, and yields the best plan of each epoch."""
        state, moves, epochs, random = self._state, self._moves, self._params.epochs, default_rng(seed)
        pick, epochs_run, hot = state.pick(self._columns, path), 0, moves.hot * heat
        for epoch, share in enumerate(budget.split(epochs)):
            if epoch + 1 < epochs and share.remaining < 3 * self._set_up_s:
                continue
            if not self._is_small and epochs_run % self._params.epochs_a_shortlist == 0 and self._has_run:
                path = state.paths(self._columns, pick) if epochs_run else path.copy()
                pick = self._renew_columns(budget, path, random)
            if share.reserving(self._set_up_s).should_stop():
                return
            progress = epoch / (epochs - 1)
            credit = moves.credit * (1 - progress**3)
            temperature = self._scale * hot * (moves.cold / hot) ** progress * (1 - credit)
            best = self._run_epoch(share, pick, tries / epochs, temperature, credit, random)
            epochs_run, self._has_run = epochs_run + 1, True
            yield state.paths(self._columns, best)

    def _renew_columns(self, budget: Budget, path: Ints, random: Generator) -> Ints:
        """Shortlists at prices that are perturbed, to break ties anew, and lower where room is spare."""
        state, room = self._state, self._state.room(path)
        descend_once(state, budget, path, room)
        discount = random.normal(0, self._params.price_noise, len(room)) - room / state.items.weight_g.mean()
        if listed := shortlist(state, budget, self._prices * np.exp(discount), self._size, plan=path):
            self._use(state.pool.columns(listed.first, listed.path))
        return state.pick(self._columns, path)

    def _run_epoch(
        self, budget: Budget, pick: Ints, tries: float, temperature: float, credit: float, random: Generator
    ) -> Ints:
        """Moves `pick` on, and returns the subproblems' best plans together."""
        state, moves, scale, best = self._state, self._moves, self._scale, pick.copy()
        threads, width, items = state.threads.size, state.threads.width, len(self._active)
        if self._partitioner is None:
            subsets = [(self._active, self._room(pick))]
        else:
            count = threads * math.ceil(items / (self._params.most_subproblem_items * threads))
            count = max(1, min(count, 2 * items // self._params.small_items))
            subsets = self._partitioner.cut(self._columns, pick, count)
        seeds = random.integers(2**63, size=len(subsets)).tolist()
        turns = budget.split(math.ceil(len(subsets) / width))
        tuning = asdict(moves) | {
            "reach": moves.reach * scale,
            "least_slack": moves.least_slack * scale,
            "chain_loss": moves.chain_loss * temperature,
            "light_g": self._light_g,
        }
        regret, per_g, weight_g = moves.candidate_regret * scale, self._prices / 1000, state.items.weight_g

        def anneal(index: int) -> None:
            if budget.should_stop():
                return
            (members, room), began = subsets[index], time.monotonic()
            own = Subproblem(self._columns, self._gain, weight_g, pick, per_g, room, members, credit, regret)
            annealer = Annealer(own, tuning, seeds[index])
            self._set_up_s = (time.monotonic() - began) * len(turns)
            left = tries * len(members)
            while left > 0 and not turns[index // width].should_stop():
                annealer.run(math.ceil(min(left, _TRIES_AT_ONCE)), temperature)
                left -= _TRIES_AT_ONCE
            annealer.write(members, best, pick)

        state.threads.map(anneal, range(len(subsets)))
        return best
