"""The independent check of a plan. It reads names, as anyone's plan has them, and uses no solver code."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from railexpress.common.arrays import Floats, Indices, sums
from railexpress.model.evaluation.itinerary_rules import ViolationMask, delivery_violations, leg_violations
from railexpress.model.evaluation.journeys import Journeys, score
from railexpress.model.evaluation.matching import match_plan, name_trips
from railexpress.model.inputs.plan import Plan
from railexpress.model.pricing.demand import Demand
from railexpress.model.results.types import (
    Evaluation,
    Reason,
    ShipmentResults,
    Totals,
    Violation,
    ViolationKind,
)


@dataclass(frozen=True, eq=False)
class Reasons:
    """By row of the demand, or by item: why freight is left out, and the resources that are full for it."""

    why: dict[int, Reason] = field(default_factory=dict)
    full: dict[int, Sequence[int]] = field(default_factory=dict)


class Evaluator:
    """A plan's profit and violations. A part with a ride that does not exist counts as not carried."""

    def __init__(self, demand: Demand, plan: Plan) -> None:
        self.demand = demand
        self.match = match_plan(demand, plan)
        sound = np.flatnonzero(self.match.sound_legs == self.match.trips.legs)
        self.trips = trips = self.match.trips.take(sound)
        journeys = Journeys.of(demand, trips)
        self.parts = score(demand, journeys)
        self.carried_pieces = sums(trips.shipment, trips.pieces, len(demand)).astype(np.int32)
        self.unserved_cost: Floats = demand.unserved_cost * (1 - self.carried_pieces / demand.pieces)
        weight_g = (trips.pieces * demand.piece_g[trips.shipment])[trips.part]
        self.load_g = demand.schedule.resources.loads(trips.board, trips.alight, weight_g)
        self.totals = self._totals()
        self.violations = [
            *self.match.violations,
            *self._worded(leg_violations(demand, journeys), trips.shipment[trips.part]),
            *self._worded(delivery_violations(demand, journeys), trips.shipment),
            *self._overloads(),
            *self._worded(self._left_behind(), np.arange(len(demand))),
        ]

    def _totals(self) -> Totals:
        parts = self.parts
        costs = {
            "transport_cost": float(parts.transport_cost.sum()),
            "handling_cost": float(parts.handling_cost.sum()),
            "transfer_cost": float(parts.transfer_cost.sum()),
            "delay_penalty": float(parts.delay_penalty.sum()),
            "unserved_cost": float(self.unserved_cost.sum()),
        }
        revenue = float(parts.revenue.sum())
        return Totals(
            profit=revenue - sum(costs.values()),
            revenue=revenue,
            shipments=len(self.demand),
            carried=int(np.count_nonzero(self.carried_pieces)),
            offered_kg=float(self.demand.load_kg.sum()),
            carried_kg=float(parts.weight_kg.sum()),
            **costs,
        )

    def _worded(self, masks: Iterator[ViolationMask], shipment: Indices) -> Iterator[Violation]:
        ids = self.demand.id
        for kind, broken, message in masks:
            for row in np.flatnonzero(broken).tolist():
                yield Violation(kind=kind, shipment=ids[shipment[row]], message=message(row))

    def _overloads(self) -> Iterator[Violation]:
        schedule = self.demand.schedule
        for resource in np.flatnonzero(self.load_g > schedule.capacity_g).tolist():
            load, capacity = (f"{g[resource] / 1000:,.15g} kg" for g in (self.load_g, schedule.capacity_g))
            name = schedule.describe_resource(resource)
            message = f"{name} takes {load}, more than its capacity of {capacity}"
            yield Violation(kind=ViolationKind.OVER_CAPACITY, shipment="", message=message)

    def _left_behind(self) -> Iterator[ViolationMask]:
        pieces, carried = self.demand.pieces, self.carried_pieces
        yield ViolationMask(
            ViolationKind.MUST_CARRY,
            self.demand.must_carry & (carried < pieces),
            lambda row: (
                "it must be carried, but "
                + (f"only {carried[row]:,} of its {pieces[row]:,} pieces are" if carried[row] else "is not")
            ),
        )

    def evaluation(
        self, network_id: str, reasons: Reasons, prices: Floats | None, warnings: Sequence[str]
    ) -> Evaluation:
        """The result tables, with what only a solver knows: reasons and prices."""
        demand, schedule = self.demand, self.demand.schedule
        reason: list[Reason | None] = [None] * len(demand)
        for row in np.flatnonzero(self.carried_pieces < demand.pieces).tolist():
            reason[row] = reasons.why.get(row, Reason.NOT_CHOSEN)
        full = {row: each for row, each in reasons.full.items() if reason[row] == Reason.CROWDED_OUT}
        listed = self.load_g > 0 if prices is None else (self.load_g > 0) | (prices > 0)
        listed[[resource for each in full.values() for resource in each]] = True
        rows, row_of = np.flatnonzero(listed), (np.cumsum(listed) - 1).tolist()
        prices = None if prices is None else prices[rows]
        return Evaluation(
            network_id=network_id,
            totals=self.totals,
            violations=self.violations,
            plan=name_trips(demand, self.trips),
            parts=self.parts,
            shipments=ShipmentResults(
                id=demand.id,
                weight_kg=demand.chargeable_kg,
                due=schedule.clock.instants(demand.due),
                pieces=demand.pieces.astype(np.int32),
                carried_pieces=self.carried_pieces,
                unserved_cost=self.unserved_cost,
                reason=reason,
                full_resources={row: [row_of[resource] for resource in each] for row, each in full.items()},
            ),
            resources=schedule.resource_rows(rows, self.load_g[rows], schedule.capacity_g[rows], prices),
            skipped=demand.skipped,
            warnings=tuple(warnings),
        )
