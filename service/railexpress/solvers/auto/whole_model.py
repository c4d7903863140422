"""The columns that a better plan could use, for the searches that prove bounds on whole shipments."""

from dataclasses import dataclass

import numpy as np

from railexpress.common.arrays import Bools, Floats, ranges
from railexpress.solvers.mip.column_selection import promising_routes
from railexpress.solvers.mip.model import net_gains
from railexpress.solvers.runtime.budget import Budget
from railexpress.solvers.runtime.columns import for_lots
from railexpress.solvers.runtime.state import SolveState
from railexpress_core.packing.columns import Columns

_ROUNDING = 1e-13
"""Of the amounts that a bound is summed from. It is added to the bound."""


@dataclass(frozen=True, eq=False)
class WholeModel:
    """Each lot is one piece. A plan's objective is `offset` plus the `gain` of its columns.

    A plan that beats the incumbent carries the `required` lots, and is within these columns unless its
    objective is at most `outside`.
    """

    columns: Columns
    gain: Floats
    required: Bools
    offset: float
    outside: float
    prices: Floats
    least_rank: int

    def prove(self, state: SolveState, most_gain: float) -> None:
        """Takes in a bound on the gain of the plans within the columns."""
        amounts = abs(self.offset) + abs(most_gain) + state.dual_cost(self.prices)
        bound = max(self.offset + most_gain + _ROUNDING * amounts, self.outside, state.best.score.objective)
        state.prove_objective(bound, self.least_rank)


def whole_model(state: SolveState, budget: Budget, routes_a_piece: int) -> WholeModel | None:
    """None if the budget ran out, or the routes left out are too good for a bound to gain much."""
    lots, rank = state.start.cut().lots, state.best.score.rank
    if (lots.pieces > 1).any() or rank < state.routable_rank:
        return None
    selection = promising_routes(state, budget, routes_a_piece)
    if selection is None or 2 * selection.outside > state.objective_bound + state.best.score.objective:
        return None
    gain, required, offset = net_gains(state, selection.columns, rank, selection.required)
    columns, prices = for_lots(selection.columns, lots), state.prices
    assert prices is not None
    gain = gain[ranges(selection.columns.first[lots.item], np.diff(columns.first))]
    return WholeModel(columns, gain, required[lots.item], offset, selection.outside, prices, rank)
