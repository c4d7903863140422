"""What a start plan and the time of planning have already settled."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from railexpress.common.arrays import Bools, Floats, Indices, Longs, sums
from railexpress.common.names import counted, some_of
from railexpress.model.evaluation.itinerary_rules import any_broken, delivery_violations, leg_violations
from railexpress.model.evaluation.journeys import Journeys, score
from railexpress.model.evaluation.matching import Match
from railexpress.model.evaluation.trips import Trips
from railexpress.model.pricing.demand import Demand
from railexpress.model.results.types import Reason, ViolationKind
from railexpress.model.schedule.crew_rows import CrewRows
from railexpress.model.schedule.facilities import Opened
from railexpress.model.schedule.schedule import Schedule
from railexpress.solvers.problem.items import as_routes


class WarmStart:
    """One row for each part of the start plan, or two if only some of its `pieces` keep their room.

    `routes` holds its legs up to the first that breaks a rule, and `whole` says that they are all of them
    and deliver it. The first `fixed` of them cannot change, and `capacity_g` is net of those. Under working
    rules, `opened` has what they need. Then it is

    - `lost`, and left out for its entry in `reason`;
    - or `done`, and carried on its fixed legs alone;
    - or free to go on. If it `can_finish` where it is, that is its other choice.
    """

    def __init__(self, demand: Demand, match: Match, as_of: int | None, opened: Opened | None = None) -> None:
        """`opened` is what freight outside the demand holds open."""
        self._demand, self._match = demand, match
        schedule, max_legs = demand.schedule, demand.schedule.max_legs
        valid_by_part, whole, stuck = _valid_legs(demand, match, as_of)
        part = np.flatnonzero(match.trips.pieces)
        trips = match.trips.take(part, valid_by_part[part])
        self.capacity_g = schedule.capacity_g.copy()
        self._full_by_part: dict[int, Sequence[int]] = {}
        """The resources that released some of a part's pieces. None are listed where a crew was lacking."""
        self.opened = (
            (opened or schedule.facilities.opened(part[:0], part[:0])) if schedule.has_working_rules else None
        )

        begun = np.zeros(len(match.trips), dtype=np.int64)
        if as_of is not None:
            begun[part] = trips.legs_before(schedule.loading_start[trips.board] >= as_of)
        trips, row, released = self._reserve(trips, part, np.zeros_like(part), begun[part])
        part = part[row]
        pin_holds = demand.pinned[trips.shipment] & whole[part] & ~released
        pinned_legs = np.where(pin_holds, trips.legs, begun[part])
        trips, row, crowded = self._reserve(trips, part, begun[part], pinned_legs)
        part, released, pin_holds = part[row], released[row], pin_holds[row] & ~crowded

        self._trips, self.shipment, self.pieces = trips, trips.shipment, trips.pieces.astype(np.int64)
        self.routes = as_routes(trips, max_legs)
        self.whole: Bools = whole[part]
        self.pinned: Bools = demand.pinned[trips.shipment]
        self.full = {
            row: self._full_by_part[part[row]] for row in np.flatnonzero(released | crowded).tolist()
        }
        self.fixed: Indices = np.where(released, 0, np.where(pin_holds, trips.legs, begun[part]))
        self.required: Bools = self.pinned | (begun[part] > 0)
        self.pin_broken: Bools = self.pinned & ~pin_holds

        self.can_finish, self.cost_so_far, self.finished_profit = self._after_fixed_legs()
        self.stuck: Bools = stuck[part]
        """It is aboard a run, for a call that is closed. That leg keeps its room."""
        self.can_finish &= ~self.stuck
        at_an_end = (self.fixed == max_legs) | (self.whole & (self.fixed == trips.legs)) | self.stuck
        self.done: Bools = self.can_finish & at_an_end
        self.lost: Bools = (self.required & (self.fixed == 0)) | (at_an_end & ~self.can_finish)

    def reason(self, row: int) -> Reason:
        if row not in self.full:
            return Reason.START_BROKEN
        if not self.full[row]:
            return Reason.NO_CREW
        by_weight = (self._demand.schedule.resources.dimension[list(self.full[row])] < 0).any()
        return Reason.CROWDED_OUT if by_weight else Reason.DIMENSION_FULL

    def fixed_cost(self, chosen: Bools) -> float:
        """Of what the fixed legs of these rows need."""
        if self.opened is None:
            return 0.0
        rows, facilities = np.flatnonzero(chosen), self._demand.schedule.facilities
        trips = self._trips.take(rows, self.fixed[rows])
        return facilities.cost(facilities.opened(trips.board, trips.alight))

    def _reserve(self, trips: Trips, part: Longs, start: Indices, end: Indices) -> tuple[Trips, Longs, Bools]:
        """Takes room for each row's legs from `start` up to `end`, and splits off the pieces that find none.

        Returns the new rows, the old row of each, and which of them found no room.
        """
        legs = np.flatnonzero((trips.position >= start[trips.part]) & (trips.position < end[trips.part]))
        fitting = self._fitting_pieces(trips, part, legs)
        if self.opened is not None:
            legs = legs[fitting[trips.part[legs]] > 0]
            more = self._demand.schedule.facilities.opened(trips.board[legs], trips.alight[legs])
            self.opened = Opened(*map(np.logical_or, self.opened, more))
        pieces = np.column_stack([fitting, trips.pieces - fitting])
        row, released = np.nonzero(pieces)
        return replace(trips.take(row), pieces=pieces[row, released]), row, released > 0

    def _fitting_pieces(self, trips: Trips, part: Longs, legs: Indices) -> Longs:
        """Takes room and crews on these legs. Must-carry freight goes first, then the higher revenue."""
        demand, resources, fitting = (
            self._demand,
            self._demand.schedule.resources,
            trips.pieces.astype(np.int64),
        )
        owner, board, alight = trips.part[legs], trips.board[legs], trips.alight[legs]
        piece_g, loads = demand.piece_g[trips.shipment[owner]], demand.piece_loads[trips.shipment[owner]]
        self.capacity_g -= resources.loads(
            board, alight, piece_g * fitting[owner], loads * fitting[owner, None]
        )
        crews = _ScarceCrews(demand.schedule, self.opened, board, alight)
        if (self.capacity_g >= 0).all() and not crews.is_contested.any():
            return fitting
        leg, resource, amount = resources.uses(board, alight, piece_g, loads)
        contested = np.isin(owner[leg], owner[leg[(self.capacity_g[resource] < 0) | crews.is_contested[leg]]])
        leg, resource, amount = leg[contested], resource[contested], amount[contested]
        np.add.at(self.capacity_g, resource, amount * fitting[user := owner[leg]])
        shipment = trips.shipment[user]
        order = np.lexsort((user, -(demand.revenue / demand.pieces)[shipment], ~demand.must_carry[shipment]))
        for uses in np.split(order, np.flatnonzero(np.diff(user[order])) + 1):
            row = int(user[uses[0]])
            needed, first, times = np.unique(resource[uses], return_index=True, return_counts=True)
            each = times * amount[uses[first]]
            places = self.capacity_g[needed] // each
            if places.min() < fitting[row]:
                fitting[row] = places.min()
                self._full_by_part[int(part[row])] = needed[places == fitting[row]].tolist()
            if fitting[row] and not crews.take(leg[uses]):
                fitting[row], self._full_by_part[int(part[row])] = 0, []
            self.capacity_g[needed] -= each * fitting[row]
        return fitting

    def _after_fixed_legs(self) -> tuple[Bools, Floats, Floats]:
        """Whether each row's fixed legs deliver it, their cost per kg, and its profit if it ends there."""
        rows = np.flatnonzero(self.fixed)
        journeys = Journeys.of(self._demand, self._trips.take(rows, self.fixed[rows]))
        can_finish, (cost, profit) = np.zeros(len(self.fixed), dtype=np.bool_), np.zeros((2, len(self.fixed)))
        can_finish[rows] = ~any_broken(delivery_violations(self._demand, journeys))
        cost[rows] = journeys.cost_per_kg - journeys.delivery.cost_per_kg
        profit[rows] = score(self._demand, journeys).profit
        return can_finish, cost, profit

    def of_shipments(self, chosen: Bools) -> Bools:
        """Which shipments have a chosen row."""
        return sums(self.shipment, chosen, len(self._demand)) > 0

    @property
    def named(self) -> Bools:
        """Which shipments the start plan has a ride for, sound or not."""
        return np.bincount(self._match.trips.shipment, minlength=len(self._demand)) > 0

    @property
    def held(self) -> Bools:
        """Which shipments are pinned to an itinerary of the start plan, or under way on one."""
        return self.of_shipments(self.required) | (self._demand.pinned & self.named)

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
        if (stuck := self.of_shipments(self.stuck)).any():
            closed = demand.schedule.describe_closed(
                int(self._trips.alight[self._trips.last_leg[self.stuck][0]])
            )
            yield (
                f"left out {demand.describe(stuck)} aboard for a closed call, such as where {closed}; "
                "let that call be worked, or end the leg at another stop in the start plan"
            )
        if (broken := self.broken & ~stuck).any():
            yield (
                f"dropped the start itinerary of {demand.describe(broken)}, as it breaks a rule; "
                "sound legs whose loading has begun are kept"
            )
        if self.full:
            crowded = self.of_shipments(np.isin(np.arange(len(self.fixed)), list(self.full)))
            yield f"fixed and pinned freight does not all fit; released {demand.describe(crowded)}"
        if (unpinned := demand.pinned & ~self.named).any():
            yield f"pinned has no effect on {demand.describe(unpinned)} with no start itinerary"


