"""Lays a solution out as the columns of a plan file: a row a leg, then a row for each shipment left out."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any, TypeVar
from zoneinfo import ZoneInfo

import numpy as np

from railexpress.model.arrays import Floats, Instants
from railexpress.model.clock import to_local
from railexpress.model.results import ResourceKind, Resources, Solution

Key = TypeVar("Key", bound=Hashable)


@dataclass(frozen=True, kw_only=True)
class Spelling:
    """How a kind of file holds users' text, local times and dates."""

    text: Callable[[str], object]
    moment: Callable[[datetime], object]
    day: Callable[[date], object]


def occurs_twice(moment: datetime) -> bool:
    return moment.utcoffset() != moment.replace(fold=1 - moment.fold).utcoffset()


def moment_text(moment: datetime) -> str:
    """The local time, with its offset only if it occurs twice."""
    return (moment if occurs_twice(moment) else moment.replace(tzinfo=None)).isoformat(" ", "minutes")


def plan_columns(solution: Solution, zone: ZoneInfo, spelling: Spelling) -> dict[str, list[Any]]:
    """The columns by header, in their order. None is a blank cell."""
    plan, parts, results = solution.plan, solution.parts, solution.shipments
    legs = np.diff(parts.first_leg)
    left = np.flatnonzero(results.carried_pieces < results.pieces)
    left_pieces = (results.pieces - results.carried_pieces)[left]
    left_rows = left.tolist()
    after, before = [None] * len(left), [None] * len(plan)

    def times(instants: Instants) -> list[Any]:
        return _each_once(lambda instant: spelling.moment(to_local(instant, zone)), instants.tolist())

    return {
        "shipment": _each_once(spelling.text, [*plan.shipment, *(results.id[row] for row in left_rows)]),
        "leg": plan.leg.tolist() + after,
        "train": _each_once(spelling.text, plan.train) + after,
        "date": _each_once(spelling.day, plan.service_date.tolist()) + after,
        "from": _each_once(spelling.text, plan.from_station) + after,
        "to": _each_once(spelling.text, plan.to_station) + after,
        "departure": times(plan.departure) + after,
        "arrival": times(plan.arrival) + after,
        "part": plan.part.tolist() + after,
        "pieces": np.repeat(parts.pieces, legs).tolist() + left_pieces.tolist(),
        "weight_kg": _weights(np.repeat(parts.weight_kg, legs))
        + _weights(results.weight_kg[left] * left_pieces / results.pieces[left]),
        "reason": before + [str(results.reason[row] or "") for row in left_rows],
        "full_resources": before + _each_once(spelling.text, _full_resources(solution, left_rows)),
    }


def _each_once(convert: Callable[[Key], object], keys: Sequence[Key]) -> list[Any]:
    converted = {key: convert(key) for key in set(keys)}
    return list(map(converted.__getitem__, keys))


def _weights(weights_kg: Floats) -> list[Any]:
    return _each_once(lambda kg: int(kg) if kg.is_integer() else kg, weights_kg.round(3).tolist())


def _full_resources(solution: Solution, rows: list[int]) -> list[str]:
    full = [solution.shipments.full_resources.get(row, ()) for row in rows]
    names = {resource: _resource_name(solution.resources, resource) for resource in set[int]().union(*full)}
    return ["; ".join(map(names.__getitem__, resources)) for resources in full]


def _resource_name(resources: Resources, row: int) -> str:
    run, station = f"{resources.train[row]} of {resources.service_date[row]}", resources.station[row]
    if resources.kind[row] == ResourceKind.SECTION:
        return f"{run} from {station} to {resources.to_station[row]}"
    return f"{run} {resources.kind[row]} at {station}"
