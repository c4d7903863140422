"""Build, validate, solve, evaluate and list itineraries: the one door to the model and the solvers.

Every function raises InvalidInputError with all the faults of its input.
"""

import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import numpy as np

from railexpress import solvers
from railexpress.common import limits
from railexpress.common.checks import WEIGHT, Checks, Range
from railexpress.common.faults import InvalidInputError
from railexpress.common.names import UnknownNames, quoted
from railexpress.model.evaluation.evaluator import Evaluator, Reasons
from railexpress.model.evaluation.itineraries import describe_itineraries
from railexpress.model.evaluation.matching import match_plan, name_trips
from railexpress.model.evaluation.start_checks import start_faults
from railexpress.model.inputs.options import Algorithm, SolveOptions
from railexpress.model.inputs.plan import Plan
from railexpress.model.inputs.shipments import Shipment, Shipments
from railexpress.model.pricing.demand import Demand, resolve_demand
from railexpress.model.results.types import (
    Evaluation,
    Itinerary,
    NetworkStatistics,
    Outcome,
    Progress,
    Solution,
    StopReason,
    Validation,
    ViolationKind,
    gap_between,
)
from railexpress.model.schedule.building import build_network
from railexpress.model.schedule.graph import Graph
from railexpress.model.schedule.network import Network
from railexpress.model.validation.rules import check_options
from railexpress.solvers import StopSignal
from railexpress.solvers.problem.builder import ProblemBuilder, single_item_problem
from railexpress.solvers.problem.items import Problem, Routes, SolverResult
from railexpress.solvers.problem.warm_start import as_trips

__all__ = [
    "InternalError",
    "StopSignal",
    "build_network",
    "evaluate",
    "export_mps",
    "list_itineraries",
    "solve",
    "statistics",
    "validate",
]


class InternalError(RuntimeError):
    """A solver's answer failed the final check. That is a bug in railexpress, never a fault of the input."""


def statistics(network: Network) -> NetworkStatistics:
    graph = Graph(network)
    return NetworkStatistics(
        stations=network.station_count,
        places=len(network.locations) - network.station_count,
        trains=len(network.spec.trains),
        runs=len(network.run_train),
        sections=len(network.call_run) - len(network.run_train),
        nodes=graph.node_counts(),
        arcs=graph.arc_counts(),
    )


def validate(
    network: Network,
    shipments: Shipments | Sequence[Shipment],
    options: SolveOptions | None = None,
    *,
    start: Plan | None = None,
    as_of: datetime | None = None,
) -> Validation:
    """Every fault and warning that a solve would meet. It returns the faults and does not raise them."""
    checks = Checks()
    as_of_min = _check_request(checks, network, options or SolveOptions(), start, as_of)
    try:
        demand = resolve_demand(network, shipments)
    except InvalidInputError as error:
        return Validation(shipments=0, faults=(*checks.faults, *error.faults), warnings=network.warnings)
    if start is not None and as_of is not None and not checks.faults:
        checks.faults += [
            fault for fault in start_faults(demand, shipments, start) if fault.path[0] == "start"
        ]
    builder = _builder(demand, None if checks.faults else start, as_of_min)
    warnings = _warnings(demand, None if checks.faults else builder)
    return Validation(shipments=len(demand), faults=(*checks.faults, *demand.skipped), warnings=warnings)


def solve(
    network: Network,
    shipments: Shipments | Sequence[Shipment],
    options: SolveOptions | None = None,
    *,
    start: Plan | None = None,
    as_of: datetime | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    stop: StopSignal | None = None,
    finish_by: float | None = None,
) -> Solution:
    """The best plan that the algorithm finds, checked by the evaluator.

    The legs of `start` whose loading began before `as_of` are fixed, and nothing else loads before it.
    `finish_by` is a `time.monotonic()` by which to have returned: it shortens the search, keeping time for
    the final check, and TimeoutError is raised if none is left.
    """
    began, options = time.monotonic(), options or SolveOptions()
    demand, builder = _prepare(network, shipments, options, start, as_of)
    options, deadline = _normalised(options), None
    if finish_by is not None:
        left = _search_seconds(finish_by, began, builder.problem)
        if options.time_limit_s is None:
            stop = deadline = _Deadline(time.monotonic() + left, stop)
        else:
            options = replace(options, time_limit_s=min(options.time_limit_s, left))
    result = solvers.run(builder.problem, options, on_progress, stop)
    if deadline is not None and result.stop_reason == StopReason.INTERRUPTED and not deadline.asked_to_stop():
        result = replace(result, stop_reason=StopReason.TIME_LIMIT)
    return _conclude(demand, builder, result, options, replanned=start is not None)


