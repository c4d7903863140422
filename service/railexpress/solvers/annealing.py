"""The policy of the annealing: its moves, its temperatures and its threads."""

import math
import time
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import NamedTuple

import numpy as np

from railexpress.model.arrays import Floats, Ints, Longs
from railexpress.solvers.job import Job
from railexpress.solvers.partition import Partitioner
from railexpress.solvers.tune import P
from railexpress_core.anneal import Annealer
from railexpress_core.choices import Choices
from railexpress_core.part import Part

_TRIES_AT_ONCE = 2000
_FEWEST_ITEMS_A_PART = 300
_RANK_BONUS = 1000
"""Times the greatest gain: more than any one move could win or lose. Plans are still compared by rank first."""


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """What the kernel's moves try. Amounts of money are absolute."""

    chain_share: float
    """The share of the tries on an item that are chains, not kicks."""
    focus_share: float
    """The share of all tries that kick a suitor onto a resource with wasted room."""
    focus_draws: int
    light_g: float
    """An item above this weight is tried less often, in proportion."""
    dwell: int
    """Tries on one item before the next."""
    reach: float
    """How much worse an option may score and still be tried."""
    blocked: int
    """The most full resources on an option that a kick takes on."""
    victims: int
    victim_draws: int
    chain_depth: int
    hop_span: int
    """The most options that one link of a chain looks at."""
    loss: float
    """A chain ends once its links have lost this much."""
    hole: float
    """The least worth of free room that is worth a pull."""
    pulls: int
    pull_span: int
    pull_hope: float
    """The share of the free room's worth that pulls are expected to win back."""


@dataclass(frozen=True)
class Effort:
    """A cooling ends when either runs out."""

    tries_per_item: float
    seconds: float


class _Epoch(NamedTuple):
    temperature: float
    hedge: float
    tries_per_item: float
    until: float


