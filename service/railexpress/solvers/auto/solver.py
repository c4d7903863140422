"""The default solver: price and bound, round by a dive, anneal, and polish.

One iteration is a round of pricing, or an epoch of annealing (on a small problem, a whole cooling in each
thread). Only a time limit makes the search depend on the clock.
"""

import math

import numpy as np

from railexpress.common.arrays import Ints
from railexpress.model.results.types import StopReason, gap_between
from railexpress.solvers.auto.annealing import Annealing, Effort
from railexpress.solvers.auto.augmented_lagrangian import worth_per_kg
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

_MOST_CHOICES = 1_800_000
_CHOICES_A_SECOND = 120_000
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


def solve(job: SolveState) -> StopReason:
    options = job.options
    return _Search(job, may_stall=options.time_limit_s is None and options.iterations is None).run()


def warm_up(job: SolveState, share: float) -> None:
    """Searches until it stalls, or for this share of the time that is left."""
    with job.control.at_most(share * job.control.remaining):
        _Search(job, may_stall=True).run()


def _patience(items: int) -> int:
    """How many coolings of a small problem may gain nothing in a row: fewer if tiny, or slow to cool."""
    return max(2, min(items // 4, 1200 // items))


class _Search:
    def __init__(self, job: SolveState, may_stall: bool) -> None:
        self._job, self._may_stall = job, may_stall
        self._random = np.random.default_rng(job.options.seed)

    def run(self) -> StopReason:
        job = self._job
        job.prove(np.zeros(len(job.capacity)), job.items.value)
        job.control.reserve = handing_over = _HANDING_OVER * job.control.seconds
        if job.ending() is None:
            self._search()
        ending = job.ending() or StopReason.STALLED
        job.control.reserve = 0.0
        if ending in (StopReason.STALLED, StopReason.GAP):
            polish_everywhere(job)
            ending = job.control.halted() or ending
        elif ending != StopReason.OPTIMAL:
            grace = max(_GRACE_S, 0.03 * job.control.seconds) - handing_over
            polish_in_pool(job, lambda: job.control.interrupted or job.control.remaining < -grace)
        return StopReason.OPTIMAL if job.optimal else ending

    def _search(self) -> None:
        job = self._job
        relaxation = self._relax()
        if job.ending():
            return
        breadth = self._breadth(relaxation)
        with job.control.at_most(_DIVING_SHARE * job.control.remaining):
            relaxation.price(breadth)
        relaxation.draw(breadth)
        if job.ending() or (path := dive(job, relaxation, _DIVING_SHARE * job.control.remaining)) is None:
            return
        self._offer_improved(path)
        if not job.complete and np.count_nonzero(job.items.rank) <= _MOST_RANKED_FOR_HIGHS:
            with job.control.at_most(min(_HIGHS_SECONDS, job.control.remaining / 2)):
                carry_ranks(job)
        relaxation.draw(breadth, job.best.path)
        if job.ending() is None and len(relaxation.flow):
            self._anneal(
                relaxation, Annealing(job, relaxation.choices, relaxation.prices, breadth, self._seed())
            )

    def _relax(self) -> ColumnGeneration:
        job = self._job
        relaxation = ColumnGeneration(job)
        began, left = job.control.seconds, job.control.remaining
        next_rounding, distance = 1, 0.0
        while job.ending() is None:
            bound = relaxation.price(thorough=distance < _ROUGH or job.iterations % _THOROUGH_EVERY == 0)
            relaxation.balance()
            job.iterations += 1
            if job.control.should_stop():
                break
            if job.iterations >= next_rounding:
                next_rounding += (job.iterations + 3) // 4
                job.offer(relaxation.rounded())
            allowed = _SETTLED * 2 ** (max(0, job.iterations - _USUAL_ROUNDS) / 4)
            objective = relaxation.objective()
            is_settled = abs(bound - objective) <= allowed * (bound - job.best.score.objective)
            distance = gap_between(objective, job.objective_bound)
            share = _MOST_PRICING_SHARE if distance > _UNSETTLED else _PRICING_SHARE
            if is_settled or job.iterations >= _MOST_ROUNDS or job.control.seconds > began + share * left:
                break
        return relaxation

    def _breadth(self, relaxation: ColumnGeneration) -> ShortlistSize:
        """As many candidates as memory and time allow. A route that loses much at the prices is not one."""
        job, items = self._job, self._job.items
        loss = (job.objective_bound - job.best.score.objective) / max(
            1, int(np.count_nonzero(relaxation.prices))
        )
        choices = min(_MOST_CHOICES, _CHOICES_A_SECOND * job.control.remaining, 8000 * math.sqrt(len(items)))
        width = int(np.clip(choices / len(items), 3, 200))
        return ShortlistSize(width, np.maximum(_MARGIN * worth_per_kg(job) * items.kg, loss))

    def _offer_improved(self, path: Ints) -> None:
        """Also times a pass of polishing, and keeps back enough of the limit for the last ones."""
        job, started = self._job, self._job.control.seconds
        descend_once(job, path, job.capacity - job.pool.loads(path), job.control.should_stop)
        job.control.reserve = _POLISH_PASSES * (job.control.seconds - started)
        job.offer(path)

    def _anneal(self, relaxation: ColumnGeneration, annealing: Annealing) -> None:
        """Coolings grow longer until they gain nothing. Under a time limit, the last takes the rest."""
        job = self._job
        tries, seconds, fruitless = float(_FIRST_TRIES), 0.0, 0
        patience = _patience(len(job.items)) if annealing.is_small else 1
        while job.ending() is None and not (self._may_stall and fruitless >= patience):
            before, started, left = job.best.score, job.control.seconds, job.control.remaining
            is_timed = not self._may_stall and left < math.inf
            is_last = is_timed and left < (3 if annealing.is_small else 30) * (
                seconds or 1e-4 * len(job.items)
            )
            effort = Effort(math.inf if is_last else tries, left)
            if annealing.is_small:
                self._cool_side_by_side(relaxation, annealing, effort, is_last)
            else:
                self._cool_in_parts(annealing, effort)
            if is_last:
                job.control.reserve = job.control.limit  # what little is left goes to the polishing
            seconds, after = job.control.seconds - started, job.best.score
            gained = after.rank > before.rank or after.objective - before.objective > _STALL * abs(
                job.objective_bound
            )
            fruitless = 0 if gained else fruitless + 1
            tries = min(_MOST_TRIES, tries * (1.15 if annealing.is_small else 2))

    def _cool_in_parts(self, annealing: Annealing, effort: Effort) -> None:
        job = self._job
        for path in annealing.cool(job.best.path, effort, 1.0, self._seed()):
            job.iterations += 1
            job.offer(path)
            if job.ending():
                break

    def _cool_side_by_side(
        self, relaxation: ColumnGeneration, annealing: Annealing, effort: Effort, is_last: bool
    ) -> None:
        """A small problem turns on a few heavy items, which annealing seldom moves: so it dives anew."""
        job = self._job
        effort = effort._replace(seconds=effort.seconds / job.team.turns(job.team.size))

        def attempt(seed: int) -> list[Ints]:
            random = np.random.default_rng(seed)
            is_fresh = not is_last and random.random() < 0.7
            start = dive(job, relaxation, math.inf, random) if is_fresh else job.best.path
            return (
                [] if start is None else list(annealing.cool(start, effort, random.lognormal(0, 0.5), seed))
            )

        attempts = job.team.map(attempt, [self._seed() for _ in range(job.team.size)])
        job.iterations += 1
        for paths in attempts:
            for path in paths:
                job.offer(path)

    def _seed(self) -> int:
        return int(self._random.integers(2**63))