def evaluate(
    network: Network, shipments: Shipments | Sequence[Shipment], plan: Plan, *, skip_invalid: bool = False
) -> Evaluation:
    """The worth of anyone's plan, every rule that it breaks, and why it may have left shipments out."""
    checks = Checks()
    checks.columns(("plan",), plan, Plan, limits.MAX_PLAN_ROWS)
    demand = _demand(checks, network, shipments, skip_invalid)
    evaluator = Evaluator(demand, plan)
    builder = ProblemBuilder(replace(demand, pinned=np.zeros_like(demand.pinned)), evaluator.match)
    return evaluator.evaluation(_reasons(builder, builder.problem.start, None), None, _warnings(demand, None))


def list_itineraries(
    network: Network,
    origin: str,
    destination: str,
    *,
    limit: int = 20,
    product: str | None = None,
    ready: datetime | None = None,
    weight_kg: float | None = None,
) -> list[Itinerary]:
    """The quickest itineraries by transport time, on empty trains.

    They keep off the modes that `product` bars, load no earlier than `ready` (by default the start of the
    horizon), and have the capacity for `weight_kg`.
    """
    checks, locations, products = Checks(), network.location_numbers, network.tariff.products
    unknown = UnknownNames("station", locations)
    known = checks.known(("origin",), origin, locations, unknown)
    if checks.known(("destination",), destination, locations, unknown) and known and origin == destination:
        checks.add(("destination",), f"the origin and the destination are both {quoted(origin)}")
    checks.number(("limit",), limit, Range(limits.MAX_ITINERARIES, low=1, whole=True))
    if product is not None:
        checks.known(("product",), product, products, UnknownNames("product", products))
    if weight_kg is not None:
        checks.number(("weight_kg",), weight_kg, WEIGHT)
    ready_min = _minute(checks, network, "ready", ready)
    checks.raise_any()

    ends = locations[origin], locations[destination]
    weight_g = 1 if weight_kg is None else round(weight_kg * 1000)
    barred = 0 if product is None else int(network.tariff.barred_modes[products[product]])
    routes = solvers.fastest_routes(
        single_item_problem(network, *ends, ready_min or 0, weight_g, barred), int(limit)
    )
    ones = np.ones(len(routes), dtype=np.int64)
    return describe_itineraries(network, as_trips(routes, ones, ones), *ends)


def export_mps(
    network: Network,
    shipments: Shipments | Sequence[Shipment],
    path: Path,
    options: SolveOptions | None = None,
    *,
    start: Plan | None = None,
    as_of: datetime | None = None,
) -> None:
    """Writes the mixed-integer model for another solver."""
    options = options or SolveOptions()
    _, builder = _prepare(network, shipments, options, start, as_of)
    solvers.export_mps(builder.problem, _normalised(options), Path(path), builder.item_names())


def _minute(checks: Checks, network: Network, name: str, moment: datetime | None) -> int | None:
    """The first whole minute that is not before the moment."""
    instant = math.nan if moment is None else checks.instant((name,), moment, network.rules.timezone)
    return None if math.isnan(instant) else math.ceil((instant - network.clock.origin) / 60)


def _check_request(
    checks: Checks, network: Network, options: SolveOptions, start: Plan | None, as_of: datetime | None
) -> int | None:
    """Validates all of a solve but its shipments, and gives the minute of `as_of`."""
    check_options(checks, options)
    if start is not None:
        checks.columns(("start",), start, Plan, limits.MAX_PLAN_ROWS)
    return _minute(checks, network, "as_of", as_of)


def _demand(
    checks: Checks, network: Network, shipments: Shipments | Sequence[Shipment], skip_invalid: bool
) -> Demand:
    """Raises the faults found so far together with those of the shipments."""
    try:
        demand = resolve_demand(network, shipments)
    except InvalidInputError as error:
        raise InvalidInputError([*checks.faults, *error.faults]) from None
    if not skip_invalid:
        checks.faults += demand.skipped
    checks.raise_any()
    return demand


def _builder(demand: Demand, start: Plan | None, as_of: int | None, change_cost: float = 0) -> ProblemBuilder:
    start = Plan.from_rows([], demand.network.rules.timezone) if start is None else start
    return ProblemBuilder(demand, match_plan(demand, start), as_of, change_cost)


