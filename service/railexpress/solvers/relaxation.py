"""The fractional plan and the prices: column generation under an augmented Lagrangian."""

import os
import numpy as np

from railexpress.model.arrays import Floats, Ints
from railexpress.solvers.candidates import Lists, lists_of, shortlist
from railexpress.solvers.instance import offsets
from railexpress.solvers.job import Job
from railexpress_core import equilibrium
from railexpress_core.choices import Choices


def P(name, default):
    return float(os.environ.get(name, default))


_RANK_WORTH = 30
"""How many times the dearest kg a ranked kg counts here. It steers prices only, and no plan or proof."""


class Relaxation:
    """Spreads each item's weight over its candidate routes, and prices the resources that are short."""

    def __init__(self, job: Job) -> None:
        self._job = job
        items = job.items
        self._groups = job.search.group(job.all_items)
        self._capacity = job.capacity / 1000
        self._no_margin = np.zeros(len(items))
        self.rounds = 0
        self.prices = np.zeros(len(self._capacity))
        self.choices = job.pool.choices(np.zeros(len(items) + 1, np.int32), np.empty(0, np.int32))
        self.flow = np.empty(0)
        """The kg on each choice."""
        self.objective = -np.inf

        stake = np.abs(items.value - items.idle_value)
        self._worth_per_kg = float(stake.sum() / items.kg.sum()) or 1.0
        self._idle_gain = np.where(
            items.rank > 0, -_RANK_WORTH * max(float((stake / items.kg).max()), self._worth_per_kg), 0.0
        )

    def price(self) -> float | None:
        """Searches all routes at the present prices, and returns the bound that this proves."""
        job, items = self._job, self._job.items
        used = self.flow > 0
        kept = Lists(offsets(used)[self.choices.first], self.choices.path[used])
        drawn = shortlist(job, self.prices, 0, self._no_margin, kept)
        if drawn is None:
            return None
        floor = np.where(items.rank > 0, drawn[1], np.maximum(drawn[1], items.idle_value))
        floor += 1e-13 * np.abs(items.value)
        found = job.search.find(
            self._groups, floor, prices=self.prices, stop=job.control.should_stop, thorough=bool(P("THOR", 0))
        )
        job.pool.add(found.item, found.routes)
        self.new = len(found.item)
        return job.prove(self.prices, found.best)

    def refresh(self) -> bool:
        job = self._job
        used = self.flow > 0
        kept = Lists(offsets(used)[self.choices.first], self.choices.path[used])
        drawn = shortlist(
            job, self.prices, int(P("WIDTH", 3)), job.items.kg * self._worth_per_kg * P("MARGIN", 0.02), kept
        )
        if drawn is None:
            return False
        lists = drawn[0]
        flow = np.zeros(len(lists.path))
        flow[
            np.arange(len(kept.path)) + np.repeat(lists.first[:-1] - kept.first[:-1], np.diff(kept.first))
        ] = self.flow[used]
        self.choices, self.flow = job.pool.choices(*lists), flow
        return True

    def balance(self) -> None:
        job = self._job
        self.rounds += 1
        stiffness = (
            self._worth_per_kg
            * min(P("RMAX", 0.3), P("RSTEP", 0.01) * self.rounds)
            / np.maximum(self._capacity, 1e-3)
        )
        state = np.empty((len(stiffness), 2), np.float32)
        state[:, 1] = stiffness
        load = np.zeros(len(stiffness))
        equilibrium.flow_loads(self.choices, self.flow, load)
        state[:, 0] = self.prices + stiffness * (load - self._capacity)
        for _ in range(int(P("UPD", 2))):
            for _ in range(int(P("SW", 4))):
                equilibrium.sweep(
                    self.choices, job.all_items, job.items.kg, self._idle_gain, self.flow, state
                )
            prices = np.maximum(state[:, 0], 0).astype(np.float64)
            state[:, 0] += prices - self.prices
            self.prices = prices
        load = np.zeros(len(stiffness))
        equilibrium.flow_loads(self.choices, self.flow, load)
        over = np.maximum(load - self._capacity, 0)
        self.objective = float(
            (self.flow * self.choices.gain / job.items.kg[job.owners(self.choices)]).sum()
            - (over * self.prices).sum()
        )
        self.over = over.sum()
