"""The exact solver: the mixed-integer model on HiGHS, over the routes that could be in a better plan."""

from railexpress.model.results.types import StopReason
from railexpress.solvers.auto import solver as auto
from railexpress.solvers.mip.column_selection import promising_routes
from railexpress.solvers.mip.stages import carry_ranks, maximise_objective, route_limits
from railexpress.solvers.runtime.state import SolveState

_WARM_UP_SHARE = 0.3


def solve(state: SolveState) -> StopReason:
    """Maximises the rank carried, then the objective."""
    warm_up(state)
    carry_ranks(state)
    for limit in route_limits(state, len(state.items)):
        candidates = promising_routes(state, limit)
        if candidates is None or not maximise_objective(state, candidates):
            break
        if candidates.outside <= state.best.score.objective + state.tolerance:
            break
    return state.ending() or StopReason.STALLED


def warm_up(state: SolveState) -> None:
    """Gets prices, a bound and a good plan from the default solver."""
    auto.warm_up(state, _WARM_UP_SHARE)