def _prepare(
    network: Network,
    shipments: Shipments | Sequence[Shipment],
    options: SolveOptions,
    start: Plan | None,
    as_of: datetime | None,
) -> tuple[Demand, ProblemBuilder]:
    checks = Checks()
    as_of_min = _check_request(checks, network, options, start, as_of)
    demand = _demand(checks, network, shipments, options.skip_invalid)
    if start is not None and as_of is not None:
        checks.faults += start_faults(demand, shipments, start)
        checks.raise_any()
    return demand, _builder(demand, start, as_of_min, options.change_cost)


def _normalised(options: SolveOptions) -> SolveOptions:
    """Valid options with the types that solvers count on: "exact" as an Algorithm, and 2.0 as 2."""
    genetic = options.genetic
    return replace(
        options,
        algorithm=Algorithm(options.algorithm),
        iterations=options.iterations and int(options.iterations),
        seed=int(options.seed),
        threads=options.threads and int(options.threads),
        genetic=replace(
            genetic, population=int(genetic.population), max_alternatives=int(genetic.max_alternatives)
        ),
    )


def _warnings(demand: Demand, builder: ProblemBuilder | None) -> tuple[str, ...]:
    return (*demand.network.warnings, *demand.warnings(), *(builder.start.warnings() if builder else ()))


def _search_seconds(finish_by: float, began: float, problem: Problem) -> float:
    """The time left once enough is kept for the final check and for a search for reasons."""
    now = time.monotonic()
    checking = 0.05 + 3 * (now - began)
    explaining = 2e-5 * len(problem.items) + 2e-6 * len(problem.can_load)
    left = finish_by - now - checking - explaining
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


def _reasons(builder: ProblemBuilder, routes: Routes, threads: int | None) -> Reasons:
    if (routes[:, 0, 0] >= 0).all():
        return builder.reasons({}, {})
    explanation = solvers.explain(builder.problem, routes, threads)
    return builder.reasons(explanation.reason, explanation.full)


def _verify(evaluator: Evaluator, builder: ProblemBuilder, result: SolverResult) -> None:
    for violation in evaluator.violations:
        if violation.kind != ViolationKind.MUST_CARRY:
            raise InternalError(f"the solver's plan breaks a rule: {violation}")
    if not builder.respects_fixed_freight(result.routes):
        raise InternalError("the solver's plan loads in the past, or takes the room of fixed freight")
    totals = evaluator.totals
    rounding = 1e-6 + 1e-9 * (
        2 * totals.revenue - totals.profit + float(evaluator.demand.unserved_cost.sum())
    )
    if result.bound is not None and not totals.profit <= result.bound + rounding:
        raise InternalError(
            f"the plan's profit of {totals.profit} is above the solver's bound of {result.bound}"
        )


def _conclude(
    demand: Demand, builder: ProblemBuilder, result: SolverResult, options: SolveOptions, *, replanned: bool
) -> Solution:
    routes = builder.piece_routes(result.routes)
    with ThreadPoolExecutor(1) as aside:
        # The search for reasons releases the GIL, so the evaluator's time hides most of it.
        reasons = aside.submit(_reasons, builder, result.routes, options.threads)
        evaluator = Evaluator(demand, name_trips(demand, builder.trips(routes)))
        _verify(evaluator, builder, result)
    checked = evaluator.evaluation(
        reasons.result(), result.prices, (*_warnings(demand, builder), *builder.stranded(routes))
    )
    profit, unmet = checked.totals.profit, builder.unmet(routes)
    bound = None if result.bound is None else max(float(result.bound), profit)
    return Solution(
        network_id=checked.network_id,
        algorithm=options.algorithm,
        outcome=Outcome.REQUIREMENTS_UNMET
        if unmet
        else Outcome.OPTIMAL
        if result.optimal
        else Outcome.FEASIBLE,
        stop_reason=result.stop_reason,
        seconds=result.seconds,
        iterations=result.iterations,
        bound=bound,
        gap=None if bound is None else gap_between(profit, bound),
        totals=checked.totals,
        plan=checked.plan,
        parts=checked.parts,
        shipments=checked.shipments,
        resources=checked.resources,
        history=result.history,
        changes=builder.changes(routes) if replanned else [],
        unmet=unmet,
        skipped=checked.skipped,
        warnings=checked.warnings,
    )
