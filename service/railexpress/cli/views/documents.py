"""Results as the JSON objects that --json prints."""

import math
from collections.abc import Iterator
from dataclasses import asdict
from datetime import date
from typing import Any

from railexpress.cli.views.plans import priced
from railexpress.model.results.types import Evaluation, Resources, Solution

Document = dict[str, object]
_KEYS = {"service_date": "date", "from_station": "from", "to_station": "to"}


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
        "changes": list(map(asdict, solution.changes)),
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


def record_document(record: Any) -> Document:
    """A result, such as an itinerary or an arc, with the records inside it. Dates and times are ISO text."""

    def keyed(fields: list[tuple[str, Any]]) -> Document:
        return {_KEYS.get(name, name): v.isoformat() if isinstance(v, date) else v for name, v in fields}

    return asdict(record, dict_factory=keyed)
