"""Plans as messages and back. The model has one row a leg; the API nests shipments, parts and legs."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from railexpress.common.arrays import Ints, Longs, group_starts
from railexpress.common.checks import outside_years
from railexpress.common.faults import Fault, InvalidInputError
from railexpress.common.names import names_at
from railexpress.model.inputs.plan import Plan
from railexpress.model.results.types import Parts, Reason, ShipmentResults
from railexpress.wire import values
from railexpress.wire.column_reader import ColumnReader
from railexpress.wire.column_writer import ColumnWriter
from railexpress_client import v1

_PART_AMOUNTS = ("weight_kg", "revenue", "transport_cost", "handling_cost", "transfer_cost", "delay_penalty")


def _owners(first: NDArray[Any]) -> Ints:
    """The parent of each child, given where each parent's children begin."""
    return np.repeat(np.arange(len(first) - 1, dtype=np.int32), np.diff(first))


def _positions(first: NDArray[Any]) -> Ints:
    """The position of each child within its parent, counted from 1."""
    positions: Ints = (np.arange(first[-1]) - first[_owners(first)] + 1).astype(np.int32)
    return positions


def _run_starts(*columns: NDArray[Any]) -> Longs:
    """Where each run of equal rows begins, with the end as one more."""
    return np.flatnonzero(np.append(group_starts(*columns), True))


def _part_writer(plan: Plan, first_leg: NDArray[Any], positions: Ints) -> ColumnWriter:
    """The parts with their legs. A number is written only where it differs from the position."""
    legs = ColumnWriter(v1.Leg).dates("service_date", plan.service_date)
    for name in ("train", "from_station", "to_station"):
        legs.texts(name, getattr(plan, name))
    legs.instants("departure", plan.departure).instants("arrival", plan.arrival)
    legs.integers("number", plan.leg, plan.leg != _positions(first_leg))
    numbers = plan.part[first_leg[:-1]]
    parts = ColumnWriter(v1.Part).children("legs", legs, first_leg)
    return parts.integers("number", numbers, numbers != positions)


def encode_plan(plan: Plan) -> bytes:
    """A serialized Plan for a request. The rows keep their order and numbers, however wrong."""
    ids = np.array(plan.shipment, dtype=object)
    first_leg = _run_starts(ids, plan.part, plan.pieces)
    ids = ids[first_leg[:-1]]
    first_part = _run_starts(ids)
    parts = _part_writer(plan, first_leg, _positions(first_part)).integers(
        "pieces", plan.pieces[first_leg[:-1]]
    )
    shipments = ColumnWriter(v1.ShipmentPlan).ids("id", ids[first_part[:-1]].tolist())
    return bytes(shipments.children("parts", parts, first_part).inside(v1.Plan, "shipments"))


def encode_scored_plan(plan: Plan, parts: Parts, results: ShipmentResults) -> memoryview:
    """A serialized Plan for a response, with every shipment's amounts and reasons."""
    order = np.argsort(parts.shipment, kind="stable")
    first_part = np.searchsorted(parts.shipment[order], np.arange(len(results.id) + 1))
    positions = np.empty(len(order), dtype=np.int32)
    positions[order] = _positions(first_part)

    part_writer = _part_writer(plan, parts.first_leg, positions)
    part_writer.integers("pieces", parts.pieces).instants("delivered", parts.delivered)
    for name in _PART_AMOUNTS:
        part_writer.doubles(name, getattr(parts, name))
    if (np.diff(order) < 0).any():
        part_writer.reorder(order)

    writer = ColumnWriter(v1.ShipmentPlan).ids("id", results.id).children("parts", part_writer, first_part)
    writer.doubles("weight_kg", results.weight_kg).instants("due", results.due)
    writer.integers("pieces", results.pieces).integers("carried_pieces", results.carried_pieces)
    writer.doubles("unserved_cost", results.unserved_cost).enums("reason", results.reason)
    return writer.lists("full_resources", results.full_resources).inside(v1.Plan, "shipments")


