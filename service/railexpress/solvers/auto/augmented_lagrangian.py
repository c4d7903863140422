"""A fractional plan under an augmented Lagrangian."""

import numpy as np

from railexpress.common.arrays import Floats, Ints, Longs
from railexpress.common.threads import spans
from railexpress.solvers.runtime.state import SolveState
from railexpress_core import augmented_lagrangian as kernel
from railexpress_core.columns import Columns

_SWEPT_AT_ONCE = 50_000
_RANK_PROFIT = 30
"""How many times the dearest kg a ranked kg counts here. It steers prices, never a proof or the ranking."""


def profit_per_kg(state: SolveState) -> float:
    """The mean of what is at stake in a kg: the scale of prices."""
    return float(np.abs(state.items.value - state.items.idle_value).sum() / state.items.kg.sum()) or 1.0


class AugmentedLagrangian:
    """Charges `price + rho * (load - capacity)` while `flow`, the kg on each choice, moves.

    A `rho` of 1 raises the price by the mean worth of a kg when a resource is loaded twice over.
    """

    def __init__(self, state: SolveState, columns: Columns, flow: Floats, prices: Floats, rho: float) -> None:
        items = self._items = state.items
        self._columns, self.flow, self.prices = columns, flow, prices
        self._should_stop = state.budget.should_stop
        profit = profit_per_kg(state)
        self._idle_gain = np.zeros(len(items))
        if state.total_rank:
            dearest = float((np.abs(items.value - items.idle_value) / items.kg).max())
            self._idle_gain[items.rank > 0] = -_RANK_PROFIT * max(dearest, profit)
        capacity_kg = state.capacity / 1000
        self._state = np.empty((len(prices), 2), np.float32)
        self._state[:, 1] = rho * profit / np.maximum(capacity_kg, 1e-3)
        self._state[:, 0] = prices + self._state[:, 1] * (flow_loads(state, columns, flow) - capacity_kg)

    def sweep(self, items: Ints) -> None:
        """Lets these items move weight towards their best choices, until the job must stop."""
        for start, end in spans(len(items), _SWEPT_AT_ONCE):
            if not self._should_stop():
                kernel.sweep(
                    self._columns, items[start:end], self._items.kg, self._idle_gain, self.flow, self._state
                )

    def settle(self, items: Ints, room: Longs, pick: Ints) -> None:
        """Puts each of these items, whole, on its best choice that fits `room`."""
        weight_g, kg = self._items.weight_g, self._items.kg
        kernel.settle(self._columns, items, weight_g, kg, self._idle_gain, self.flow, self._state, room, pick)

    def reprice(self) -> None:
        """Takes the tensions as the new prices."""
        prices = np.maximum(self._state[:, 0], 0).astype(np.float64)
        self._state[:, 0] += prices - self.prices
        self.prices = prices


def flow_loads(state: SolveState, columns: Columns, flow: Floats) -> Floats:
    """The kg on each resource."""
    load = np.zeros(len(state.capacity))
    kernel.add_loads(columns, flow, load)
    return load
