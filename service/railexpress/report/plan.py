"""The page of a plan."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np

from railexpress.common.arrays import Floats
from railexpress.model.evaluation.evaluator import Evaluator
from railexpress.model.inputs.shipments import Shipments
from railexpress.model.pricing.demand import resolve_demand
from railexpress.model.results.types import Evaluation, Resources, Solution, gap_between
from railexpress.model.schedule.network import Network, Slot
from railexpress.report.analyses import analyses
from railexpress.report.page import Data, column, write_page
from railexpress.report.timetable import DIAGRAM_SCRIPTS, CallFinder, timetable_data

_SCRIPTS = (*DIAGRAM_SCRIPTS, "freight", "summary", "details", "map", "listings", "service", "convergence")
_TERMS = ("revenue", "transport_cost", "handling_cost", "transfer_cost", "delay_penalty")
_CURVE_POINTS = 2_000


def write_report(
    path: Path,
    title: str,
    network: Network,
    shipments: Shipments,
    result: Solution | Evaluation,
    *,
    proof: Solution | None = None,
    warnings: Sequence[str] = (),
) -> None:
    """Draws a solution, or an evaluated plan with the bound and prices of `proof`, a search of its case."""
    evaluator, find = Evaluator(resolve_demand(network, shipments), result.plan), CallFinder(network)
    solved = isinstance(result, Solution)
    search = result if isinstance(result, Solution) else proof
    violations = () if isinstance(result, Solution) else result.violations
    unmet = result.unmet if isinstance(result, Solution) else ()
    data = {
        "timetable": timetable_data(network),
        "currency": network.rules.currency,
        "placeholders": bool(network.rules.placeholders),
        "totals": asdict(result.totals),
        "search": search and _search(search, result.totals.profit, sound=not violations, solved=solved),
        "shipments": _shipments(evaluator, result),
        "parts": _parts(evaluator),
        "resources": _resources(evaluator, find, result, search),
        "service": analyses(evaluator),
        "violations": list(map(asdict, violations)),
        "unmet": list(unmet),
        "warnings": list(warnings),
    }
    write_page(path, "plan", title, _SCRIPTS, data)


def _search(search: Solution, profit: float, *, sound: bool, solved: bool) -> Data:
    """A plan that breaks a rule has no gap: the bound does not cover it."""
    bound = search.bound
    history = list(search.history) if solved else []
    step = len(history) // _CURVE_POINTS + 1
    return {
        "madeThePlan": solved,
        "algorithm": search.algorithm,
        "stopReason": search.stop_reason,
        "seconds": search.seconds,
        "profit": search.totals.profit,
        "bound": bound,
        "gap": gap_between(profit, bound) if sound and bound is not None else None,
        "history": list(map(asdict, history[:-1:step] + history[-1:])),
    }


def _shipments(evaluator: Evaluator, result: Solution | Evaluation) -> Data:
    demand = evaluator.demand
    return {
        "id": list(demand.id),
        "origin": demand.origin.tolist(),
        "destination": demand.destination.tolist(),
        "product": demand.product.tolist(),
        "kg": column(demand.kg),
        "ready": demand.ready.tolist(),
        "due": demand.due.tolist(),
        "pieces": demand.pieces.tolist(),
        "carriedPieces": evaluator.carried_pieces.tolist(),
        "unservedCost": column(evaluator.unserved_cost),
        "reason": list(result.shipments.reason),
    }


def _parts(evaluator: Evaluator) -> Data:
    parts, clock = evaluator.parts, evaluator.demand.network.clock
    return {
        "shipment": parts.shipment.tolist(),
        "firstLeg": parts.first_leg.tolist(),
        "pieces": parts.pieces.tolist(),
        "delivered": np.rint(clock.minutes(parts.delivered)).astype(np.int64).tolist(),
        "board": evaluator.trips.board.tolist(),
        "alight": evaluator.trips.alight.tolist(),
        **{term: column(getattr(parts, term)) for term in _TERMS},
    }


def _resources(
    evaluator: Evaluator, find: CallFinder, result: Solution | Evaluation, search: Solution | None
) -> Data:
    """Columns over every resource of the network. `blocking` maps a shipment to those that keep it out."""
    network, full = evaluator.demand.network, result.shipments.full_resources
    rows = sorted({row for each in full.values() for row in each})
    number = dict(zip(rows, _numbers(find, result.resources, rows), strict=True))
    priced = search is not None and search.bound is not None
    return {
        "load": column(evaluator.load_g / 1000),
        "capacity": column(network.capacity_g / 1000),
        "price": column(_prices(network, find, search.resources), 5) if search and priced else None,
        "blocking": {int(shipment): [number[row] for row in each] for shipment, each in full.items()},
    }


def _prices(network: Network, find: CallFinder, resources: Resources) -> Floats:
    rows = np.flatnonzero(resources.price_per_kg > 0)
    prices = np.zeros(len(network.capacity_g))
    prices[_numbers(find, resources, rows.tolist())] = resources.price_per_kg[rows]
    return prices


def _numbers(find: CallFinder, resources: Resources, rows: Sequence[int]) -> list[int]:
    """The network's numbers of these rows of a result's resources."""

    def number(row: int) -> int:
        slot = Slot[resources.kind[row].upper()]
        run = resources.train[row], resources.service_date[row]
        call = find(*run, resources.station[row], resources.time[row], arriving=slot == Slot.UNLOADING)
        return len(Slot) * call + slot

    return list(map(number, rows))
