"""Assembles the stages of `exact`."""

from dataclasses import dataclass

from railexpress.model.results.types import StopReason
from railexpress.solvers.auto.solver import solve_auto
from railexpress.solvers.mip.column_selection import promising_routes
from railexpress.solvers.mip.stages import MIP_PARAMS, MipParams, carry_ranks, maximise, route_limits
from railexpress.solvers.runtime.budget import Budget
from railexpress.solvers.runtime.state import SolveState


@dataclass(frozen=True)
class ExactParams:
    warm_up_share: float = 0.3
    mip: MipParams = MIP_PARAMS
    most_exported_columns: int = 500_000
    fewest_exported_routes: int = 3


EXACT_PARAMS = ExactParams()


def solve_exact(state: SolveState, budget: Budget, params: ExactParams = EXACT_PARAMS) -> StopReason:
    warm_up(state, budget, params)
    for limit in route_limits(state, budget, params.mip, len(state.items)):
        selection = promising_routes(state, budget, limit)
        if selection is None or not maximise(state, budget, selection):
            break
        if selection.outside <= state.best.score.objective + state.tolerance:
            break
    return state.ending(budget) or StopReason.STALLED


def warm_up(state: SolveState, budget: Budget, params: ExactParams) -> None:
    """Gets prices, a bound and a good plan from `auto`, and then the most rank."""
    solve_auto(state, budget.share(params.warm_up_share), may_stall=True)
    carry_ranks(state, budget, params.mip)
