"""Reading a result's columns one shipment at a time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from datetime import datetime

import numpy as np

from railexpress.common.clock import to_local, zone
from railexpress.common.names import numbered
from railexpress.model.inputs.plan import PlanRow
from railexpress.model.results.types import Evaluation, Reason, Solution


@dataclass(frozen=True, kw_only=True)
class Part:
    """The pieces of a shipment that travel together, with their legs and money terms."""

    pieces: int
    weight_kg: float
    legs: Sequence[PlanRow]
    delivered: datetime
    revenue: float
    transport_cost: float
    handling_cost: float
    transfer_cost: float
    delay_penalty: float


@dataclass(frozen=True, kw_only=True)
class ShipmentResult:
    """What a plan does with one shipment. `full_resources` are rows of the result's `resources`."""

    id: str
    due: datetime
    parts: Sequence[Part]
    reason: Reason | None
    full_resources: Sequence[int]
    unserved_cost: float


def by_shipment(result: Solution | Evaluation, timezone: str) -> Mapping[str, ShipmentResult]:
    """The result for each shipment id, made when it is looked up, with times in `timezone`."""
    return _ByShipment(result, timezone)


class _ByShipment(Mapping[str, ShipmentResult]):
    def __init__(self, result: Solution | Evaluation, timezone: str) -> None:
        self._result, self._zone = result, zone(timezone)
        self._rows = numbered(result.shipments.id)
        self._first_part = np.searchsorted(result.parts.shipment, np.arange(len(self._rows) + 1))

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[str]:
        return iter(self._rows)

    def __getitem__(self, shipment: str) -> ShipmentResult:
        row, shipments = self._rows[shipment], self._result.shipments
        return ShipmentResult(
            id=shipment,
            due=to_local(shipments.due[row], self._zone),
            parts=tuple(map(self._part, range(self._first_part[row], self._first_part[row + 1]))),
            reason=shipments.reason[row],
            full_resources=tuple(shipments.full_resources.get(row, ())),
            unserved_cost=float(shipments.unserved_cost[row]),
        )

    def _part(self, part: int) -> Part:
        parts = self._result.parts
        legs = tuple(map(self._leg, range(parts.first_leg[part], parts.first_leg[part + 1])))
        numbers = {f.name: getattr(parts, f.name).item(part) for f in fields(Part) if f.type in (int, float)}
        return Part(legs=legs, delivered=to_local(parts.delivered[part], self._zone), **numbers)

    def _leg(self, row: int) -> PlanRow:
        plan = self._result.plan
        return PlanRow(
            shipment=plan.shipment[row],
            part=int(plan.part[row]),
            pieces=int(plan.pieces[row]),
            leg=int(plan.leg[row]),
            train=plan.train[row],
            service_date=plan.service_date[row].item(),
            from_station=plan.from_station[row],
            to_station=plan.to_station[row],
            departure=to_local(plan.departure[row], self._zone),
            arrival=to_local(plan.arrival[row], self._zone),
        )
