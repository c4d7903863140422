"""Build, validate, solve, evaluate and list itineraries: what the library, the commands and the server call.

Every function raises InvalidInputError with all the faults of its input.
"""

import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np

from railexpress.common import limits
from railexpress.common.arrays import Bools, grams
from railexpress.common.checks import WEIGHT, Checks, Range
from railexpress.common.faults import InternalError, InvalidInputError
from railexpress.common.names import UnknownNames, quoted
from railexpress.common.threads import StopSignal
from railexpress.model.evaluation.evaluator import Evaluator
from railexpress.model.evaluation.itineraries import describe_itineraries
from railexpress.model.evaluation.matching import match_plan, name_trips
from railexpress.model.evaluation.shortfalls import Remedies, ShortfallMeter
from railexpress.model.evaluation.start_checks import start_faults
from railexpress.model.inputs.options import SolveOptions
from railexpress.model.inputs.plan import Plan
from railexpress.model.inputs.shipments import Shipment, Shipments
from railexpress.model.network.building import build_network
from railexpress.model.network.graph import Graph
from railexpress.model.network.network import Network
from railexpress.model.pricing.demand import Demand, price_demand
from railexpress.model.results.types import (
    Evaluation,
    Itinerary,
    NetworkStatistics,
    Outcome,
    Progress,
    Solution,
    Validation,
    ViolationKind,
    gap_between,
)
from railexpress.model.validation.rules import check_options
from railexpress.solvers import PlanSolver, Quoter, RouteQuery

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


def statistics(network: Network) -> NetworkStatistics:
    graph, schedule = Graph(network), network.schedule
    return NetworkStatistics(
        stations=schedule.station_count,
        places=len(schedule.locations) - schedule.station_count,
        trains=len(network.spec.trains),
        runs=len(schedule.run_train),
        sections=len(schedule.call_run) - len(schedule.run_train),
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
        demand = price_demand(network.schedule, network.price_list, shipments)
    except InvalidInputError as error:
        return Validation(shipments=0, faults=(*checks.faults, *error.faults), warnings=network.warnings)
    warnings = (*network.warnings, *demand.warnings())
    if start is not None and as_of is not None and not checks.faults:
        checks.faults += [f for f in start_faults(network, demand, shipments, start) if f.path[0] == "start"]
    if not checks.faults:
        warnings += tuple(_solver(demand, SolveOptions(), start, as_of_min).start_warnings())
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
    changes_only: bool = False,
    solver_state: bytes = b"",
) -> Solution:
    """The best plan that the algorithm finds, checked by the evaluator.

    The legs of `start` whose loading began before `as_of` are fixed, and nothing else loads before it.
    `finish_by` is a `time.monotonic()` by which to have returned: it shortens the search, keeping time for
    the final check, and TimeoutError is raised if none is left. With `changes_only` and a `start`, the
    solution's tables hold only the shipments in its `changes`, and the resources that keep those out.
    `solver_state` is that of an earlier solution. It speeds up a similar solve, and is otherwise ignored.
    """
    began = time.monotonic()
    demand, solver = _prepare(network, shipments, options or SolveOptions(), start, as_of)
    checking_s = 0.05 + 3 * (time.monotonic() - began)
    solved = solver.solve(on_progress, stop, finish_by and finish_by - checking_s, bytes(solver_state or b""))
    changes = [] if start is None else solved.changes()
    shown = [change.shipment for change in changes] if changes_only and start is not None else None
    with ThreadPoolExecutor(1) as aside:
        # The search for reasons releases the GIL, so the evaluator's time hides most of it.
        reasons = aside.submit(solved.reasons, shown)
        saved_state = aside.submit(solved.saved_state)
        evaluator = Evaluator(demand, name_trips(demand, solved.trips))
        _verify(evaluator, solved.bound)
    warnings = (*network.warnings, *demand.warnings(), *solved.warnings)
    checked = evaluator.evaluation(network.id, reasons.result(), solved.prices, warnings, shown)
    bound = None if solved.bound is None else max(float(solved.bound), checked.totals.profit)
    outcome = Outcome.OPTIMAL if solved.optimal else Outcome.FEASIBLE
    return Solution(
        **{name: value for name, value in vars(checked).items() if name != "violations"},
        algorithm=solver.options.algorithm,
        outcome=Outcome.REQUIREMENTS_UNMET if solved.unmet else outcome,
        stop_reason=solved.stop_reason,
        seconds=solved.seconds,
        iterations=solved.iterations,
        bound=bound,
        gap=None if bound is None else gap_between(checked.totals.profit, bound),
        history=solved.history,
        changes=changes,
        unmet=solved.unmet,
        solver_state=saved_state.result(),
    )


