"""A replan: a snapshot for the search, and its moves applied to a ledger that has meanwhile gone on."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from railexpress.bookings.domain.booking import BookedLeg, Booking, BookingChangeKind
from railexpress.bookings.domain.refusals import Refused
from railexpress.bookings.operations.manifest import Manifest, verify_changes
from railexpress.bookings.operations.replan_search import ReplanInput, ReplanResult
from railexpress.bookings.operations.stranded import rescue_stranded, set_notice
from railexpress.bookings.operations.transaction import LedgerState, Transaction
from railexpress.model.inputs.options import SolveOptions


class _Move(NamedTuple):
    booking: Booking
    legs: tuple[BookedLeg, ...]


@dataclass
class ReplanSummary:
    saving: float = 0.0
    skipped_moves: int = 0
    prices_kept: bool = False
    warnings: tuple[str, ...] = ()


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

    def _is_open(self, txn: Transaction, booking: Booking) -> bool:
        if booking.arrival is None or booking.scanned_legs or booking.terms.pinned or booking.waivers:
            return False
        setting_out = booking.legs[0].loading_start
        if booking.legs[0].from_station != booking.terms.origin:
            setting_out = txn.router(booking).setting_out(txn.route(booking))
        return setting_out >= max(txn.now + self._notice_s, booking.not_before)

    def replan_input(self) -> ReplanInput:
        """Each open booking is one piece that must be carried, by its `replan_by` or its present arrival."""
        timetable = self._state.timetable
        manifest = Manifest.of(timetable, self._open, list(map(str, range(len(self._open)))))
        demand, trips = manifest.demand, manifest.trips
        load_g = np.array([each.terms.load_g for each in self._open], np.int64)
        theirs = timetable.resources.loads(trips.board, trips.alight, load_g[trips.part])
        bounds = [(each.not_before, _latest(each)) for each in self._open]
        earliest, latest = timetable.clock.minutes(np.array(bounds, np.float64).reshape(-1, 2)).T
        demand = replace(
            demand,
            schedule=replace(timetable.schedule, capacity_g=self._state.room + theirs),
            pieces=np.ones_like(load_g),
            piece_g=load_g,
            ready=np.maximum(demand.ready, earliest.astype(np.int64)),
            deadline=np.minimum(demand.deadline, latest.astype(np.int64)),
            must_carry=np.ones(len(load_g), np.bool_),
        )
        not_before = timetable.clock.minute(self._now + self._notice_s)
        trips = replace(trips, pieces=demand.pieces)
        return ReplanInput(
            demand, trips, not_before, timetable.published.tariffs, self._options, timetable.prices
        )

    def apply(self, txn: Transaction, result: ReplanResult) -> ReplanSummary:
        """If the moves pay together, it makes each group that still holds. Any other move must pay alone."""
        searched, summary = self._state.timetable, ReplanSummary()
        self._set_prices(txn, result, summary)
        for group in self._groups(result):
            moves = [_Move(self._open[row], searched.legs(result.routes[row])) for row in group]
            if not (result.pay_together and self._make(txn, moves, summary)):
                for move in moves:
                    made = self._make(txn, [move], summary, least_gain=result.change_cost)
                    summary.skipped_moves += result.pay_together and not made
        if not self._prices_only:
            set_notice(txn, max(txn.notice_s, self._notice_s))
            rescue_stranded(txn, every=True)
        verify_changes(txn)
        return summary

    def _set_prices(self, txn: Transaction, result: ReplanResult, summary: ReplanSummary) -> None:
        """Rough prices are better than none, but do not replace any."""
        searched, prices = self._state.timetable.published, result.prices
        if not result.prices_settled:
            summary.prices_kept = bool(txn.timetable.prices.any() or not prices.any())
            outcome = "stay as they were" if summary.prices_kept else "are rough"
            summary.warnings = (f"the search was cut short, so the bid prices {outcome}; give it more time",)
        if not summary.prices_kept:
            if txn.timetable.published is not searched:
                prices = txn.timetable.published.price_column(searched.price_values(prices))
            txn.timetable = txn.timetable.priced(prices)

    def _groups(self, result: ReplanResult) -> Iterator[list[int]]:
        """Moves are grouped where they meet on a resource that lacked room for all who come to it."""
        timetable, incoming_g, users = self._state.timetable, defaultdict[int, int](int), defaultdict(list)
        for row, route in result.routes.items():
            booking = self._open[row]
            old = set(timetable.resources.of_route(timetable.published.route(booking.legs)))
            new = set(timetable.resources.of_route(route))
            for resource in old ^ new:
                users[resource].append(row)
                incoming_g[resource] += booking.terms.load_g * (resource in new)
        group = {row: [row] for row in result.routes}
        for resource, rows in users.items():
            if incoming_g[resource] > self._state.room[resource]:
                for row in rows:
                    small, large = sorted((group[row], group[rows[0]]), key=len)
                    if small is not large:
                        large += small
                        group.update(dict.fromkeys(small, large))
        return (rows for row, rows in group.items() if rows[0] == row)

    def _make(
        self,
        txn: Transaction,
        moves: Sequence[_Move],
        summary: ReplanSummary,
        *,
        least_gain: float = -math.inf,
    ) -> bool:
        """All of the moves or none."""
        if any(txn.find(b.key) != b or not (txn.is_live(b) and self._is_open(txn, b)) for b, _ in moves):
            return False
        for booking, _ in moves:
            txn.release_room(booking)
        moved, saving, gain = [], 0.0, 0.0
        try:
            for booking, legs in moves:
                router, route = txn.router(booking, self._notice_s), txn.timetable.published.route(legs)
                router.admit(route, txn.room, _latest(booking))
                old, new = router.offer(txn.route(booking)), router.offer(route)
                moved.append(replace(booking, legs=new.legs, arrival=new.arrival))
                txn.restore_room(moved[-1])
                saving += old.cost - new.cost
                gain += old.cost + old.bid_price - new.cost - new.bid_price
        except Refused:
            pass
        for booking in moved:
            txn.release_room(booking)
        if len(moved) < len(moves) or gain <= least_gain:
            for booking, _ in moves:
                txn.restore_room(booking)
            return False
        for booking in moved:
            txn.put(booking, BookingChangeKind.REPLANNED)
        summary.saving += saving
        return True


def _latest(booking: Booking) -> int:
    return max(booking.replan_by, booking.arrival or 0)
