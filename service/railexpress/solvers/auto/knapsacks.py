"""A Lagrangian bound that keeps lots whole, and relaxes instead that each takes only one column.

A column's gain is shared among its scarce resources in proportion to their prices, and each resource is then
a knapsack of its own. That is tighter than the linear relaxation where a resource holds only a few lots.
"""

import numpy as np

from railexpress.common.arrays import Floats, Ints, offsets, owners, ranges
from railexpress.solvers.auto.augmented_lagrangian import is_scarce
from railexpress.solvers.auto.params import KnapsackParams
from railexpress.solvers.auto.whole_model import WholeModel
from railexpress.solvers.runtime.budget import Budget
from railexpress.solvers.runtime.columns import column_lots
from railexpress.solvers.runtime.state import SolveState
from railexpress_core.packing.knapsacks import Knapsacks


def bound_by_knapsacks(state: SolveState, budget: Budget, params: KnapsackParams, model: WholeModel) -> None:
    """Lowers the bound by subgradient steps on the lots' multipliers, from those of the linear relaxation."""
    columns, prices = model.columns, model.prices * is_scarce(model.prices)
    if not prices.any():
        return
    lot, dual_cost = column_lots(columns), state.pool.dual_costs(columns.path, prices)
    least = np.where(model.required, -np.inf, 0.0)
    np.maximum.at(least, lot[dual_cost == 0], model.gain[dual_cost == 0])
    multiplier = least.copy()
    np.maximum.at(multiplier, lot, model.gain - columns.lots.kg[lot] * dual_cost)
    knapsacks = _knapsacks(state, params, model, prices, dual_cost)

    target, best, size = state.best.score.objective - model.offset, np.inf, 1.0
    direction, fruitless = np.zeros(len(least)), 0
    while size > params.least_step and knapsacks.work < params.most_work and not budget.should_stop():
        taken = np.zeros(len(least))
        bound = knapsacks.solve(multiplier, taken) + float(multiplier.sum())
        fruitless, best = (0, bound) if bound < best else (fruitless + 1, best)
        if fruitless == params.patience:
            fruitless, size = 0, size * params.shrink
        direction += params.novelty * (taken - 1 - direction)
        step = np.where(multiplier > least, direction, np.maximum(direction, 0))
        if best <= target + state.tolerance / 2 or not step.any():
            break
        multiplier = np.maximum(multiplier + size * (best - target) / (step @ step) * step, least)
    model.prove(state, best)


def _knapsacks(
    state: SolveState, params: KnapsackParams, model: WholeModel, prices: Floats, dual_cost: Floats
) -> Knapsacks:
    """Weights and capacities are rounded down to a grid, on which whatever fitted still fits."""
    columns, weight_g = model.columns, model.columns.lots.weight_g
    counts = np.diff(columns.row_first)[columns.row]
    column, resource = owners(counts), columns.row_resource[ranges(columns.row_first[columns.row], counts)]
    order = np.lexsort((resource, -state.capacity[resource]))
    order = order[prices[resource[order]] > 0]
    column, resource = column[order], resource[order]
    starts = np.flatnonzero(np.diff(resource, prepend=-1))
    lot, capacity_g = column_lots(columns)[column].astype(np.int32), state.capacity[resource[starts]]
    cells = min(params.most_cells, params.most_table // len(weight_g))
    unit = max(int(np.gcd.reduce(weight_g)), int(capacity_g.max(initial=0)) // cells)
    capacity: Ints = (capacity_g // unit).astype(np.int32)
    first = offsets(np.diff(starts, append=len(resource)))
    weight = np.minimum(weight_g[lot] // unit, capacity.max(initial=0) + 1).astype(np.int32)
    return Knapsacks(first, capacity, lot, weight, prices[resource] / dual_cost[column], model.gain[column])