class _ScarceCrews:
    """The crews that some legs compete for, beside the calls that are already `opened`."""

    def __init__(self, schedule: Schedule, opened: Opened | None, board: Indices, alight: Indices) -> None:
        self._ends, self.is_contested = np.column_stack([board, alight]), np.zeros(len(board), np.bool_)
        if opened is not None:
            wanted = schedule.facilities.opened(board, alight).calls
            self._rows, self._worked = (
                CrewRows.of(schedule.facilities, wanted, opened.calls),
                opened.calls.copy(),
            )
            self._spare = self._rows.spare.astype(np.int64)
            self.is_contested |= (self._rows.end > self._rows.first)[self._ends].any(axis=1)

    def take(self, legs: Indices) -> bool:
        """Gives these legs their crews, unless any is lacking."""
        if not self.is_contested[legs].any():
            return True
        calls = np.unique(self._ends[legs])
        needed, times = np.unique(self._rows.entries(calls[~self._worked[calls]])[1], return_counts=True)
        if (self._spare[needed] < times).any():
            return False
        self._spare[needed] -= times
        self._worked[calls] = True
        return True


def _valid_legs(demand: Demand, match: Match, as_of: int | None) -> tuple[Longs, Bools, Bools]:
    """For each part: how many legs keep every rule, whether that makes a whole itinerary, and if it is stuck.

    The leg on which it is stuck counts among them.
    """
    schedule, parts = demand.schedule, np.flatnonzero(match.sound_legs)
    journeys = Journeys.of(demand, trips := match.trips.take(parts, match.sound_legs[parts]))
    valid, (whole, stuck) = np.zeros(len(match.trips), np.int64), np.zeros((2, len(match.trips)), np.bool_)
    masks = (mask for mask in leg_violations(demand, journeys) if mask.kind != ViolationKind.STATION_CLOSED)
    is_barred, ends_closed = (
        any_broken(masks) | schedule.is_closed[trips.board],
        schedule.is_closed[trips.alight],
    )
    valid[parts] = trips.legs_before(is_barred | ends_closed)
    delivers = ~any_broken(delivery_violations(demand, journeys))
    whole[parts] = delivers & (valid[parts] == match.trips.legs[parts])
    if as_of is not None:
        is_aboard = ~is_barred & (schedule.loading_start[trips.board] < as_of)
        stuck[parts[trips.part[is_aboard & (trips.position == valid[parts][trips.part])]]] = True
    return valid + stuck, whole, stuck
