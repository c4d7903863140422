"""A fractional plan under an augmented Lagrangian."""

import numpy as np

from railexpress.common.arrays import Floats, Ints, Longs
from railexpress.common.threads import spans
from railexpress.solvers.runtime.budget import Budget
from railexpress.solvers.runtime.state import SolveState
from railexpress_core.augmented_lagrangian import add_loads, fix, sweep
from railexpress_core.columns import Columns

_SWEPT_AT_ONCE = 50_000
_RANK_PROFIT = 30
"""A ranked kg counts this many times the most profitable kg. That steers prices, never a bound or a rank."""


class AugmentedLagrangian:
    """Charges the multiplier `price + rho * (load - capacity)` while `flow`, the kg on each column, moves.

    A `rho` of 1 raises the price by the mean profit of a kg when a resource is loaded twice over.
    """

    def __init__(self, state: SolveState, columns: Columns, flow: Floats, prices: Floats, rho: float) -> None:
        items = self._items = state.items
        self._columns, self.flow, self.prices = columns, flow, prices
        profit = state.profit_per_kg
        self._idle_gain = np.zeros(len(items))
        if state.total_rank:
            highest = float((np.abs(items.value - items.idle_value) / items.kg).max())
            self._idle_gain[items.rank > 0] = -_RANK_PROFIT * max(highest, profit)
        capacity_kg = state.capacity / 1000
        self._duals = np.empty((len(prices), 2), np.float32)
        self._duals[:, 1] = rho * profit / np.maximum(capacity_kg, 1e-3)
        self._duals[:, 0] = prices + self._duals[:, 1] * (flow_loads(state, columns, flow) - capacity_kg)

    def sweep(self, budget: Budget, items: Ints) -> None:
        """Lets these items move weight towards their best columns."""
        kg = self._items.kg
        for start, end in spans(len(items), _SWEPT_AT_ONCE):
            if not budget.should_stop():
                sweep(self._columns, items[start:end], kg, self._idle_gain, self.flow, self._duals)

    def fix(self, items: Ints, room: Longs, pick: Ints) -> None:
        """Puts each of these items, whole, on its best column that fits `room`."""
        weight_g, kg = self._items.weight_g, self._items.kg
        fix(self._columns, items, weight_g, kg, self._idle_gain, self.flow, self._duals, room, pick)

    def reprice(self) -> None:
        """Takes the multipliers as the new prices."""
        prices = np.maximum(self._duals[:, 0], 0).astype(np.float64)
        self._duals[:, 0] += prices - self.prices
        self.prices = prices


def flow_loads(state: SolveState, columns: Columns, flow: Floats) -> Floats:
    """The kg on each resource."""
    load = np.zeros(len(state.capacity))
    add_loads(columns, flow, load)
    return load
