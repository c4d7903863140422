"""A fractional plan under an augmented Lagrangian."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from railexpress.common.arrays import Bools, Floats, Ints, Longs
from railexpress.solvers.runtime.budget import Budget
from railexpress.solvers.runtime.columns import column_lots
from railexpress.solvers.runtime.state import SolveState
from railexpress_core.packing.augmented_lagrangian import add_loads, fix, sweep
from railexpress_core.packing.columns import Columns

_FEWEST_PER_BLOCK, _MOST_PER_BLOCK = 1000, 50_000
_LEAST_STEPS = 12
"""The threads do not see each other's moves within a step, so a step must hold a small share of the lots."""


@dataclass(frozen=True, eq=False)
class Relaxation:
    """A fractional plan, which has `flow` kg on each column, and its prices.

    A kg that a lot leaves idle gains its `idle_gain`, which is below 0 for ranked lots. `scale` is the mean
    of what is then at stake in a kg.
    """

    columns: Columns
    flow: Floats
    prices: Floats
    idle_gain: Floats
    scale: float

    @property
    def idle_kg(self) -> Floats:
        lots = self.columns.lots
        return lots.kg - np.bincount(column_lots(self.columns), self.flow, len(lots))


def is_scarce(prices: Floats) -> Bools:
    """The resources whose price is more than noise."""
    scarce: Bools = 100 * len(prices) * prices > prices.sum()
    return scarce


class AugmentedLagrangian:
    """Charges the multiplier `price + rho * (load - capacity)` while the relaxation's flow moves, in place.

    A `rho` of 1 raises the price by the relaxation's scale when a resource is loaded twice over, and a
    `rho_by_price` of 1 raises it by the resource's own price.
    """

    def __init__(
        self, state: SolveState, relaxation: Relaxation, rho: float, rho_by_price: float = 0
    ) -> None:
        self._threads, self._columns, self._flow = state.threads, relaxation.columns, relaxation.flow
        self._idle_gain, self._prices = relaxation.idle_gain, relaxation.prices.astype(np.float32)
        self._capacity_kg = state.capacity / 1000
        rise = rho * relaxation.scale + rho_by_price * relaxation.prices
        self._rho = (rise / np.maximum(self._capacity_kg, 1e-3)).astype(np.float32)
        self._multiplier = self._prices + self._rho * self.measure()[1].astype(np.float32)

    @property
    def prices(self) -> Floats:
        return self._prices.astype(np.float64)

    def measure(self) -> tuple[float, Floats]:
        """What the flow gains, and the kg by which it overloads each resource, or else falls short."""

        def measure_span(span: tuple[int, int]) -> tuple[float, Floats]:
            load = np.zeros(len(self._capacity_kg))
            return add_loads(self._columns, *span, self._flow, load), load

        count = len(self._idle_gain)
        cuts = np.linspace(0, count, self._blocks(count) + 1).astype(int).tolist()
        gains, loads = zip(*self._threads.map(measure_span, pairwise(cuts)), strict=True)
        return sum(gains), sum(loads, -self._capacity_kg)

    def _blocks(self, lots: int) -> int:
        return max(1, min(self._threads.size, lots // (_LEAST_STEPS * _FEWEST_PER_BLOCK)))

    def sweep(self, budget: Budget, lots: Ints) -> None:
        """Lets these lots move weight towards their best columns.

        In each step, every thread takes a block of them with its own copy of the multipliers.
        """

        def sweep_block(block: Ints, multiplier: NDArray[np.float32]) -> None:
            sweep(self._columns, block, self._idle_gain, self._rho, self._flow, multiplier)

        def change(block: Ints) -> NDArray[np.float32]:
            own = self._multiplier.copy()
            sweep_block(block, own)
            own -= self._multiplier
            return own

        threads = self._blocks(len(lots))
        steps = max(_LEAST_STEPS if threads > 1 else 1, len(lots) // (threads * _MOST_PER_BLOCK))
        blocks = np.array_split(lots, threads * steps)
        for step in range(steps):
            if budget.should_stop():
                return
            if threads == 1:
                sweep_block(blocks[step], self._multiplier)
            else:
                for each in self._threads.map(change, blocks[step::steps]):
                    self._multiplier += each

    def fix(self, lots: Ints, room: Longs, pick: Ints) -> None:
        """Puts each of these lots, whole, on its best column that fits `room`."""
        fix(self._columns, lots, self._idle_gain, self._rho, self._flow, self._multiplier, room, pick)

    def reprice(self) -> None:
        """Takes the multipliers as the new prices."""
        prices = np.maximum(self._multiplier, 0)
        self._multiplier += prices - self._prices
        self._prices = prices
