"""The chromosome: its genes, and the paper's four priority rules."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from railexpress.common.arrays import Ints, group_starts
from railexpress.solvers.runtime.budget import Budget
from railexpress.solvers.runtime.state import SolveState
from railexpress_core.packing.columns import Columns


class Encoding(NamedTuple):
    """Gene `g` stands for `lot[g]`. The kernel's `Genome` says what `orders` and `leads` hold."""

    columns: Columns
    lot: Ints
    orders: Ints
    leads: NDArray[np.uint8]


def encode(state: SolveState, budget: Budget, columns: Columns) -> Encoding | None:
    """One gene for each lot that has an alternative. None if there is none, or the budget ran out."""
    lot = np.flatnonzero(np.diff(columns.first)).astype(np.int32)
    if not len(lot):
        return None
    items, item = state.items, columns.lots.item[lot]
    rank, grade = -items.rank[item], items.grade[item]
    weight, distance = -columns.lots.weight_g[lot], -items.distance_km[item]
    orders, leads = [], []
    for keys in (rank, grade, weight), (rank, grade, distance), (rank, grade), (rank, distance):
        if budget.should_stop():
            return None
        orders.append(np.lexsort(keys[::-1]))
        leads.append(group_starts(*(key[orders[-1]] for key in keys)))
    return Encoding(columns, lot, np.array(orders, np.int32), np.array(leads, np.uint8))
