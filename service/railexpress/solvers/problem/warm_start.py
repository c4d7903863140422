"""What a start plan and the time of planning have already settled, piece by piece."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from railexpress.common.arrays import Bools, Floats, Indices, Longs, offsets, owners, sums
from railexpress.common.names import counted, some_of
from railexpress.model.evaluation.itinerary_rules import any_broken, delivery_violations, leg_violations
from railexpress.model.evaluation.journeys import Journeys, score
from railexpress.model.evaluation.matching import Match
from railexpress.model.pricing.demand import Demand
from railexpress.model.results.types import Reason
from railexpress.solvers.problem.items import as_routes


class WarmStart:
    """One row for each piece that the start plan carries.

    `routes` holds its legs up to the first that breaks a rule, and `whole` says that they are all of them
    and deliver it. The first `fixed` of them cannot change, and `capacity_g` is net of those. Then it is

    - `lost`, and left out for its entry in `reason`;
    - or `done`, and carried on its fixed legs alone;
    - or free to go on. If it `can_finish` where it is, that is its other choice.
    """

    def __init__(self, demand: Demand, match: Match, as_of: int | None) -> None:
        self._demand, self._match = demand, match
        schedule, max_legs = demand.schedule, demand.schedule.max_legs
        part = owners(match.trips.pieces)
        valid_by_part, whole = _valid_legs(demand, match)
        valid_legs = valid_by_part[part]
        self._trips = replace(match.trips.take(part, valid_legs), pieces=np.ones(len(part), dtype=np.int64))
        self.shipment = shipment = self._trips.shipment
        within_shipment = np.arange(len(part)) - np.searchsorted(shipment, shipment)
        self.piece = offsets(demand.pieces)[shipment] + within_shipment
        self.routes = as_routes(self._trips, max_legs)
        self.whole: Bools = whole[part]
        self.pinned: Bools = demand.pinned[shipment]
        self.capacity_g = schedule.capacity_g.copy()
        self.full: dict[int, Sequence[int]] = {}

        begun = none = np.zeros(len(part), dtype=np.int64)
        if as_of is not None:
            begun = self._trips.legs_before(schedule.loading_start[self._trips.board] >= as_of)
        released = self._reserve(none, begun)
        pin_holds = self.pinned & self.whole & ~released
        pin_holds &= ~self._reserve(begun, np.where(pin_holds, valid_legs, begun))
        self.fixed: Indices = np.where(released, 0, np.where(pin_holds, valid_legs, begun))
        self.required: Bools = self.pinned | (begun > 0)
        self.pin_broken: Bools = self.pinned & ~pin_holds

        self.can_finish, self.cost_so_far, self.finished_profit = self._after_fixed_legs()
        at_an_end = (self.fixed == max_legs) | (self.whole & (self.fixed == valid_legs))
        self.done: Bools = self.can_finish & at_an_end
        self.lost: Bools = (self.required & (self.fixed == 0)) | (at_an_end & ~self.can_finish)

    def reason(self, row: int) -> Reason:
        return Reason.CROWDED_OUT if row in self.full else Reason.START_BROKEN

    def _reserve(self, start: Indices, end: Indices) -> Bools:
        """Takes room for each piece's legs from `start` up to `end`, and says which pieces find none.

        Where room is short, must-carry freight goes first, then the piece with the higher revenue.
        """
        trips, demand = self._trips, self._demand
        legs = np.flatnonzero((trips.position >= start[trips.part]) & (trips.position < end[trips.part]))
        piece, board, alight = trips.part[legs], trips.board[legs], trips.alight[legs]
        weight_g = demand.piece_g[self.shipment]
        self.capacity_g -= demand.schedule.resources.loads(board, alight, weight_g[piece])
        released = np.zeros(len(trips), dtype=np.bool_)
        if (self.capacity_g >= 0).all():
            return released

        leg, resource = demand.schedule.resources.of_legs(board, alight)
        contested = np.isin(piece[leg], piece[leg[self.capacity_g[resource] < 0]])
        user, resource = piece[leg[contested]], resource[contested]
        np.add.at(self.capacity_g, resource, weight_g[user])
        revenue = (demand.revenue / demand.pieces)[self.shipment[user]]
        order = np.lexsort((user, -revenue, ~demand.must_carry[self.shipment[user]]))
        for uses in np.split(order, np.flatnonzero(np.diff(user[order])) + 1):
            row = int(user[uses[0]])
            needed, times = np.unique(resource[uses], return_counts=True)
            if (short := self.capacity_g[needed] < times * weight_g[row]).any():
                released[row], self.full[row] = True, needed[short].tolist()
            else:
                self.capacity_g[needed] -= times * weight_g[row]
        return released

    def _after_fixed_legs(self) -> tuple[Bools, Floats, Floats]:
        """Whether each piece's fixed legs deliver it, their cost per kg, and its profit if it ends there."""
        rows = np.flatnonzero(self.fixed)
        journeys = Journeys.of(self._demand, self._trips.take(rows, self.fixed[rows]))
        can_finish, (cost, profit) = np.zeros(len(self.fixed), dtype=np.bool_), np.zeros((2, len(self.fixed)))
        can_finish[rows] = ~any_broken(delivery_violations(self._demand, journeys))
        cost[rows] = journeys.cost_per_kg - journeys.delivery.cost_per_kg
        profit[rows] = score(self._demand, journeys).profit
        return can_finish, cost, profit

    def of_shipments(self, chosen: Bools) -> Bools:
        """Which shipments have a chosen piece."""
        return sums(self.shipment, chosen, len(self._demand)) > 0

    @property
    def named(self) -> Bools:
        """Which shipments the start plan has a ride for, sound or not."""
        return np.bincount(self._match.trips.shipment, minlength=len(self._demand)) > 0

    @property
    def broken(self) -> Bools:
        """Which shipments have a start itinerary that breaks a rule."""
        broken, parts = self.of_shipments(~self.whole), self._match.trips
        broken[parts.shipment[parts.pieces == 0]] = True
        return broken

    def warnings(self) -> Iterator[str]:
        demand = self._demand
        if unknown := self._match.unknown_shipments:
            yield f"dropped the start plan's {counted(len(unknown), 'unknown shipment')}: {some_of(unknown)}"
        if (broken := self.broken).any():
            yield (
                f"dropped the start itinerary of {demand.describe(broken)}, as it breaks a rule; "
                "sound legs whose loading has begun are kept"
            )
        if self.full:
            crowded = self.of_shipments(np.isin(np.arange(len(self.fixed)), list(self.full)))
            yield f"fixed and pinned freight does not all fit; released {demand.describe(crowded)}"
        if (unpinned := demand.pinned & ~self.named).any():
            yield f"pinned has no effect on {demand.describe(unpinned)} with no start itinerary"


def _valid_legs(demand: Demand, match: Match) -> tuple[Longs, Bools]:
    """For each part, how many legs keep every rule, and whether that makes a whole itinerary."""
    parts = np.flatnonzero(match.sound_legs)
    journeys = Journeys.of(demand, match.trips.take(parts, match.sound_legs[parts]))
    valid, whole = np.zeros(len(match.trips), dtype=np.int64), np.zeros(len(match.trips), dtype=np.bool_)
    valid[parts] = journeys.trips.legs_before(any_broken(leg_violations(demand, journeys)))
    delivers = ~any_broken(delivery_violations(demand, journeys))
    whole[parts] = delivers & (valid[parts] == match.trips.legs[parts])
    return valid, whole
