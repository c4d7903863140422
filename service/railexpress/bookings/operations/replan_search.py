"""A replan's search, which runs in a worker process on a snapshot of the open bookings."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from railexpress import solvers
from railexpress.bookings.operations.manifest import Manifest
from railexpress.common.arrays import Floats, Longs
from railexpress.common.faults import Fault, InvalidInputError
from railexpress.common.names import numbered, numbers_of
from railexpress.model.evaluation.matching import Match
from railexpress.model.inputs.options import SolveOptions
from railexpress.model.inputs.shipments import Shipments
from railexpress.model.pricing.demand import NEVER, Demand, resolve_demand
from railexpress.model.schedule.network import Network
from railexpress.solvers.problem.builder import ProblemBuilder
from railexpress.solvers.routing.quote import Route


@dataclass(frozen=True, eq=False)
class ReplanInput:
    """The open bookings, on a network whose capacities are net of all the others.

    Nothing may set out before `not_before`. A forecast is read under the tariff of `latest_network`.
    """

    open: Manifest
    not_before: int
    latest_network: Network
    options: SolveOptions


@dataclass(frozen=True, eq=False)
class ReplanResult:
    """New routes by row of the open bookings, and each resource's price per kg."""

    routes: dict[int, Route]
    prices: Floats


def propose(replan_input: ReplanInput, forecast: Shipments, stop: solvers.StopSignal | None) -> ReplanResult:
    booked, trips = replan_input.open.demand, replan_input.open.trips
    demand = _joined(booked, _expected(replan_input, forecast))
    demand = replace(demand, ready=np.maximum(demand.ready, replan_input.not_before))
    start = Match(trips=trips, sound_legs=trips.legs, unknown_shipments=(), violations=())
    builder = ProblemBuilder(demand, start, replan_input.not_before, replan_input.options.change_cost)
    problem = builder.problem
    answer = solvers.run(problem, replan_input.options, None, stop)
    before, after = (builder.piece_routes(routes)[: len(booked)] for routes in (problem.start, answer.routes))
    if (after[:, 0, 0] < 0).any() or not builder.respects_fixed_freight(answer.routes):
        raise AssertionError("the solver has dropped a booking, or taken room that is not free")
    moved = np.flatnonzero((before != after).any(axis=(1, 2)))
    routes = (
        tuple((board, alight) for board, alight in legs if board >= 0) for legs in after[moved].tolist()
    )
    prices = np.zeros(len(problem.capacity_g)) if answer.prices is None else answer.prices.astype(np.float64)
    return ReplanResult(dict(zip(moved.tolist(), routes, strict=True)), np.where(prices > 1e-9, prices, 0.0))


def _expected(replan_input: ReplanInput, forecast: Shipments) -> Demand:
    """The forecast in the ledger's numbering of locations, modes and minutes. None of it must be carried."""
    latest_network, network = replan_input.latest_network, replan_input.open.demand.network
    try:
        demand = resolve_demand(latest_network, forecast)
        faults = demand.skipped
    except InvalidInputError as error:
        faults = error.faults
    if faults:
        raise InvalidInputError(Fault(("forecast", *each.path[1:]), each.message) for each in faults)
    locations = numbers_of(latest_network.locations, network.location_numbers)
    barred = np.zeros_like(demand.barred_modes)
    modes = numbered(sorted(network.rules.modes))
    for old, name in enumerate(sorted(latest_network.rules.modes)):
        barred |= (demand.barred_modes >> np.uint64(old) & np.uint64(1)) << np.uint64(modes[name])

    def shifted(minutes: Longs) -> Longs:
        return np.minimum(minutes + round((latest_network.clock.origin - network.clock.origin) / 60), NEVER)

    return replace(
        demand,
        origin=locations[demand.origin],
        destination=locations[demand.destination],
        ready=shifted(demand.ready),
        due=shifted(demand.due),
        deadline=shifted(demand.deadline),
        barred_modes=barred,
        must_carry=np.zeros_like(demand.must_carry),
        pinned=np.zeros_like(demand.pinned),
    )


def _joined(first: Demand, second: Demand) -> Demand:
    names = [field.name for field in fields(Demand) if isinstance(getattr(first, field.name), np.ndarray)]
    columns: Any = {name: np.concatenate([getattr(first, name), getattr(second, name)]) for name in names}
    return replace(first, id=[*first.id, *second.id], **columns)
