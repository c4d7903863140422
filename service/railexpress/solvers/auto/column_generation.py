"""The fractional plan and the prices, by column generation."""

import numpy as np

from railexpress.common.arrays import Ints
from railexpress.solvers.auto.augmented_lagrangian import AugmentedLagrangian, flow_loads, profit_per_kg
from railexpress.solvers.auto.shortlist import PathLists, ShortlistSize, shortlist
from railexpress.solvers.routing.instance import offsets
from railexpress.solvers.runtime.state import SolveState

_RHO_A_STEP = 0.01
_MOST_RHO = 0.3
_REPRICINGS = 2
_SWEEPS = 4
_WIDTH = 4
_MARGIN = 0.03
"""Of the mean worth of a kg."""


class ColumnGeneration:
    """Spreads each item's weight over its candidate routes, and prices the resources that are short."""

    def __init__(self, state: SolveState) -> None:
        self._state = state
        self._groups = state.search.group(state.all_items)
        self._profit_per_kg = profit_per_kg(state)
        self._shortlist_size = ShortlistSize(_WIDTH, _MARGIN * self._profit_per_kg * state.items.kg)
        self._steps = 0
        self.prices = np.zeros(len(state.capacity))
        self.columns = state.pool.columns(np.zeros(len(state.items) + 1, np.int32), np.empty(0, np.int32))
        self.flow = np.empty(0)
        """The kg on each choice."""

    def price(self, size: ShortlistSize | None = None, *, thorough: bool = True) -> float:
        """Searches all routes at the present prices, and returns the bound that this proves on the objective.

        An item's best route joins the pool if it beats those there; with a `size`, so do its runners-up.
        Unless `thorough`, items that need a scan of their own are left with a loose bound and no route.
        """
        state, items = self._state, self._state.items
        limit, margin = size or (1, np.zeros(len(items)))
        drawn = shortlist(state, self.prices, ShortlistSize(0, np.zeros(len(items))))
        if drawn is None:
            return np.inf
        floor = np.where(items.rank > 0, drawn.best, np.maximum(drawn.best, items.idle_value))
        # The same route may come out a last digit higher in the search, and should not be found again.
        floor += 1e-13 * np.abs(items.value) - margin
        stop = state.budget.should_stop
        found = state.search.find(
            self._groups, floor, prices=self.prices, limit=limit, thorough=thorough, stop=stop
        )
        state.learn(found)
        return state.prove(self.prices, found.best)

    def draw(self, size: ShortlistSize, plan: Ints | None = None) -> None:
        """Replaces the choices that carry nothing by each item's best ones, and its path in `plan`."""
        used = self.flow > 0
        kept = PathLists(offsets(used)[self.columns.first], self.columns.path[used])
        drawn = shortlist(self._state, self.prices, size, kept=kept, plan=plan)
        if drawn is not None:
            first, path = drawn.lists
            flow = np.zeros(len(path))
            flow[np.arange(len(kept.path)) + np.repeat(first[:-1] - kept.first[:-1], np.diff(kept.first))] = (
                self.flow[used]
            )
            self.columns, self.flow = self._state.pool.columns(first, path), flow

    def balance(self) -> None:
        """Draws fresh choices from the pool, and moves weight and prices towards their equilibrium."""
        state = self._state
        self.draw(self._shortlist_size)
        if state.budget.should_stop():
            return
        self._steps += 1
        rho = min(_MOST_RHO, _RHO_A_STEP * self._steps)
        lagrangian = AugmentedLagrangian(state, self.columns, self.flow, self.prices, rho)
        for _ in range(_REPRICINGS):
            for _ in range(_SWEEPS):
                lagrangian.sweep(state.all_items)
            lagrangian.reprice()
        self.prices = lagrangian.prices

    def objective(self) -> float:
        """An estimate of the fractional plan's objective, with overloads paid for at their prices."""
        state = self._state
        overload = np.maximum(flow_loads(state, self.columns, self.flow) - state.capacity / 1000, 0)
        gain = self.flow * self.columns.gain / state.items.kg[state.owners(self.columns)]
        return state.idle_objective + float(gain.sum() - (overload * self.prices).sum())

    def rounded(self) -> Ints:
        """A quick feasible plan: ranked items first, then the most wholly carried, then the heaviest."""
        state, items = self._state, self._state.items
        tenths = np.rint(10 * np.bincount(state.owners(self.columns), self.flow, len(items)) / items.kg)
        urgency = 11 * np.minimum(items.rank, 2) + tenths + 0.99 * items.kg / items.kg.max()
        order = np.argsort((1900 * (34 - urgency)).astype(np.uint16), kind="stable").astype(np.int32)
        pick = np.full(len(items), -1, np.int32)
        appeal = self.columns.priced_gain(items.kg, self.prices) + self.flow * self._profit_per_kg
        self.columns.fill(order, pick, items.weight_g, items.rank, appeal, state.capacity.copy())
        return state.paths(self.columns, pick)
