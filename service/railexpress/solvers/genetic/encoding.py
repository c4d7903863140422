"""The chromosome: each gene's alternative itineraries, and the paper's four priority rules."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from railexpress.common.arrays import Ints, group_starts, pair_keys
from railexpress.solvers.runtime.budget import Budget
from railexpress.solvers.runtime.enumeration import (
    RouteBatch,
    as_columns,
    including,
    profit_to_beat,
    search_in_batches,
)
from railexpress.solvers.runtime.state import SolveState
from railexpress_core.columns import Columns


@dataclass(frozen=True)
class GeneticParams:
    """The tuning that `GeneticOptions` does not expose."""

    most_alternatives: int = 2_500_000
    """Of all genes together, though each gets one. Laying out more would delay a stop too long."""
    search_aim: float = 0.4
    search_cutoff: float = 0.7
    """The shares of a time limit that the search for alternatives aims to take, and may take."""
    most_alleles: int = 2**28
    """In one generation, at two bytes each. Two generations are alive at a time."""
    generations: int = 100
    """The paper's number, for a solve with no limit on iterations or time."""


GENETIC_PARAMS = GeneticParams()


class Encoding(NamedTuple):
    """Gene `g` stands for `item[g]`. The kernel's `Genome` says what `orders` and `leads` hold."""

    columns: Columns
    item: Ints
    orders: Ints
    leads: NDArray[np.uint8]


def find_alternatives(state: SolveState, budget: Budget, params: GeneticParams) -> Columns:
    """Each item's most profitable routes and its start route, in chronological order."""
    limit = min(state.options.genetic.max_alternatives, max(1, params.most_alternatives // len(state.items)))
    pace, budget = budget.share(params.search_aim), budget.share(params.search_cutoff)
    batches = search_in_batches(state, budget, state.all_items, profit_to_beat(state), limit, pace=pace)
    return as_columns(state, (_chronological(state, batch) for batch in batches))


def _chronological(state: SolveState, batch: RouteBatch) -> tuple[Ints, Ints]:
    """By the start of the first loading. Of routes that set out together, the more profitable comes first."""
    owner, path = including(batch, state.start_path)
    setting_out = state.problem.schedule.loading_start[state.pool.routes(path)[:, 0, 0]]
    return owner, path[np.argsort(pair_keys(owner, setting_out - setting_out.min(initial=0)), kind="stable")]


def encode(state: SolveState, budget: Budget, columns: Columns) -> Encoding | None:
    """One gene for each item that has an alternative. None if there is none, or the budget ran out."""
    item = np.flatnonzero(np.diff(columns.first)).astype(np.int32)
    if not len(item):
        return None
    items = state.items
    rank, grade = -items.rank[item], items.grade[item]
    weight, distance = -items.weight_g[item], -items.distance_km[item]
    orders, leads = [], []
    for keys in (rank, grade, weight), (rank, grade, distance), (rank, grade), (rank, distance):
        if budget.should_stop():
            return None
        orders.append(np.lexsort(keys[::-1]))
        leads.append(group_starts(*(key[orders[-1]] for key in keys)))
    return Encoding(columns, item, np.array(orders, np.int32), np.array(leads, np.uint8))
