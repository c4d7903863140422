"""A replan: a snapshot for the search, and its moves applied to a ledger that has meanwhile gone on."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from railexpress.bookings.domain.booking import BookedLeg, Booking, BookingChangeKind
from railexpress.bookings.domain.refusals import Refused
from railexpress.bookings.operations.manifest import Manifest, verify_changes
from railexpress.bookings.operations.stranded import rescue_stranded, set_notice
from railexpress.bookings.operations.transaction import LedgerState, Transaction
from railexpress.bookings.replans.move_groups import Rerouting, independent_groups
from railexpress.bookings.replans.search import ReplanInput, ReplanResult, trip_loads
from railexpress.bookings.store import codec
from railexpress.bookings.timetable.openings import calls_of
from railexpress.bookings.timetable.prices import BidPrices
from railexpress.common.arrays import millionths
from railexpress.model.inputs.options import SolveOptions

_ROUNDING = 1e-6


class _Move(NamedTuple):
    booking: Booking
    legs: tuple[BookedLeg, ...]


class _Trial(NamedTuple):
    """The bookings after some moves. The `gain` is the `saving` with the fall in their bid prices."""

    moved: list[Booking]
    saving: float
    fixed_saving: float
    gain: float


@dataclass
class ReplanSummary:
    saving: float = 0.0
    skipped_moves: int = 0
    prices_kept: bool = False
    priced_resources: int = 0
    planned_runs: int = 0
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
        self._encodings, snapshot = codec.Encodings(), Transaction(state, now)
        self._open = [] if prices_only else [each for each in bookings if self._is_open(snapshot, each)]

    def _is_open(self, txn: Transaction, booking: Booking) -> bool:
        if not booking.loaded_after or booking.terms.pinned or booking.waivers:
            return False
        changeover = txn.timetable.openings.at_changeover
        if changeover and not changeover.isdisjoint(calls_of(txn.route(booking))):
            return False  # The solver would hold all the calls there to one of the two limits.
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
        dimensions = timetable.resources.dimensions
        loads = np.array([each.terms.load_in(name) for each in self._open for name in dimensions], np.float64)
        bounds = [(each.not_before, _latest(each)) for each in self._open]
        earliest, latest = timetable.clock.minutes(np.array(bounds, np.float64).reshape(-1, 2)).T
        demand = replace(
            demand,
            pieces=np.ones_like(load_g),
            piece_g=load_g,
            piece_loads=millionths(loads).reshape(len(load_g), len(dimensions)),
            ready=np.maximum(demand.ready, earliest.astype(np.int64)),
            deadline=np.minimum(demand.deadline, latest.astype(np.int64)),
            must_carry=np.ones(len(load_g), np.bool_),
        )
        not_before = timetable.clock.minute(self._now + self._notice_s)
        trips = replace(trips, pieces=demand.pieces)
        room = self._state.room + trip_loads(demand, trips)
        demand = replace(demand, schedule=replace(timetable.schedule, capacity_g=room))
        opened = timetable.openings.opened(room) if timetable.schedule.has_facilities else None
        return ReplanInput(
            demand,
            trips,
            self._now,
            not_before,
            timetable.published.tariffs,
            self._options,
            timetable.prices.static,
            opened,
        )

    def prepare(self, result: ReplanResult) -> None:
        """Encodes the bid prices, which for a national network takes too long to do under the lock."""
        published = self._state.timetable.published
        self._encodings.of(result.prices, lambda each: codec.encode_prices(each.named(published)))

    def apply(self, txn: Transaction, result: ReplanResult) -> ReplanSummary:
        """If the moves pay together, it makes each group that still holds. Any other move must pay alone.

        A group that saves fixed costs may also pay as a whole, which none of its moves would do.
        """
        searched, summary, txn.encodings = self._state.timetable, ReplanSummary(), self._encodings
        self._set_prices(txn, result, summary)
        snapshot = Transaction(self._state, self._now)
        snapshot.timetable = searched.priced(result.prices)
        for group in self._groups(result):
            moves = [_Move(self._open[row], searched.legs(result.routes[row])) for row in group]
            if (trial := self._whole_group(txn, snapshot, moves, result)) is not None:
                _make(txn, trial, summary)
                continue
            for move in moves:
                if (trial := self._try(txn, [move])) and trial.gain > result.change_cost:
                    _make(txn, trial, summary)
                else:
                    summary.skipped_moves += result.pay_together
        if not self._prices_only:
            set_notice(txn, max(txn.notice_s, self._notice_s))
            rescue_stranded(txn, every=True)
        verify_changes(txn)
        summary.priced_resources = _priced_resources(txn)
        return summary

    def _set_prices(self, txn: Transaction, result: ReplanResult, summary: ReplanSummary) -> None:
        """Rough prices are better than none, but do not replace any. Planned calls always do."""
        searched, prices, old = self._state.timetable.published, result.prices, txn.timetable.prices
        if not result.prices_settled:
            summary.prices_kept = bool(_priced_resources(txn) or not prices.static.any())
            outcome = "stay as they were" if summary.prices_kept else "are rough"
            summary.warnings = (f"the search was cut short, so the bid prices {outcome}; give it more time",)
        if txn.timetable.published is not searched:
            prices = BidPrices.numbered(txn.timetable.published, prices.named(searched))
        planned = prices.planned_calls
        txn.timetable = txn.timetable.priced(
            old._replace(planned_calls=planned) if summary.prices_kept else prices
        )
        summary.planned_runs = len(set(map(txn.timetable.index.run_name, planned)))

    def _groups(self, result: ReplanResult) -> Iterator[list[int]]:
        route = self._state.timetable.published.route
        moves = [
            Rerouting(row, self._open[row].terms, route(self._open[row].legs), new)
            for row, new in result.routes.items()
        ]
        return independent_groups(self._state, moves)

    def _whole_group(
        self, txn: Transaction, snapshot: Transaction, moves: Sequence[_Move], result: ReplanResult
    ) -> _Trial | None:
        """None unless it is to be made. A later booking may be holding open what the moves were to close."""
        has_facilities = txn.timetable.schedule.has_facilities
        if not (result.pay_together or has_facilities) or not (trial := self._try(txn, moves)):
            return None
        if trial.fixed_saving > 0 and trial.gain > result.change_cost * len(moves):
            return trial
        if not result.pay_together:
            return None
        expected = self._try(snapshot, moves) if has_facilities else None
        return None if expected and trial.fixed_saving < expected.fixed_saving - _ROUNDING else trial

    def _try(self, txn: Transaction, moves: Sequence[_Move]) -> _Trial | None:
        """None unless all of the moves can be made. It changes nothing."""
        if any(txn.find(b.key) != b or not (txn.is_live(b) and self._is_open(txn, b)) for b, _ in moves):
            return None
        old, new, moved = [], [], []
        routers = [txn.router(booking, self._notice_s) for booking, _ in moves]
        for router, (booking, _) in zip(routers, moves, strict=True):
            txn.release_room(booking)
            old.append(router.offer(txn.route(booking), txn.room))
        with suppress(Refused):
            for router, (booking, legs) in zip(routers, moves, strict=True):
                router.admit(route := txn.timetable.published.route(legs), txn.room, _latest(booking))
                new.append(router.offer(route, txn.room))
                moved.append(replace(booking, legs=new[-1].legs, arrival=new[-1].arrival))
                txn.restore_room(moved[-1])
        for booking in moved:
            txn.release_room(booking)
        for booking, _ in moves:
            txn.restore_room(booking)
        if len(moved) < len(moves):
            return None
        if any((b.expires or 0) < (a.expires or 0) for (a, _), b in zip(moves, moved, strict=True)):
            return None  # An earlier loading would cut a hold short.
        pairs = list(zip(old, new, strict=True))
        return _Trial(
            moved,
            saving=sum(a.cost - b.cost for a, b in pairs),
            fixed_saving=sum(a.fixed_cost - b.fixed_cost for a, b in pairs),
            gain=sum(a.cost + a.bid_price - b.cost - b.bid_price for a, b in pairs),
        )


def _priced_resources(txn: Transaction) -> int:
    return int(np.count_nonzero(txn.timetable.prices_for(1000, txn.room, txn.now) > _ROUNDING))


def _make(txn: Transaction, trial: _Trial, summary: ReplanSummary) -> None:
    for booking in trial.moved:
        txn.put(booking, BookingChangeKind.REPLANNED)
    summary.saving += trial.saving


def _latest(booking: Booking) -> int:
    return max(booking.replan_by, booking.arrival or 0)