class Annealing:
    """Cools picks among fixed choices.

    Two temperatures fall together: one for the items' regrets, and a higher one for the worth of wasted room,
    so that room can open up and be filled again. Both are scaled to what the first pick loses for each priced
    resource.
    """

    def __init__(self, job: Job, choices: Choices, prices: Floats, pick: Ints, random: np.random.Generator) -> None:
        self._job, self._choices, self._random = job, choices, random
        self._price_per_g = prices / 1000
        self._gain = choices.gain
        if job.total_rank:
            bonus = _RANK_BONUS * (np.abs(choices.gain).max(initial=0) or 1.0)
            self._gain = choices.gain + bonus * np.minimum(job.items.rank, 30)[job.owners(choices)]
        self._active = job.all_items[np.diff(choices.first) > 0]
        self._set_up_s = 0.0
        self._parts = max(1, min(job.team.size, len(self._active) // _FEWEST_ITEMS_A_PART))
        self.is_small = len(self._active) < 2 * _FEWEST_ITEMS_A_PART
        self._partitioner = None if self.is_small else Partitioner(job, choices, pick, random)
        self._light_g = float(np.quantile(job.items.weight_g, 1 if self.is_small else P("LQ", 0.5)))
        self._scale = self._loss_per_resource(prices, pick)
        if P("V", 0): print("scale", self._scale, "choices", len(choices.gain))

    def _room(self, pick: Ints) -> Longs:
        job = self._job
        return job.capacity - self._choices.loads(self._active, pick, job.items.weight_g, len(job.capacity))

    def _loss_per_resource(self, prices: Floats, pick: Ints) -> float:
        job, choices = self._job, self._choices
        priced = np.append(choices.priced_gain(job.items.kg, prices), 0.0)
        best = np.maximum(np.maximum.reduceat(priced[:-1], choices.first[self._active]), 0)
        regret = np.where(job.items.rank[self._active] > 0, 0, best - priced[pick[self._active]])
        loss = float(regret.sum() + (self._price_per_g * self._room(pick)).sum())
        scarce = int(np.count_nonzero(prices > 0.01 * prices.mean())) or int(np.count_nonzero(regret))
        return max(loss / max(scarce, 1), job.tolerance)

    def _tuning(self, temperature: float) -> Tuning:
        small, scale = self.is_small, self._scale
        return Tuning(
            chain_share=P("PC", 0.3),
            focus_share=P("FO", 0.4),
            focus_draws=int(P("FT", 3)),
            light_g=self._light_g,
            dwell=int(P("DW", 4)),
            reach=scale * P("REACH", 3 if small else 0.5) ,
            blocked=100 if small else int(P("BLK", 4)),
            victims=20 if small else int(P("MAXE", 3)),
            victim_draws=int(P("TOUR", 2)),
            chain_depth=int(P("DEPTH", 10)),
            hop_span=int(P("HS", 100)),
            loss=P("LOSS", 3) * temperature,
            hole=scale * P("HOLE", 0.3),
            pulls=12 if small else int(P("RD", 4)),
            pull_span=int(P("RS", 40)),
            pull_hope=P("RL", 0.7),
        )

    def gain(self, pick: Ints) -> float:
        return float(self._gain[pick[pick >= 0]].sum())

    def cool(self, pick: Ints, effort: Effort, heat: float, seed: int) -> Iterator[Ints]:
        """Anneals from `pick`, and yields the best pick of each epoch."""
        random = np.random.default_rng(seed)
        epochs = int(P("EP", 12))
        hot, cold = P("S0", 0.3) * heat, P("S1", 0.03)
        started = time.monotonic()
        pick = pick.copy()
        for epoch in range(epochs):
            until = started + effort.seconds * (epoch + 1) / epochs
            if self._job.control.should_stop():
                return
            if epoch + 1 < epochs and time.monotonic() + self._set_up_s > until:
                continue
            progress = epoch / (epochs - 1)
            hedge = P("A0", 0.75) * (1 - progress ** P("AP", 3))
            temperature = self._scale * hot * (cold / hot) ** progress * (1 - hedge)
            yield self._epoch(pick, _Epoch(temperature, hedge, effort.tries_per_item / epochs, until), random)

    def _epoch(self, pick: Ints, epoch: _Epoch, random: np.random.Generator) -> Ints:
        """Moves `pick` on, part by part, and returns the parts' best states together."""
        job, best = self._job, pick.copy()
        tuning = self._tuning(epoch.temperature)
        started = time.monotonic()

        def anneal(task: tuple[tuple[Ints, Longs], int]) -> int:
            (members, room), seed = task
            part = Part(
                self._choices, self._gain, job.items.weight_g, self._price_per_g, members, pick, room,
                hedge=epoch.hedge, regret=tuning.reach * P("PW", 1),
            )
            annealer = Annealer(part, asdict(tuning), seed)
            self._set_up_s = time.monotonic() - started
            tries = epoch.tries_per_item * len(members)
            done = 0
            while tries > 0 and time.monotonic() < epoch.until and not job.control.should_stop():
                annealer.run(math.ceil(min(tries, _TRIES_AT_ONCE)), epoch.temperature)
                tries -= _TRIES_AT_ONCE
                done += _TRIES_AT_ONCE
            annealer.write(members, best, best=True)
            annealer.write(members, pick, best=False)
            return done

        if self._partitioner is None:
            parts = [(self._active, self._room(pick))]
        else:
            parts = self._partitioner.cut(pick, self._parts)
        done = job.team.map(anneal, zip(parts, random.integers(2**63, size=len(parts)).tolist(), strict=True))
        if P("V", 0) and not self.is_small:
            print(f"  t {job.control.seconds:.1f} setup {self._set_up_s:.2f} T {epoch.temperature:.2f} hedge {epoch.hedge:.2f} tries {sum(done)} gap {100*(1-self._choices.gain[pick[pick>=0]].sum()/job.objective_bound):.4f} slack {100*(self._price_per_g*self._room(pick)).sum()/job.objective_bound:.4f}")
        return best
