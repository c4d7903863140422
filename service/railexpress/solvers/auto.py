"""The default solver: price and bound, round by a dive, anneal, and polish."""

import math
import time

import numpy as np

from railexpress.model.arrays import Floats, Ints
from railexpress.model.results import StopReason
from railexpress.solvers.annealing import Annealing, Effort
from railexpress.solvers.dive import dive
from railexpress.solvers.exact_stages import carry_ranks
from railexpress.solvers.job import Job
from railexpress.solvers.polish import polish_everywhere, polish_in_pool
from railexpress.solvers.relaxation import Relaxation
from railexpress.solvers.tension import worth_per_kg
from railexpress.solvers.tune import P

_FIRST_TRIES = P('FIRST', 100)
_MOST_RANKED_FOR_HIGHS = 200
_HIGHS_SECONDS = 5.0
_STALL = 3e-4


def solve(job: Job) -> StopReason:
    return _Search(job, may_stall=job.options.time_limit_s is None and job.options.iterations is None).run()


def warm_up(job: Job, share: float) -> None:
    with job.control.at_most(share * job.control.remaining):
        _Search(job, may_stall=True).run()


class _Search:
    def __init__(self, job: Job, may_stall: bool) -> None:
        self._job, self._may_stall = job, may_stall
        self._random = np.random.default_rng(job.options.seed)

    def run(self) -> StopReason:
        job = self._job
        job.prove(np.zeros(len(job.capacity)), job.items.value)
        relaxation = self._relax()
        self.say("relaxed")
        if job.ending() is None:
            self._widen(relaxation)
            self.say("widened")
        if job.ending() is None:
            self._anneal(relaxation)
        self.say("annealed")
        ending = job.ending() or StopReason.STALLED
        job.control.reserve = 0.0
        if ending in (StopReason.STALLED, StopReason.GAP):
            polish_everywhere(job)
        elif ending != StopReason.OPTIMAL:
            polish_in_pool(job, job.best.path, job.control.should_stop)
        self.say("polished")
        return StopReason.OPTIMAL if job.optimal else ending

    def say(self, what):
        job = self._job
        if P("V", 0): print(what, f"t {job.control.seconds:.2f} it {job.iterations} profit {job.best.profit:.0f} bound {job.bound:.0f} gap {100*(1-job.best.profit/job.bound):.4f} pool {len(job.pool)}")

    def _relax(self) -> Relaxation:
        job = self._job
        relaxation = Relaxation(job)
        until = job.control.seconds + P("LPS", 0.3) * job.control.remaining
        next_rounding = 1
        while job.ending() is None:
            bound = relaxation.price()
            for _ in range(int(P("INNER", 1))):
                relaxation.balance()
            job.iterations += 1
            if job.iterations >= next_rounding:
                next_rounding += (job.iterations + 3) // 4
                job.offer(job.paths(relaxation.choices, relaxation.rounded()))
            doubt = abs(bound - relaxation.objective())
            if doubt <= P("LPT", 0.003) * (bound - job.best.score.objective) or job.iterations >= P("LPN", 100) or job.control.seconds > until:
                break
        return relaxation

    def _widen(self, relaxation: Relaxation) -> None:
        job, items = self._job, self._job.items
        scarce = max(1, np.count_nonzero(relaxation.prices))
        loss = (job.objective_bound - job.best.score.objective) / scarce
        margin = np.maximum(items.kg * worth_per_kg(job) * P("M", 0.1), P("ML", 1) * loss)
        width = int(P("W", np.clip(1_600_000 // len(items), 4, 40)))
        relaxation.price(limit=int(P("K", width)), margin=margin, thorough=True)
        relaxation.draw(width, margin)
        self._margin, self._width = margin, width

    def _dive(self, relaxation: Relaxation, noise: float, random: np.random.Generator) -> Ints | None:
        job = self._job
        weight = job.items.kg * np.exp(random.normal(0, 0.1 * noise, len(job.items)))
        stiffness = P("RHO", 0.4) * math.exp(random.normal(0, noise))
        return dive(job, relaxation, min(int(P("ST", 40)), len(job.items)), stiffness, weight)

    def _anneal(self, relaxation: Relaxation) -> None:
        job = self._job
        relaxation.draw(int(P("DWID", self._width)), self._margin)
        pick = self._dive(relaxation, 0, self._random)
        if pick is None:
            return
        job.offer(job.paths(relaxation.choices, pick))
        if not job.complete and np.count_nonzero(job.items.rank) <= _MOST_RANKED_FOR_HIGHS:
            with job.control.at_most(min(_HIGHS_SECONDS, job.control.remaining / 2)):
                carry_ranks(job)
        self.say("dived")
        relaxation.draw(self._width, self._margin, job.best.path)
        choices = relaxation.choices
        if job.ending() or not len(choices.path):
            return
        pick = job.pick(choices, job.best.path)
        job.control.reserve = P("RES", 0.02) * job.control.seconds
        annealing = Annealing(job, choices, relaxation.prices, pick, self._random)

        tries, seconds, idle_cycles = _FIRST_TRIES, 0.0, 0
        while job.ending() is None:
            before, started, remaining = job.best.score, job.control.seconds, job.control.remaining
            is_last = not self._may_stall and remaining < math.inf and (not annealing.is_small or remaining < 3 * seconds)
            effort = Effort(math.inf if is_last else tries, remaining)
            if annealing.is_small:
                pick = self._cool_replicas(relaxation, annealing, pick, effort, is_last)
            else:
                pick = self._cool_in_parts(relaxation, annealing, pick, effort)
            seconds = job.control.seconds - started
            gained = job.best.score.objective - before.objective
            idle_cycles = 0 if job.best.score.rank > before.rank or gained > _STALL * abs(job.objective_bound) else idle_cycles + 1
            if self._may_stall and idle_cycles >= (P("IDLE", 12) if annealing.is_small else 1):
                return
            tries *= P("GROW", 1.15) if annealing.is_small else 2

    def _seed(self) -> int:
        return int(self._random.integers(2**63))

    def _cool_in_parts(self, relaxation: Relaxation, annealing: Annealing, pick: Ints, effort: Effort) -> Ints:
        job = self._job
        for cooled in annealing.cool(pick, effort, 1.0, self._seed()):
            job.iterations += 1
            job.offer(job.paths(relaxation.choices, cooled))
            pick = max(pick, cooled, key=annealing.gain)
            if job.ending():
                break
        return pick

    def _cool_replicas(self, relaxation: Relaxation, annealing: Annealing, pick: Ints, effort: Effort, is_last: bool) -> Ints:
        """A small problem turns on a few heavy items, which annealing seldom moves: so dive again and again."""
        job = self._job

        def attempt(seed: int) -> Ints:
            random = np.random.default_rng(seed)
            afresh = not is_last and random.random() < P("AFRESH", 0.7)
            start = self._dive(relaxation, P("NOISE", 1), random) if afresh else pick
            if start is None:
                return pick
            return max([start, *annealing.cool(start, effort, math.exp(random.normal(0, 0.5)), seed)], key=annealing.gain)

        pick = max([pick, *job.team.map(attempt, [self._seed() for _ in range(job.team.size)])], key=annealing.gain)
        job.iterations += 1
        job.offer(job.paths(relaxation.choices, pick))
        return pick
