"""The policy of the annealing: its temperatures, its candidate routes and its threads."""

import math
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from railexpress.common.arrays import Floats, Ints, Longs
from railexpress.solvers.auto.moves import SMALL_ITEMS, moves_for
from railexpress.solvers.auto.partition import Partitioner
from railexpress.solvers.auto.polish import descend_once
from railexpress.solvers.auto.shortlist import ShortlistSize, shortlist
from railexpress.solvers.runtime.state import SolveState
from railexpress_core.anneal import Annealer
from railexpress_core.columns import Columns
from railexpress_core.subproblem import Subproblem

_EPOCHS = 12
_EPOCHS_A_DRAW = 3
_TRIES_AT_ONCE = 2000
_MOST_ITEMS_A_PART = 60_000
"""A part is set up in one step, which must be short enough for a stop to be noticed."""
_PRICE_NOISE = 0.05
_RANK_BONUS = 1000
"""Times the greatest gain: more than one move can win or lose. Plans are still compared by rank first."""


class Effort(NamedTuple):
    """A cooling ends when either runs out."""

    tries_per_item: float
    seconds: float


class _Epoch(NamedTuple):
    temperature: float
    hedge: float
    tries_per_item: float
    until: float


class Annealing:
    """Cools plans, in epochs.

    Two temperatures fall together: one for the items' regrets, and a higher one for the worth of wasted room,
    so that room can open up and be filled again. Both are scaled to what the first plan, which `columns` must
    hold, loses for each scarce resource.

    A small problem is cooled whole and among fixed choices, so several threads may cool plans at once. Any
    other is cut into parts for the threads, and gets fresh choices every few epochs.
    """

    def __init__(
        self, state: SolveState, columns: Columns, prices: Floats, size: ShortlistSize, seed: int
    ) -> None:
        self._state, self._prices, self._shortlist_size = state, prices, size
        self._use(columns)
        self.is_small = len(self._active) < SMALL_ITEMS
        self._moves = moves_for(len(self._active))
        self._light_g = float(np.quantile(state.items.weight_g, self._moves.light_share))
        self._scale = self._loss_per_resource(state.pick(columns, state.best.path))
        self._partitioner = None if self.is_small else Partitioner(state, np.random.default_rng(seed))
        self._set_up_s, self._has_run = 0.0, False

    def _use(self, columns: Columns) -> None:
        state = self._state
        self._columns, self._gain = columns, columns.gain
        self._active = state.all_items[np.diff(columns.first) > 0]
        if state.total_rank:
            bonus = _RANK_BONUS * (np.abs(columns.gain).max(initial=0) or 1.0)
            self._gain = columns.gain + bonus * np.minimum(state.items.rank, 30)[state.owners(columns)]

    def _room(self, pick: Ints) -> Longs:
        state = self._state
        return state.capacity - self._columns.loads(
            self._active, pick, state.items.weight_g, len(state.capacity)
        )

    def _loss_per_resource(self, pick: Ints) -> float:
        state, prices, active = self._state, self._prices, self._active
        priced = np.append(self._columns.priced_gain(state.items.kg, prices), 0.0)
        best = np.maximum(np.maximum.reduceat(priced[:-1], self._columns.first[active]), 0)
        regret = np.where(state.items.rank[active] > 0, 0, best - priced[pick[active]])
        loss = float(regret.sum() + (prices * self._room(pick)).sum() / 1000)
        scarce = int(np.count_nonzero(prices > 0.01 * prices.mean())) or int(np.count_nonzero(regret))
        return max(loss / max(scarce, 1), state.tolerance)

    def cool(self, path: Ints, effort: Effort, heat: float, seed: int) -> Iterator[Ints]:
        """Anneals from a plan, and yields the best plan of each epoch."""
        state, moves, random = self._state, self._moves, np.random.default_rng(seed)
        started, hot = time.monotonic(), moves.hot * heat
        pick, epochs_run = state.pick(self._columns, path), 0
        for epoch in range(_EPOCHS):
            until = started + effort.seconds * (epoch + 1) / _EPOCHS
            if epoch + 1 < _EPOCHS and time.monotonic() + 3 * self._set_up_s > until:
                continue
            if not self.is_small and epochs_run % _EPOCHS_A_DRAW == 0 and self._has_run:
                pick = self._draw_again(state.paths(self._columns, pick) if epochs_run else path, random)
            if state.budget.should_stop() or time.monotonic() + self._set_up_s > until:
                return
            progress = epoch / (_EPOCHS - 1)
            hedge = moves.hedge * (1 - progress**3)
            temperature = self._scale * hot * (moves.cold / hot) ** progress * (1 - hedge)
            best = self._run(pick, _Epoch(temperature, hedge, effort.tries_per_item / _EPOCHS, until), random)
            epochs_run, self._has_run = epochs_run + 1, True
            yield state.paths(self._columns, best)

    def _draw_again(self, path: Ints, random: np.random.Generator) -> Ints:
        """Draws choices at prices that are shaken, to break ties anew, and lower where room is spare."""
        state = self._state
        path, room = path.copy(), state.capacity - state.pool.loads(path)
        descend_once(state, path, room, state.budget.should_stop)
        discount = random.normal(0, _PRICE_NOISE, len(room)) - room / state.items.weight_g.mean()
        drawn = shortlist(state, self._prices * np.exp(discount), self._shortlist_size, plan=path)
        if drawn is not None:
            self._use(state.pool.columns(*drawn.lists))
        return state.pick(self._columns, path)

    def _run(self, pick: Ints, epoch: _Epoch, random: np.random.Generator) -> Ints:
        """Moves `pick` on, part by part, and returns the parts' best states together."""
        state, best, started = self._state, pick.copy(), time.monotonic()
        waves = math.ceil(len(self._active) / (_MOST_ITEMS_A_PART * state.threads.size))
        if self._partitioner is None:
            parts = [(self._active, self._room(pick))]
        else:
            count = max(1, min(waves * state.threads.size, 2 * len(self._active) // SMALL_ITEMS))
            parts = self._partitioner.cut(self._columns, pick, count)
        seeds = random.integers(2**63, size=len(parts)).tolist()
        tuning = self._moves.for_kernel(self._scale, epoch.temperature, self._light_g)
        width, turns = state.threads.width, state.threads.turns(len(parts))
        regret, price_per_g = self._moves.candidate_regret * self._scale, self._prices / 1000

        def anneal(index: int) -> None:
            if state.budget.should_stop():
                return
            (members, room), weight_g, begun = parts[index], state.items.weight_g, time.monotonic()
            part = Subproblem(
                self._columns, self._gain, weight_g, price_per_g, members, pick, room, epoch.hedge, regret
            )
            annealer = Annealer(part, tuning, seeds[index])
            self._set_up_s = (time.monotonic() - begun) * turns
            until = started + (epoch.until - started) * (index // width + 1) / turns
            tries = epoch.tries_per_item * len(members)
            while tries > 0 and time.monotonic() < until and not state.budget.should_stop():
                annealer.run(math.ceil(min(tries, _TRIES_AT_ONCE)), epoch.temperature)
                tries -= _TRIES_AT_ONCE
            annealer.write(members, best, best=True)
            annealer.write(members, pick, best=False)

        state.threads.map(anneal, range(len(parts)))
        return best
