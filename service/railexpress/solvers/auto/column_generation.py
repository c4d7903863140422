"""The fractional plan and the prices, by column generation."""

import numpy as np

from railexpress.common.arrays import Ints
from railexpress.solvers.auto.augmented_lagrangian import AugmentedLagrangian, flow_loads, worth_per_kg
from railexpress.solvers.auto.shortlist import PathLists, ShortlistSize, shortlist
from railexpress.solvers.routing.instance import offsets
from railexpress.solvers.runtime.state import SolveState

_STIFFNESS_A_STEP = 0.01
_MOST_STIFFNESS = 0.3
_REPRICINGS = 2
_SWEEPS = 4
_WIDTH = 4
_MARGIN = 0.03
"""Of the mean worth of a kg."""


class ColumnGeneration:
    """Spreads each item's weight over its candidate routes, and prices the resources that are short."""

    def __init__(self, job: SolveState) -> None:
        self._job = job
        self._groups = job.search.group(job.all_items)
        self._worth_per_kg = worth_per_kg(job)
        self._breadth = ShortlistSize(_WIDTH, _MARGIN * self._worth_per_kg * job.items.kg)
        self._steps = 0
        self.prices = np.zeros(len(job.capacity))
        self.choices = job.pool.choices(np.zeros(len(job.items) + 1, np.int32), np.empty(0, np.int32))
        self.flow = np.empty(0)
        """The kg on each choice."""

    def price(self, breadth: ShortlistSize | None = None, *, thorough: bool = True) -> float:
        """Searches all routes at the present prices, and returns the bound that this proves on the objective.

        An item's best route joins the pool if it beats those there; with a `breadth`, so do its runners-up.
        Unless `thorough`, items that need a scan of their own are left with a loose bound and no route.
        """
        job, items = self._job, self._job.items
        limit, margin = breadth or (1, np.zeros(len(items)))
        drawn = shortlist(job, self.prices, ShortlistSize(0, np.zeros(len(items))))
        if drawn is None:
            return np.inf
        floor = np.where(items.rank > 0, drawn.best, np.maximum(drawn.best, items.idle_value))
        # The same route may come out a last digit higher in the search, and should not be found again.
        floor += 1e-13 * np.abs(items.value) - margin
        stop = job.control.should_stop
        found = job.search.find(
            self._groups, floor, prices=self.prices, limit=limit, thorough=thorough, stop=stop
        )
        job.learn(found)
        return job.prove(self.prices, found.best)

    def draw(self, breadth: ShortlistSize, plan: Ints | None = None) -> None:
        """Replaces the choices that carry nothing by each item's best ones, and its path in `plan`."""
        used = self.flow > 0
        kept = PathLists(offsets(used)[self.choices.first], self.choices.path[used])
        drawn = shortlist(self._job, self.prices, breadth, kept=kept, plan=plan)
        if drawn is not None:
            first, path = drawn.lists
            flow = np.zeros(len(path))
            flow[np.arange(len(kept.path)) + np.repeat(first[:-1] - kept.first[:-1], np.diff(kept.first))] = (
                self.flow[used]
            )
            self.choices, self.flow = self._job.pool.choices(first, path), flow

    def balance(self) -> None:
        """Draws fresh choices from the pool, and moves weight and prices towards their equilibrium."""
        job = self._job
        self.draw(self._breadth)
        if job.control.should_stop():
            return
        self._steps += 1
        stiffness = min(_MOST_STIFFNESS, _STIFFNESS_A_STEP * self._steps)
        tension = AugmentedLagrangian(job, self.choices, self.flow, self.prices, stiffness)
        for _ in range(_REPRICINGS):
            for _ in range(_SWEEPS):
                tension.sweep(job.all_items)
            tension.reprice()
        self.prices = tension.prices

    def objective(self) -> float:
        """An estimate of the fractional plan's objective, with overloads paid for at their prices."""
        job = self._job
        overload = np.maximum(flow_loads(job, self.choices, self.flow) - job.capacity / 1000, 0)
        gain = self.flow * self.choices.gain / job.items.kg[job.owners(self.choices)]
        return job.idle_objective + float(gain.sum() - (overload * self.prices).sum())

    def rounded(self) -> Ints:
        """A quick feasible plan: ranked items first, then the most wholly carried, then the heaviest."""
        job, items = self._job, self._job.items
        tenths = np.rint(10 * np.bincount(job.owners(self.choices), self.flow, len(items)) / items.kg)
        urgency = 11 * np.minimum(items.rank, 2) + tenths + 0.99 * items.kg / items.kg.max()
        order = np.argsort((1900 * (34 - urgency)).astype(np.uint16), kind="stable").astype(np.int32)
        pick = np.full(len(items), -1, np.int32)
        appeal = self.choices.priced_gain(items.kg, self.prices) + self.flow * self._worth_per_kg
        self.choices.fill(order, pick, items.weight_g, items.rank, appeal, job.capacity.copy())
        return job.paths(self.choices, pick)