class _Levels:
    """The three levels of a Plan message, each as one list."""

    def __init__(self, plan: ColumnReader) -> None:
        self.shipments = plan.inside("shipments")
        self.parts, self.first_part = self.shipments.children("parts")
        self.legs, self.first_leg = self.parts.children("legs")
        self.ids = self.shipments.ids("id")

    def plan(self) -> Plan:
        part = _owners(self.first_leg)
        return Plan(
            shipment=names_at(self.ids, _owners(self.first_part)[part]),
            part=self.parts.integers("number", np.int32, unset=_positions(self.first_part))[part],
            pieces=self.parts.integers("pieces", np.int32)[part],
            leg=self.legs.integers("number", np.int32, unset=_positions(self.first_leg)),
            train=self.legs.texts("train"),
            service_date=self.legs.dates("service_date"),
            from_station=self.legs.texts("from_station"),
            to_station=self.legs.texts("to_station"),
            departure=self.legs.instants("departure"),
            arrival=self.legs.instants("arrival"),
        )


def decode_plan(message: ColumnReader, root: str) -> Plan:
    """The plan of a request. Raises InvalidInputError, with paths that begin with `root`."""
    levels = _Levels(message)
    plan = levels.plan()
    faults = []
    for part in np.flatnonzero(np.diff(levels.first_leg) == 0).tolist():
        row = int(np.searchsorted(levels.first_part, part, side="right")) - 1
        path = (root, "shipments", row, "parts", part - int(levels.first_part[row]), "legs")
        faults.append(Fault(path, "is required; a shipment that is not carried has no parts"))
    for name in ("shipment", "train", "from_station", "to_station"):
        column = getattr(plan, name)
        if not all(column):
            faults += [Fault((root, row, name), "is required") for row, text in enumerate(column) if not text]
    if undated := np.flatnonzero(np.isnat(plan.service_date)).tolist():
        texts = levels.legs.texts("service_date")
        faults += [Fault((root, row, "service_date"), values.not_a_date(texts[row])) for row in undated]
    for name in ("departure", "arrival"):
        rows = np.flatnonzero(outside_years(getattr(plan, name))).tolist()
        faults += [Fault((root, row, name), values.OUT_OF_RANGE) for row in rows]
    if faults:
        raise InvalidInputError(faults)
    return plan


def decode_scored_plan(plan: ColumnReader) -> dict[str, Any]:
    """The `plan`, `parts` and `shipments` of a Solution or an Evaluation."""
    levels = _Levels(plan)
    parts = Parts(
        shipment=_owners(levels.first_part),
        first_leg=levels.first_leg.astype(np.int32),
        pieces=levels.parts.integers("pieces", np.int32),
        delivered=levels.parts.instants("delivered"),
        **{name: levels.parts.doubles(name) for name in _PART_AMOUNTS},
    )
    results = ShipmentResults(
        id=levels.ids,
        weight_kg=levels.shipments.doubles("weight_kg"),
        due=levels.shipments.instants("due"),
        pieces=levels.shipments.integers("pieces", np.int32),
        carried_pieces=levels.shipments.integers("carried_pieces", np.int32),
        unserved_cost=levels.shipments.doubles("unserved_cost"),
        reason=levels.shipments.enums("reason", Reason),
        full_resources=levels.shipments.lists("full_resources"),
    )
    return {"plan": levels.plan(), "parts": parts, "shipments": results}


def leg_positions(message: v1.Plan) -> list[tuple[int, int, int]]:
    """For each row of the model's plan, the positions of its shipment, part and leg in the message."""
    return [
        (shipment_at, part_at, leg_at)
        for shipment_at, shipment in enumerate(message.shipments)
        for part_at, part in enumerate(shipment.parts)
        for leg_at in range(len(part.legs))
    ]
