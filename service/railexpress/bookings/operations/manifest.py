"""Bookings as the model's columns, for the solver and the evaluator."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Any

import numpy as np

from railexpress.bookings.domain.booking import BookedTerms, Booking
from railexpress.bookings.operations.transaction import Transaction
from railexpress.bookings.timetable.live import LiveTimetable
from railexpress.common.names import numbers_of
from railexpress.model.evaluation.evaluator import Evaluator, Reasons
from railexpress.model.evaluation.matching import name_trips
from railexpress.model.evaluation.operations import Work
from railexpress.model.evaluation.trips import Trips
from railexpress.model.pricing.demand import Demand
from railexpress.model.pricing.price_list import Terms
from railexpress.model.results.types import Evaluation, Reason, ViolationKind
from railexpress.model.schedule.schedule import Schedule


@dataclass(frozen=True, eq=False)
class Manifest:
    """A row for each booking, and a part for each that is not stranded. `waivers` are by id.

    Freight that was found off its itinerary has that station as its origin.
    """

    network_id: str
    demand: Demand
    trips: Trips
    waivers: dict[str, tuple[ViolationKind, ...]]
    warnings: Sequence[str] = ()

    @classmethod
    def of(cls, timetable: LiveTimetable, bookings: Sequence[Booking], ids: Sequence[str]) -> "Manifest":
        carried = [row for row, each in enumerate(bookings) if each.arrival is not None]
        routes = [timetable.published.route(bookings[row].legs) for row in carried]
        board, alight = np.array([calls for route in routes for calls in route], np.int64).reshape(-1, 2).T
        rows, legs = np.array(carried, np.int64), np.array(list(map(len, routes)), np.int64)
        rows, legs = rows[legs > 0], legs[legs > 0]
        demand = _demand(timetable.schedule, [each.onward_terms for each in bookings], ids)
        trips = Trips(shipment=rows, pieces=demand.pieces[rows], legs=legs, board=board, alight=alight)
        waivers = {name: each.waivers for name, each in zip(ids, bookings, strict=True) if each.waivers}
        return cls(timetable.published.publications[-1].network_id, demand, trips, waivers)

    def evaluation(self) -> Evaluation:
        """Raises AssertionError if a rule is broken that no disruption has forced."""
        evaluator, warnings = Evaluator(self.demand, name_trips(self.demand, self.trips)), list(self.warnings)
        crews_waived = (
            any(each.kind == ViolationKind.NO_CREW for each in evaluator.violations) and self._crews_waived()
        )
        for violation in evaluator.violations:
            if violation.kind == ViolationKind.NO_CREW and crews_waived:
                warnings.append(f"after a disruption: {violation.message}")
            elif violation.kind in self.waivers.get(violation.shipment, ()):
                warnings.append(f"{violation.shipment}, after a disruption: {violation.message}")
            else:
                raise AssertionError(f"the ledger breaks a rule: {violation}")
        stranded = dict.fromkeys(np.flatnonzero(evaluator.carried_pieces == 0).tolist(), Reason.START_BROKEN)
        evaluation = evaluator.evaluation(self.network_id, Reasons(why=stranded), None, warnings)
        return replace(evaluation, violations=())

    def _crews_waived(self) -> bool:
        """Whether there are crews enough for the bookings that have no waiver for one."""
        waived = [ViolationKind.NO_CREW in self.waivers.get(name, ()) for name in self.demand.id]
        others = self.trips.take(np.flatnonzero(~np.array(waived)[self.trips.shipment]))
        return not any(Work(self.demand.schedule, others).crew_violations())


def export_ids(bookings: Sequence[Booking]) -> list[str]:
    """The references, with their customers if they need them to differ."""
    references = [each.reference for each in bookings]
    if len(set(references)) == len(references):
        return references
    return [f"{b.customer.replace('%', '%25').replace('/', '%2F')}/{b.reference}" for b in bookings]


def verify_changes(txn: Transaction) -> None:
    """Has the evaluator check every itinerary that the transaction changes."""
    if changed := [booking for _, booking in txn.differences.values() if booking.arrival and booking.legs]:
        Manifest.of(txn.timetable, changed, export_ids(changed)).evaluation()


def _demand(schedule: Schedule, booked: Sequence[BookedTerms], ids: Sequence[str]) -> Demand:
    """Nothing must be carried here, since a booking may be stranded."""

    def column(name: str, kind: Any = np.float64) -> Any:
        return np.array(list(map(attrgetter(name), booked)), dtype=kind)

    masks = {modes: schedule.mode_mask(modes) for modes in {each.barred_modes for each in booked}}
    return Demand.of(
        schedule,
        Terms(**{name: column(name) for name in Terms._fields if name in BookedTerms._fields}),
        column("pieces", np.int64),
        {name: np.array([each.load_in(name) for each in booked]) for name in schedule.resources.dimensions},
        id=ids,
        origin=numbers_of([each.origin for each in booked], schedule.location_numbers),
        destination=numbers_of([each.destination for each in booked], schedule.location_numbers),
        unserved_cost=column("unserved_cost"),
        barred_modes=np.array([masks[each.barred_modes] for each in booked], np.uint64),
        must_carry=np.zeros(len(ids), np.bool_),
        pinned=np.zeros(len(ids), np.bool_),
    )
