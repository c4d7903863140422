"""The entry for plans: the model's demand in, and its trips out."""

import math
import time
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from railexpress.common.arrays import Bools, Floats, Longs
from railexpress.common.faults import InternalError
from railexpress.common.names import among, names_at
from railexpress.common.threads import StopSignal, Threads
from railexpress.model.evaluation.evaluator import Reasons
from railexpress.model.evaluation.matching import Match
from railexpress.model.evaluation.trips import Trips
from railexpress.model.inputs.options import Algorithm, SolveOptions
from railexpress.model.pricing.demand import Demand
from railexpress.model.results.types import Change, Progress, StopReason
from railexpress.model.schedule.facilities import Opened
from railexpress.solvers.auto.solver import solve_auto
from railexpress.solvers.exact.export import write_mps
from railexpress.solvers.exact.solver import solve_exact
from railexpress.solvers.genetic.solver import solve_genetic
from railexpress.solvers.problem.builder import ProblemBuilder
from railexpress.solvers.problem.items import Problem, Routing, as_trips
from railexpress.solvers.routing.explain import GRACE_S, SECONDS_AN_ITEM, explain
from railexpress.solvers.routing.nearest import NearestRoutes
from railexpress.solvers.runtime.budget import Budget
from railexpress.solvers.runtime.saved_state import UnusableStateError, load_prices, save_prices
from railexpress.solvers.runtime.state import SolveState
from railexpress.solvers.selling.arrivals import ExpectedOrders
from railexpress.solvers.selling.curves import NO_CURVES, ValueCurves
from railexpress.solvers.selling.decomposition import value_curves

SOLVERS: dict[Algorithm, Callable[[SolveState, Budget], StopReason]] = {
    Algorithm.AUTO: solve_auto,
    Algorithm.ADAPTIVE_GA: solve_genetic,
    Algorithm.CLASSIC_GA: solve_genetic,
    Algorithm.EXACT: solve_exact,
}
"""Each offers plans and bounds to a state with at least one item, and says why it stopped."""


@dataclass(frozen=True, kw_only=True, eq=False)
class SolvedPlan:
    """`trips` include the fixed legs, and are yet to pass the evaluator. The callables work when asked."""

    trips: Trips
    profit: float
    bound: float | None
    prices: Floats | None
    """Per kg, for each resource."""
    prices_settled: bool
    """False if the search ended before the prices meant much. They prove the bound all the same."""
    optimal: bool
    stop_reason: StopReason
    seconds: float
    iterations: int
    history: list[Progress]
    unmet: list[str]
    warnings: list[str]
    saved_state: Callable[[], bytes]
    changes: Callable[[], list[Change]]
    reasons: Callable[[Collection[str] | None], Reasons]
    """Of these shipments at least, or of all. It heeds the solve's stop signal and its `finish_by`."""
    value_curves: Callable[[ExpectedOrders, Longs, float | None], ValueCurves] | None = None
    """For orders like these shipments, from this room, within about so many seconds. Only `for_selling`."""


