"""Results as the JSON objects that --json prints."""

import math
from collections.abc import Iterator
from dataclasses import asdict

from railexpress.cli.views.plans import priced
from railexpress.model.results.types import Evaluation, Itinerary, Resources, Solution

Document = dict[str, object]


def solution_document(solution: Solution) -> Document:
    """`left_out` refers to `full_resources` by position, since many shipments wait for the same few."""
    blocking = (row for rows in solution.shipments.full_resources.values() for row in rows)
    full = list(dict.fromkeys([*priced(solution.resources), *sorted(set(blocking))]))
    return {
        **asdict(solution.totals),
        "bound": solution.bound,
        "gap": solution.gap,
        "seconds": solution.seconds,
        "iterations": solution.iterations,
        "algorithm": solution.algorithm,
        "outcome": solution.outcome,
        "stop_reason": solution.stop_reason,
        "left_out": list(_left_out(solution, {row: position for position, row in enumerate(full)})),
        "full_resources": [_resource(solution.resources, row) for row in full],
        "changes": [{"shipment": change.shipment, "kind": change.kind} for change in solution.changes],
        "unmet": list(solution.unmet),
    }


def _left_out(solution: Solution, positions: dict[int, int]) -> Iterator[Document]:
    shipments = solution.shipments
    pieces = (shipments.pieces - shipments.carried_pieces).tolist()
    for row, reason in enumerate(shipments.reason):
        if reason is not None:
            full = [positions[each] for each in shipments.full_resources.get(row, ())]
            yield {
                "shipment": shipments.id[row],
                "pieces": pieces[row],
                "reason": reason,
                "full_resources": full,
            }


def _resource(resources: Resources, row: int) -> Document:
    price = float(resources.price_per_kg[row])
    return {
        "kind": resources.kind[row],
        "train": resources.train[row],
        "date": str(resources.service_date[row]),
        "station": resources.station[row],
        "to_station": resources.to_station[row] or None,
        "load_kg": float(resources.load_kg[row]),
        "capacity_kg": float(resources.capacity_kg[row]),
        "price_per_kg": None if math.isnan(price) else price,
    }


def evaluation_document(evaluation: Evaluation) -> Document:
    return {**asdict(evaluation.totals), "violations": list(map(asdict, evaluation.violations))}


def itinerary_document(itinerary: Itinerary) -> Document:
    legs = [
        {
            "train": leg.train,
            "date": leg.service_date.isoformat(),
            "mode": leg.mode,
            "from": leg.from_station,
            "to": leg.to_station,
            "loading_start": leg.loading_start.isoformat(),
            "departure": leg.departure.isoformat(),
            "arrival": leg.arrival.isoformat(),
            "km": leg.km,
        }
        for leg in itinerary.legs
    ]
    return {
        "transport_min": itinerary.transport_min,
        "cost_per_kg": itinerary.cost_per_kg,
        "capacity_kg": itinerary.capacity_kg,
        "legs": legs,
    }