def evaluate(
    network: Network, shipments: Shipments | Sequence[Shipment], plan: Plan, *, skip_invalid: bool = False
) -> Evaluation:
    """The profit of anyone's plan, every rule that it breaks, and why it may have left shipments out."""
    checks = Checks()
    checks.columns(("plan",), plan, Plan, limits.MAX_PLAN_ROWS)
    demand = _demand(checks, network, shipments, skip_invalid)
    evaluator = Evaluator(demand, plan)
    solver = PlanSolver(replace(demand, pinned=np.zeros_like(demand.pinned)), SolveOptions(), evaluator.match)
    warnings = (*network.warnings, *demand.warnings())
    return evaluator.evaluation(network.id, solver.start_reasons(), None, warnings)


def find_remedies(evaluator: Evaluator, as_of: int | None, stop: StopSignal) -> Remedies:
    """What stands in the way of the freight that an evaluated plan leaves out, for its report.

    A shipment that is not offered, or is past its cut-off, is treated as if it were accepted.
    """
    demand, never = evaluator.demand, np.zeros(len(evaluator.demand), np.bool_)
    accepted = replace(demand, pinned=never, not_offered=never, past_cutoff=never)
    solver = PlanSolver(accepted, SolveOptions(), evaluator.match, as_of)
    trips, unreachable = solver.nearest_trips(demand.pieces - evaluator.carried_pieces, stop)
    meter = ShortfallMeter(evaluator, trips, as_of)
    return Remedies(meter.trips, meter.profit, list(meter.shortfalls()), np.sort(unreachable))


def held_by_start(demand: Demand, start: Plan, as_of: int | None) -> Bools:
    """Which shipments a solve from this plan takes as pinned or under way, for its report."""
    return PlanSolver(demand, SolveOptions(), match_plan(demand, start), as_of).held_by_start()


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
    checks, schedule, products = Checks(), network.schedule, network.rules.products
    locations = schedule.location_numbers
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

    query = RouteQuery(
        locations[origin],
        locations[destination],
        ready=ready_min or 0,
        weight_g=1 if weight_kg is None else grams(weight_kg),
        barred_modes=0 if product is None else schedule.mode_mask(products[product].barred_modes),
        max_legs=schedule.max_legs,
    )
    trips = Quoter(schedule).fastest(query, int(limit))
    return describe_itineraries(schedule, trips, query.origin, query.destination)


def export_mps(
    network: Network,
    shipments: Shipments | Sequence[Shipment],
    path: Path,
    options: SolveOptions | None = None,
    *,
    start: Plan | None = None,
    as_of: datetime | None = None,
    minimise: bool = False,
) -> None:
    """Writes the mixed-integer model for another solver.

    Some solvers, such as CBC, minimise whatever the file says. With `minimise`, the objective is negated.
    """
    _, solver = _prepare(network, shipments, options or SolveOptions(), start, as_of)
    solver.export_mps(Path(path), minimise=minimise)


def _minute(checks: Checks, network: Network, name: str, moment: datetime | None) -> int | None:
    instant = math.nan if moment is None else checks.instant((name,), moment, network.rules.timezone)
    return None if math.isnan(instant) else network.schedule.clock.minute(instant)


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
        demand = price_demand(network.schedule, network.price_list, shipments)
    except InvalidInputError as error:
        raise InvalidInputError([*checks.faults, *error.faults]) from None
    if not skip_invalid:
        checks.faults += demand.skipped
    checks.raise_any()
    return demand


def _solver(demand: Demand, options: SolveOptions, start: Plan | None, as_of: int | None) -> PlanSolver:
    start = Plan.from_rows([], "UTC") if start is None else start
    return PlanSolver(demand, options, match_plan(demand, start), as_of)


def _prepare(
    network: Network,
    shipments: Shipments | Sequence[Shipment],
    options: SolveOptions,
    start: Plan | None,
    as_of: datetime | None,
) -> tuple[Demand, PlanSolver]:
    checks = Checks()
    as_of_min = _check_request(checks, network, options, start, as_of)
    demand = _demand(checks, network, shipments, options.skip_invalid)
    if start is not None and as_of is not None:
        checks.faults += start_faults(network, demand, shipments, start)
        checks.raise_any()
    return demand, _solver(demand, options, start, as_of_min)


def _verify(evaluator: Evaluator, bound: float | None) -> None:
    for violation in evaluator.violations:
        if violation.kind != ViolationKind.MUST_CARRY:
            raise InternalError(f"the solver's plan breaks a rule: {violation}")
    totals, unserved = evaluator.totals, float(evaluator.demand.unserved_cost.sum())
    rounding = 1e-6 + 1e-9 * (2 * totals.revenue - totals.profit + unserved)
    if bound is not None and not totals.profit <= bound + rounding:
        raise InternalError(f"the plan's profit of {totals.profit} is above the solver's bound of {bound}")
