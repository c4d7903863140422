"""Bookings as the model's columns, for the solver and the evaluator."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from railexpress.bookings.domain.booking import BookedTerms, Booking
from railexpress.bookings.operations.transaction import Transaction
from railexpress.bookings.timetable.live import LiveTimetable
from railexpress.common.names import numbers_of
from railexpress.model.evaluation.evaluator import Evaluator, Reasons
from railexpress.model.evaluation.matching import name_trips
from railexpress.model.evaluation.trips import Trips
from railexpress.model.pricing.demand import NEVER, Demand
from railexpress.model.results.types import Evaluation, Reason, ViolationKind


@dataclass(frozen=True, eq=False)
class Manifest:
    """A row for each booking, and a part for each that is not stranded. `waivers` are by id."""

    demand: Demand
    trips: Trips
    waivers: dict[str, tuple[ViolationKind, ...]]

    @classmethod
    def of(cls, timetable: LiveTimetable, bookings: Sequence[Booking], ids: Sequence[str]) -> "Manifest":
        carried = [row for row, each in enumerate(bookings) if each.arrival is not None]
        routes = [timetable.published.route(bookings[row].legs) for row in carried]
        board, alight = np.array([calls for route in routes for calls in route], np.int64).reshape(-1, 2).T
        rows, legs = np.array(carried, np.int64), np.array(list(map(len, routes)), np.int64)
        rows, legs = rows[legs > 0], legs[legs > 0]
        demand = _demand(timetable, [each.terms for each in bookings], ids)
        trips = Trips(shipment=rows, pieces=demand.pieces[rows], legs=legs, board=board, alight=alight)
        return cls(
            demand, trips, {name: b.waivers for name, b in zip(ids, bookings, strict=True) if b.waivers}
        )

    def evaluation(self) -> Evaluation:
        """Raises AssertionError if a rule is broken that no disruption has forced."""
        evaluator, warnings = Evaluator(self.demand, name_trips(self.demand, self.trips)), []
        for violation in evaluator.violations:
            if violation.kind not in self.waivers.get(violation.shipment, ()):
                raise AssertionError(f"the ledger breaks a rule: {violation}")
            warnings.append(f"{violation.shipment}, after a disruption: {violation.message}")
        stranded = dict.fromkeys(np.flatnonzero(evaluator.carried_pieces == 0).tolist(), Reason.START_BROKEN)
        return replace(evaluator.evaluation(Reasons(why=stranded), None, warnings), violations=())


def export_ids(bookings: Sequence[Booking]) -> list[str]:
    """The references, with their customers if they need them to differ."""
    references = [each.reference for each in bookings]
    if len(set(references)) == len(references):
        return references
    return [f"{b.customer.replace('%', '%25').replace('/', '%2F')}/{b.reference}" for b in bookings]


def verify_changes(txn: Transaction) -> None:
    """Has the evaluator check every itinerary that the draft changes."""
    if changed := [booking for _, booking in txn.differences.values() if booking.arrival is not None]:
        Manifest.of(txn.timetable, changed, export_ids(changed)).evaluation()


def _demand(timetable: LiveTimetable, terms: Sequence[BookedTerms], ids: Sequence[str]) -> Demand:
    network = timetable.network
    columns = dict(
        zip(
            BookedTerms._fields,
            zip(*terms, strict=True) if terms else [()] * len(BookedTerms._fields),
            strict=True,
        )
    )

    def column(name: str, kind: Any = np.float64) -> Any:
        return np.array(columns[name], dtype=kind)

    def minutes(name: str) -> Any:
        return np.nan_to_num(network.clock.minutes(column(name)), nan=NEVER).astype(np.int64)

    masks = {modes: timetable.published.mode_mask(modes) for modes in set(columns["barred_modes"])}
    weight_g, pieces, no = (
        column("weight_g", np.int64),
        column("pieces", np.int64),
        np.zeros(len(ids), np.bool_),
    )
    return Demand(
        network=network,
        id=ids,
        origin=numbers_of(columns["origin"], network.location_numbers),
        destination=numbers_of(columns["destination"], network.location_numbers),
        product=np.zeros(len(ids), np.int32),
        kg=weight_g / 1000,
        pieces=pieces,
        piece_g=weight_g // pieces,
        ready=minutes("ready"),
        due=minutes("due"),
        deadline=minutes("deadline"),
        distance_km=np.zeros(len(ids)),
        revenue=column("charge"),
        max_penalty=column("max_penalty"),
        critical_delay=column("critical_delay_min"),
        unserved_cost=column("unserved_cost"),
        barred_modes=np.array([masks[modes] for modes in columns["barred_modes"]], np.uint64),
        not_offered=no,
        past_cutoff=no,
        must_carry=no,
        pinned=no,
        skipped=(),
    )