class PlanSolver:
    """Plans `demand` from `start`, whose legs that began loading before the minute `as_of` are fixed.

    The options must be valid. Nothing changes this object, so threads may share it.
    """

    def __init__(
        self,
        demand: Demand,
        options: SolveOptions,
        start: Match,
        as_of: int | None = None,
        *,
        opened: Opened | None = None,
    ) -> None:
        """`opened` is what other freight holds open. That costs nothing, and its calls hold their crews."""
        self.options = _normalised(options)
        self._builder = ProblemBuilder(demand, start, as_of, options.change_cost, opened)
        self._problem = self._builder.problem

    def start_warnings(self) -> Iterator[str]:
        return self._builder.start.warnings()

    def held_by_start(self) -> Bools:
        """Which shipments the start plan holds, as they are pinned or under way."""
        return self._builder.start.held

    def start_reasons(self) -> Reasons:
        """Why the start plan may have left shipments out."""
        return self._reasons(self._start_routing())

    def nearest_trips(self, pieces: Longs, stop: StopSignal) -> tuple[Trips, Longs]:
        """For so many idle pieces of each shipment, the itinerary that they come nearest to taking.

        Also returns the shipments that have none. One that a stop leaves open is in neither.
        """
        routing, shipment = self._start_routing(), self._builder.item_shipments
        # A shipment's last item is the rest that the start does not carry.
        is_last = np.diff(shipment, append=-1) != 0
        items = np.flatnonzero(is_last & (pieces[shipment] > 0)).astype(np.int32)
        with Threads(self.options.threads) as threads:
            nearest = NearestRoutes(self._problem, routing, items, threads, stop.is_set)
        routed = np.flatnonzero(nearest.routes[:, 0, 0] >= 0)
        trips = as_trips(nearest.routes[routed], shipment[routed], pieces[shipment[routed]])
        return trips, shipment[nearest.unreachable].astype(np.int64)

    def _start_routing(self) -> Routing:
        items = self._problem.items
        return Routing(np.arange(len(items)), items.pieces, self._problem.start)

    def solve(
        self,
        on_progress: Callable[[Progress], None] | None = None,
        stop: StopSignal | None = None,
        finish_by: float | None = None,
        hint: bytes | Floats = b"",
        *,
        for_selling: bool = False,
    ) -> SolvedPlan:
        """The answer is never worse than a feasible start.

        It leaves time to find the reasons by `finish_by`, a `time.monotonic()`, or raises TimeoutError.
        The `hint` is an earlier solve's saved state, or prices for these resources.
        """
        builder, options, deadline = self._builder, self.options, None
        grace = max(GRACE_S, SECONDS_AN_ITEM * len(self._problem.items))
        stop_explaining = _Deadline((finish_by or math.inf) - grace, stop)
        if finish_by is not None:
            left = _search_seconds(finish_by, self._problem)
            if options.time_limit_s is None:
                stop = deadline = _Deadline(time.monotonic() + left, stop)
            else:
                options = replace(options, time_limit_s=min(options.time_limit_s, left))
        with Threads(options.threads) as threads:
            state = SolveState(self._problem, options, threads, on_progress)
            ignored = _take_hint(state, hint)
            if len(state.items):
                budget = Budget(state.started + (options.time_limit_s or math.inf), stop)
                stop_reason = SOLVERS[options.algorithm](state, budget)
            else:
                state.prove(np.zeros(len(state.capacity)), np.empty(0))
                stop_reason = StopReason.OPTIMAL
            state.record_progress()
        if deadline and stop_reason == StopReason.INTERRUPTED and not deadline.asked_to_stop():
            stop_reason = StopReason.TIME_LIMIT
        item_routes, seconds = state.routing, state.seconds
        if not builder.respects_fixed_freight(item_routes):
            raise InternalError("the solver's plan loads in the past, or takes room that is not free")
        routes = builder.whole_routes(item_routes)
        prices = state.prices if state.duals is None else state.open_prices
        return SolvedPlan(
            trips=builder.trips(routes),
            profit=state.best.profit,
            bound=None if state.bound is None else state.bound + builder.unlisted_cost(routes),
            prices=prices,
            prices_settled=prices is not None
            and (state.prices_settled or state.optimal or stop_reason == StopReason.GAP),
            optimal=state.optimal,
            stop_reason=stop_reason,
            seconds=seconds,
            iterations=state.iterations,
            history=state.history,
            unmet=builder.unmet(routes),
            warnings=[*ignored, *self.start_warnings(), *builder.stranding_warnings(routes)],
            saved_state=partial(
                _saved_state,
                self._problem,
                state.profit_prices if state.duals is None else state.open_prices,
                state.hinted_prices,
            ),
            changes=partial(builder.changes, routes),
            reasons=partial(self._reasons, item_routes, stop_explaining),
            value_curves=partial(self._value_curves, state, prices, stop) if for_selling else None,
        )

    def _value_curves(
        self,
        state: SolveState,
        prices: Floats | None,
        stop: StopSignal | None,
        expected: ExpectedOrders,
        room: Longs,
        seconds: float | None,
    ) -> ValueCurves:
        if prices is None:
            return NO_CURVES
        budget, shipments = Budget(stop=stop).at_most(seconds or math.inf), self._builder.item_shipments
        return value_curves(state, shipments[state.order], prices, expected, room, budget)

    def export_mps(self, path: Path, *, minimise: bool) -> None:
        with Threads(self.options.threads) as threads:
            state = SolveState(self._problem, self.options, threads)
            write_mps(state, path, names_at(self._builder.item_names(), state.order), minimise=minimise)

    def _reasons(
        self, routing: Routing, stop: StopSignal | None = None, shipments: Collection[str] | None = None
    ) -> Reasons:
        chosen = None if shipments is None else among(self._builder.item_names(), shipments)
        return self._builder.reasons(explain(self._problem, routing, self.options.threads, stop, chosen))


def _take_hint(state: SolveState, hint: bytes | Floats) -> list[str]:
    """Gives the state the hint's prices, or else a warning."""
    if not len(hint):
        return []
    try:
        prices = load_prices(state.problem.schedule, hint) if isinstance(hint, bytes) else hint
    except UnusableStateError as error:
        return [f"the solver state is ignored, as it {error}"]
    items = state.items
    stake = float((np.abs(items.value - items.idle_value) * items.pieces).sum())
    # Required freight that barely fits can raise the prices far above what anything earns.
    if len(items) and state.dual_cost(prices) > (1000 if state.total_rank else 2) * stake:
        return ["the solver state is ignored, as its prices are too high for these shipments"]
    state.hinted_prices = prices if prices.any() else None
    return []


def _saved_state(problem: Problem, found: Floats | None, hinted: Floats | None) -> bytes:
    """A search that ended before it had any prices passes on those that it was given."""
    useful = (prices for prices in (found, hinted) if prices is not None and prices.any())
    return save_prices(problem.schedule, next(useful, np.zeros(len(problem.capacity_g))))


def _normalised(options: SolveOptions) -> SolveOptions:
    """Valid options with the types that solvers count on: "exact" as an Algorithm, and 2.0 as 2."""
    given = options.genetic
    genetic = replace(given, population=int(given.population), max_alternatives=int(given.max_alternatives))
    return replace(
        options,
        algorithm=Algorithm(options.algorithm),
        iterations=options.iterations and int(options.iterations),
        seed=int(options.seed),
        threads=options.threads and int(options.threads),
        genetic=genetic,
    )


def _search_seconds(finish_by: float, problem: Problem) -> float:
    explaining = SECONDS_AN_ITEM * len(problem.items) + 2e-6 * len(problem.can_load)
    left = finish_by - time.monotonic() - explaining
    if left <= 0:
        raise TimeoutError("the deadline leaves no time to search for a plan and check it")
    return left


@dataclass(frozen=True)
class _Deadline:
    """Stops a search that has no time limit. A limit would make it go on until then, not stop by itself."""

    at: float
    stop: StopSignal | None

    def asked_to_stop(self) -> bool:
        return self.stop is not None and self.stop.is_set()

    def is_set(self) -> bool:
        return time.monotonic() >= self.at or self.asked_to_stop()
