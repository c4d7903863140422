"""The fractional plan and the prices, by column generation."""

import numpy as np

from railexpress.model.arrays import Floats, Ints
from railexpress.solvers.candidates import Lists, shortlist
from railexpress.solvers.instance import offsets
from railexpress.solvers.job import Job
from railexpress.solvers.team import spans
from railexpress.solvers.tension import Tension, flow_loads, worth_per_kg
from railexpress.solvers.tune import P

_SWEPT_AT_ONCE = 50_000


class Relaxation:
    """Spreads each item's weight over its candidate routes, and prices the resources that are short."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._groups = job.search.group(job.all_items)
        self._worth = job.items.kg * worth_per_kg(job)
        self._steps = 0
        self.prices = np.zeros(len(job.capacity))
        self.choices = job.pool.choices(np.zeros(len(job.items) + 1, np.int32), np.empty(0, np.int32))
        self.flow = np.empty(0)
        """The kg on each choice."""

    def price(self, *, limit: int = 1, margin: Floats | float = 0.0, thorough: bool = False) -> float:
        """Searches all routes at the present prices, and returns the bound that this proves on the objective.

        Up to `limit` routes an item join the pool, if they come within `margin` of the best that it has.
        """
        job, items = self._job, self._job.items
        drawn = shortlist(job, self.prices, 0, np.zeros(len(items)), self._in_use())
        if drawn is None:
            return np.inf
        floor = np.where(items.rank > 0, drawn[1], np.maximum(drawn[1], items.idle_value))
        # The same route may come out a last digit higher in the search, and should not be found again.
        floor += 1e-13 * np.abs(items.value) - margin
        found = job.search.find(
            self._groups, floor, prices=self.prices, limit=limit, thorough=thorough, stop=job.control.should_stop
        )
        job.pool.add(found.item, found.routes)
        self.found = found
        return job.prove(self.prices, found.best)

    def draw(self, width: int, margin: Floats, plan: Ints | None = None) -> None:
        """Replaces the choices that carry nothing by each item's `width` best within `margin`, and its `plan`."""
        kept = self._in_use()
        drawn = shortlist(self._job, self.prices, width, margin, kept, plan)
        if drawn is not None:
            lists = drawn[0]
            moved_by = np.repeat(lists.first[:-1] - kept.first[:-1], np.diff(kept.first))
            flow = np.zeros(len(lists.path))
            flow[np.arange(len(kept.path)) + moved_by] = self.flow[self.flow > 0]
            self.choices, self.flow = self._job.pool.choices(*lists), flow

    def _in_use(self) -> Lists:
        used = self.flow > 0
        return Lists(offsets(used)[self.choices.first], self.choices.path[used])

    def balance(self) -> None:
        """Draws fresh choices from the pool, and moves weight and prices towards their equilibrium."""
        job = self._job
        self.draw(int(P("WIDTH", 3)), self._worth * P("MARGIN", 0.02))
        self._steps += 1
        stiffness = min(P("RMAX", 0.3), P("R0", 0.0) + P("RSTEP", 0.01) * self._steps)
        tension = Tension(job, self.choices, self.flow, self.prices, stiffness)
        for _ in range(int(P("UPD", 2))):
            for start, end in spans(len(job.items), _SWEPT_AT_ONCE) * int(P("SW", 4)):
                if job.control.should_stop():
                    return
                tension.sweep(job.all_items[start:end])
            tension.reprice()
            self.prices = tension.prices

    def objective(self) -> float:
        """An estimate of the fractional plan's objective, with overloads paid for at their prices."""
        job = self._job
        overload = np.maximum(flow_loads(job, self.choices, self.flow) - job.capacity / 1000, 0)
        gain = self.flow * self.choices.gain / job.items.kg[job.owners(self.choices)]
        return job.idle_objective + float(gain.sum() - (overload * self.prices).sum())

    def rounded(self) -> Ints:
        """A feasible pick, made quickly: the items that are most wholly carried go first, the heavy before the light."""
        job, items = self._job, self._job.items
        owner = job.owners(self.choices)
        share = np.round(np.bincount(owner, self.flow, len(items)) / items.kg, 1)
        order = np.argsort(-(share + np.minimum(items.rank, 2) * 2 + items.kg / (20 * items.kg.max())), kind="stable")
        pick = np.full(len(items), -1, np.int32)
        appeal = self.choices.priced_gain(items.kg, self.prices) + self.flow * (self._worth / items.kg)[owner]
        self.choices.fill(order.astype(np.int32), pick, items.weight_g, items.rank, appeal, job.capacity.copy())
        return pick
