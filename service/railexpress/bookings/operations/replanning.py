"""A replan: a snapshot for the search, and its moves applied to a ledger that has meanwhile gone on."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from railexpress.bookings.domain.booking import BookedLeg, Booking, BookingChange
from railexpress.bookings.domain.refusals import Refused
from railexpress.bookings.operations.manifest import Manifest, verify_changes
from railexpress.bookings.operations.recovery import rescue_stranded
from railexpress.bookings.operations.replan_search import ReplanInput, ReplanResult
from railexpress.bookings.operations.transaction import LedgerState, Transaction
from railexpress.bookings.timetable.live import resources
from railexpress.bookings.timetable.routing import Router
from railexpress.model.evaluation.trips import loads
from railexpress.model.inputs.options import SolveOptions
from railexpress.model.inputs.spec import NetworkSpec


class _Move(NamedTuple):
    booking: Booking
    legs: tuple[BookedLeg, ...]


@dataclass
class ReplanSummary:
    saving: float = 0.0
    skipped_moves: int = 0


class Replan:
    """Freight that must set out within `notice_s` is not moved, and nothing is moved to a loading so soon."""

    def __init__(
        self,
        state: LedgerState,
        bookings: Sequence[Booking],
        now: float,
        options: SolveOptions,
        *,
        notice_s: float,
        prices_only: bool = False,
    ) -> None:
        self._state, self._now, self._options = state, now, options
        self._notice_s, self._prices_only = notice_s, prices_only
        snapshot = Transaction(state, now)
        self._open = [] if prices_only else [each for each in bookings if self._is_open(snapshot, each)]

    def _router(self, txn: Transaction, booking: Booking) -> Router:
        return Router(txn.timetable, booking.terms, max(txn.now + self._notice_s, booking.not_before))

    def _is_open(self, txn: Transaction, booking: Booking) -> bool:
        if booking.arrival is None or booking.scanned_legs or booking.terms.pinned or booking.waivers:
            return False
        first, origin = booking.legs[0], booking.terms.origin
        road_min = (
            0
            if first.from_station == origin
            else txn.timetable.published.roads[origin, first.from_station][0]
        )
        return first.loading_start - 60 * road_min >= max(txn.now + self._notice_s, booking.not_before)

    def replan_input(self) -> ReplanInput:
        """Each open booking is one piece that must be carried, by its promise or else its present arrival."""
        timetable = self._state.timetable
        manifest = Manifest.of(timetable, self._open, list(map(str, range(len(self._open)))))
        demand, trips = manifest.demand, manifest.trips
        weight_g = np.array([each.terms.weight_g for each in self._open], np.int64)
        theirs = loads(timetable.network, trips.board, trips.alight, weight_g[trips.part])
        bounds = [(each.not_before, _latest(each)) for each in self._open]
        earliest, latest = timetable.network.clock.minutes(np.array(bounds, np.float64).reshape(-1, 2)).T
        demand = replace(
            demand,
            network=replace(timetable.network, capacity_g=self._state.room + theirs),
            pieces=np.ones_like(weight_g),
            piece_g=weight_g,
            ready=np.maximum(demand.ready, earliest.astype(np.int64)),
            deadline=np.minimum(demand.deadline, latest.astype(np.int64)),
            must_carry=np.ones(len(weight_g), np.bool_),
        )
        latest_network = timetable.published.networks[-1]
        return ReplanInput(
            Manifest(demand, replace(trips, pieces=demand.pieces), {}),
            timetable.minute(self._now + self._notice_s),
            replace(latest_network, spec=NetworkSpec(rules=latest_network.rules, trains=())),
            self._options,
        )

    def apply(self, txn: Transaction, result: ReplanResult) -> ReplanSummary:
        """Makes each group of moves that still holds. Of any other, it makes the moves that pay alone."""
        searched, prices, outcome = self._state.timetable, result.prices, ReplanSummary()
        if txn.timetable.published is not searched.published:
            prices = txn.timetable.published.price_column(searched.published.price_values(prices))
        txn.timetable = txn.timetable.priced(prices)
        for group in self._groups(result):
            moves = [_Move(self._open[row], searched.legs(result.routes[row])) for row in group]
            if not self._make(txn, moves, outcome):
                for move in moves:
                    outcome.skipped_moves += len(moves) == 1 or not self._make(
                        txn, [move], outcome, if_it_pays=True
                    )
        if not self._prices_only:
            rescue_stranded(txn, txn.bookings())
        verify_changes(txn)
        return outcome

    def _groups(self, result: ReplanResult) -> Iterator[list[int]]:
        """Moves are grouped where they meet on a resource that lacked room for all who come to it."""
        comers, users = defaultdict[int, int](int), defaultdict(list)
        for row, route in result.routes.items():
            booking = self._open[row]
            old, new = (
                set(resources(self._state.timetable.published.route(booking.legs))),
                set(resources(route)),
            )
            for resource in old ^ new:
                users[resource].append(row)
                comers[resource] += booking.terms.weight_g * (resource in new)
        group = {row: [row] for row in result.routes}
        for resource, rows in users.items():
            if comers[resource] > self._state.room[resource]:
                for row in rows:
                    small, large = sorted((group[row], group[rows[0]]), key=len)
                    if small is not large:
                        large += small
                        group.update(dict.fromkeys(small, large))
        return (rows for row, rows in group.items() if rows[0] == row)

    def _make(
        self, txn: Transaction, moves: Sequence[_Move], outcome: ReplanSummary, *, if_it_pays: bool = False
    ) -> bool:
        """All of the moves or none."""
        if any(txn.find(b.key) != b or not (txn.is_live(b) and self._is_open(txn, b)) for b, _ in moves):
            return False
        for booking, _ in moves:
            txn.release_room(booking)
        moved, saving, gain = [], 0.0, 0.0
        try:
            for booking, legs in moves:
                router, route = self._router(txn, booking), txn.timetable.published.route(legs)
                router.admit(route, txn.room, _latest(booking))
                old, new = router.offer(txn.route(booking)), router.offer(route)
                moved.append(replace(booking, legs=new.legs, arrival=new.arrival))
                txn.restore_room(moved[-1])
                saving += old.cost - new.cost
                gain += old.cost + old.bid_price - new.cost - new.bid_price - self._options.change_cost
        except Refused:
            pass
        for booking in moved:
            txn.release_room(booking)
        if len(moved) < len(moves) or (if_it_pays and gain <= 0):
            for booking, _ in moves:
                txn.restore_room(booking)
            return False
        for booking in moved:
            txn.put(booking, BookingChange.REPLANNED)
        outcome.saving += saving
        return True


def _latest(booking: Booking) -> int:
    return max(booking.promised, booking.arrival or 0)
