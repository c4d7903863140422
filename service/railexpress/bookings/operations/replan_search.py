"""A replan's search, which runs in a worker process on a snapshot of the open bookings."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from railexpress.common.arrays import Floats
from railexpress.common.faults import Fault, InternalError, InvalidInputError
from railexpress.common.threads import StopSignal
from railexpress.model.evaluation.matching import Match
from railexpress.model.evaluation.trips import Trips
from railexpress.model.inputs.options import SolveOptions
from railexpress.model.inputs.shipments import Shipments
from railexpress.model.pricing.demand import Demand, price_demand
from railexpress.model.pricing.price_list import PriceList
from railexpress.model.schedule.resources import Route
from railexpress.solvers import PlanSolver


@dataclass(frozen=True, eq=False)
class ReplanInput:
    """The open bookings with their trips, on a schedule whose capacities are net of all the others.

    Nothing may set out before the minute `not_before`. A forecast is priced by `price_list`.
    """

    booked: Demand
    trips: Trips
    not_before: int
    price_list: PriceList
    options: SolveOptions


@dataclass(frozen=True, eq=False)
class ReplanResult:
    """New routes by row of the open bookings, and each resource's price per kg."""

    routes: dict[int, Route]
    prices: Floats
    prices_settled: bool


def propose(given: ReplanInput, forecast: Shipments, stop: StopSignal | None) -> ReplanResult:
    demand = _joined(given.booked, _expected(given, forecast))
    demand = replace(demand, ready=np.maximum(demand.ready, given.not_before))
    start = Match(trips=given.trips, sound_legs=given.trips.legs, unknown_shipments=(), violations=())
    solved = PlanSolver(demand, given.options, start, given.not_before).solve(stop=stop)
    if solved.unmet:
        raise InternalError("the solver has dropped a booking")
    routes = enumerate(zip(given.trips.routes(), solved.trips.routes(), strict=False))
    prices = np.zeros(len(demand.schedule.resources)) if solved.prices is None else solved.prices
    moved = {row: new for row, (old, new) in routes if new != old}
    return ReplanResult(moved, np.where(prices > 1e-9, prices, 0.0), solved.prices_settled)


def _expected(given: ReplanInput, forecast: Shipments) -> Demand:
    """None of a forecast must be carried."""
    try:
        demand = price_demand(given.booked.schedule, given.price_list, forecast)
        faults = demand.skipped
    except InvalidInputError as error:
        faults = error.faults
    if faults:
        raise InvalidInputError(Fault(("forecast", *each.path[1:]), each.message) for each in faults)
    return replace(demand, must_carry=np.zeros_like(demand.must_carry), pinned=np.zeros_like(demand.pinned))


def _joined(first: Demand, second: Demand) -> Demand:
    names = [field.name for field in fields(Demand) if isinstance(getattr(first, field.name), np.ndarray)]
    columns: Any = {name: np.concatenate([getattr(first, name), getattr(second, name)]) for name in names}
    return replace(first, id=[*first.id, *second.id], **columns)
