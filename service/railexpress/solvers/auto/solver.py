"""The default solver: price and bound, round by a dive, anneal, and polish.

One iteration is a round of pricing, or an epoch of annealing (on a small problem, a whole cooling in each
thread). Only a time limit makes the search depend on the clock.
"""

import math

import numpy as np

from railexpress.common.arrays import Ints
from railexpress.model.results.types import StopReason, gap_between
from railexpress.solvers.auto.annealing import Annealing, Effort
from railexpress.solvers.auto.augmented_lagrangian import profit_per_kg
from railexpress.solvers.auto.column_generation import ColumnGeneration
from railexpress.solvers.auto.dive import dive
from railexpress.solvers.auto.polish import descend_once, polish_everywhere, polish_in_pool
from railexpress.solvers.auto.shortlist import ShortlistSize
from railexpress.solvers.mip.stages import carry_ranks
from railexpress.solvers.runtime.state import SolveState

_PRICING_SHARE = 0.3
_DIVING_SHARE = 0.2
"""Each of the time that is left when the stage begins."""
_MOST_PRICING_SHARE = 0.6
_UNSETTLED = 0.015
"""While the bound is this far above the fractional plan, better prices gain more than annealing would."""
_ROUGH = 0.05
_THOROUGH_EVERY = 4
"""While it is this far above, few rounds pay for the hardest items, which can take half of a round's time."""
_MOST_ROUNDS = 100
_SETTLED = 0.003
"""Pricing ends when the bound is this near the fractional plan, as a share of its gap to the rounded one."""
_USUAL_ROUNDS = 36
"""After these the last digits come slowly, so that share doubles every four rounds."""

_MOST_COLUMNS = 1_800_000
_COLUMNS_A_SECOND = 120_000
_MARGIN = 0.1
"""Of the mean worth of a kg: how far behind an item's best route another may be and still be a candidate."""

_MOST_RANKED_FOR_HIGHS = 200
_HIGHS_SECONDS = 5.0

_FIRST_TRIES = 100
_MOST_TRIES = 6400
"""For each item, in one cooling."""
_STALL = 3e-4
"""A cooling that gains less than this share of the bound has gained nothing."""
_POLISH_PASSES = 4
_GRACE_S = 0.05
_HANDING_OVER = 0.4
"""Rating the last plan and listing its routes takes about this share of the time that setting up took."""


def solve(state: SolveState) -> StopReason:
    options = state.options
    return _Search(state, may_stall=options.time_limit_s is None and options.iterations is None).run()


def warm_up(state: SolveState, share: float) -> None:
    """Searches until it stalls, or for this share of the time that is left."""
    with state.budget.at_most(share * state.budget.remaining):
        _Search(state, may_stall=True).run()


def _patience(items: int) -> int:
    """How many coolings of a small problem may gain nothing in a row: fewer if tiny, or slow to cool."""
    return max(2, min(items // 4, 1200 // items))


class _Search:
    def __init__(self, state: SolveState, may_stall: bool) -> None:
        self._state, self._may_stall = state, may_stall
        self._random = np.random.default_rng(state.options.seed)

    def run(self) -> StopReason:
        state = self._state
        state.prove(np.zeros(len(state.capacity)), state.items.value)
        state.budget.reserve = handing_over = _HANDING_OVER * state.budget.seconds
        if state.ending() is None:
            self._search()
        ending = state.ending() or StopReason.STALLED
        state.budget.reserve = 0.0
        if ending in (StopReason.STALLED, StopReason.GAP):
            polish_everywhere(state)
            ending = state.budget.halted() or ending
        elif ending != StopReason.OPTIMAL:
            grace = max(_GRACE_S, 0.03 * state.budget.seconds) - handing_over
            polish_in_pool(state, lambda: state.budget.interrupted or state.budget.remaining < -grace)
        return StopReason.OPTIMAL if state.optimal else ending

    def _search(self) -> None:
        state = self._state
        generation = self._relax()
        if state.ending():
            return
        size = self._shortlist_size(generation)
        with state.budget.at_most(_DIVING_SHARE * state.budget.remaining):
            generation.price(size)
        generation.draw(size)
        if (
            state.ending()
            or (path := dive(state, generation, _DIVING_SHARE * state.budget.remaining)) is None
        ):
            return
        self._offer_improved(path)
        if not state.complete and np.count_nonzero(state.items.rank) <= _MOST_RANKED_FOR_HIGHS:
            with state.budget.at_most(min(_HIGHS_SECONDS, state.budget.remaining / 2)):
                carry_ranks(state)
        generation.draw(size, state.best.path)
        if state.ending() is None and len(generation.flow):
            self._anneal(
                generation, Annealing(state, generation.columns, generation.prices, size, self._seed())
            )

    def _relax(self) -> ColumnGeneration:
        state = self._state
        generation = ColumnGeneration(state)
        began, left = state.budget.seconds, state.budget.remaining
        next_rounding, distance = 1, 0.0
        while state.ending() is None:
            bound = generation.price(thorough=distance < _ROUGH or state.iterations % _THOROUGH_EVERY == 0)
            generation.balance()
            state.iterations += 1
            if state.budget.should_stop():
                break
            if state.iterations >= next_rounding:
                next_rounding += (state.iterations + 3) // 4
                state.offer(generation.rounded())
            allowed = _SETTLED * 2 ** (max(0, state.iterations - _USUAL_ROUNDS) / 4)
            objective = generation.objective()
            is_settled = abs(bound - objective) <= allowed * (bound - state.best.score.objective)
            distance = gap_between(objective, state.objective_bound)
            share = _MOST_PRICING_SHARE if distance > _UNSETTLED else _PRICING_SHARE
            if is_settled or state.iterations >= _MOST_ROUNDS or state.budget.seconds > began + share * left:
                break
        return generation

    def _shortlist_size(self, generation: ColumnGeneration) -> ShortlistSize:
        """As many candidates as memory and time allow. A route that loses much at the prices is not one."""
        state, items = self._state, self._state.items
        loss = (state.objective_bound - state.best.score.objective) / max(
            1, int(np.count_nonzero(generation.prices))
        )
        count = min(_MOST_COLUMNS, _COLUMNS_A_SECOND * state.budget.remaining, 8000 * math.sqrt(len(items)))
        width = int(np.clip(count / len(items), 3, 200))
        return ShortlistSize(width, np.maximum(_MARGIN * profit_per_kg(state) * items.kg, loss))

    def _offer_improved(self, path: Ints) -> None:
        """Also times a pass of polishing, and keeps back enough of the limit for the last ones."""
        state, started = self._state, self._state.budget.seconds
        descend_once(state, path, state.capacity - state.pool.loads(path), state.budget.should_stop)
        state.budget.reserve = _POLISH_PASSES * (state.budget.seconds - started)
        state.offer(path)

    def _anneal(self, generation: ColumnGeneration, annealing: Annealing) -> None:
        """Coolings grow longer until they gain nothing. Under a time limit, the last takes the rest."""
        state = self._state
        tries, seconds, fruitless = float(_FIRST_TRIES), 0.0, 0
        patience = _patience(len(state.items)) if annealing.is_small else 1
        while state.ending() is None and not (self._may_stall and fruitless >= patience):
            before, started, left = state.best.score, state.budget.seconds, state.budget.remaining
            is_timed = not self._may_stall and left < math.inf
            is_last = is_timed and left < (3 if annealing.is_small else 30) * (
                seconds or 1e-4 * len(state.items)
            )
            effort = Effort(math.inf if is_last else tries, left)
            if annealing.is_small:
                self._cool_side_by_side(generation, annealing, effort, is_last)
            else:
                self._cool_in_parts(annealing, effort)
            if is_last:
                state.budget.reserve = state.budget.limit  # what little is left goes to the polishing
            seconds, after = state.budget.seconds - started, state.best.score
            gained = after.rank > before.rank or after.objective - before.objective > _STALL * abs(
                state.objective_bound
            )
            fruitless = 0 if gained else fruitless + 1
            tries = min(_MOST_TRIES, tries * (1.15 if annealing.is_small else 2))

    def _cool_in_parts(self, annealing: Annealing, effort: Effort) -> None:
        state = self._state
        for path in annealing.cool(state.best.path, effort, 1.0, self._seed()):
            state.iterations += 1
            state.offer(path)
            if state.ending():
                break

    def _cool_side_by_side(
        self, generation: ColumnGeneration, annealing: Annealing, effort: Effort, is_last: bool
    ) -> None:
        """A small problem turns on a few heavy items, which annealing seldom moves: so it dives anew."""
        state = self._state
        effort = effort._replace(seconds=effort.seconds / state.threads.turns(state.threads.size))

        def attempt(seed: int) -> list[Ints]:
            random = np.random.default_rng(seed)
            is_fresh = not is_last and random.random() < 0.7
            start = dive(state, generation, math.inf, random) if is_fresh else state.best.path
            return (
                [] if start is None else list(annealing.cool(start, effort, random.lognormal(0, 0.5), seed))
            )

        attempts = state.threads.map(attempt, [self._seed() for _ in range(state.threads.size)])
        state.iterations += 1
        for paths in attempts:
            for path in paths:
                state.offer(path)

    def _seed(self) -> int:
        return int(self._random.integers(2**63))
