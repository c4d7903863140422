"""The recovery from a snapshot. It is worked out on a copy of the ledger, and only stored under the lock."""

import math
from collections.abc import Collection

import numpy as np

from railexpress.bookings.domain.booking import Booking, BookingKey
from railexpress.bookings.operations.recovery import recover
from railexpress.bookings.operations.transaction import Difference, LedgerState, Transaction
from railexpress.bookings.realtime.connections import with_loadings_made
from railexpress.bookings.store import codec
from railexpress.bookings.timetable.live import LiveTimetable
from railexpress.model.schedule.call_index import RunName


class FeedRecovery:
    """Switches to the `new` timetable, which differs in the `changed` runs. Some of those are `retimed`."""

    def __init__(
        self, new: LiveTimetable, changed: Collection[RunName], retimed: Collection[RunName]
    ) -> None:
        self._new, self._changed, self._retimed = new, changed, retimed
        self._trial: Transaction | None = None

    def prepare(self, state: LedgerState, now: float, notice_s: float, encodings: codec.Encodings) -> None:
        """The state's bookings must be a copy that no write changes."""
        self._trial = trial = Transaction(state, now, notice_s=notice_s)
        self._recover_all(trial)
        for _, booking in trial.differences.values():
            encodings.of(booking, codec.encode_booking)

    def apply(self, txn: Transaction) -> None:
        """If the trial still holds, it decides only on the bookings that were made or changed since."""
        if (trial := self._trial) is None or not self._holds(trial, txn):
            if trial:
                txn.avoid_long_work()
            self._recover_all(txn)
            return
        then, now = trial.state.live.by_key, txn.state.live.by_key
        since = [each for each in txn.state.live.on_runs(self._changed) if then.get(each.key) is not each]
        outdated = _outdated(trial, txn)
        txn.timetable, txn.room = trial.timetable, trial.room + (txn.state.room - trial.state.room)
        txn.differences = {key: each for key, each in trial.differences.items() if key not in outdated}
        since += [now[key] for key in outdated if key in now]
        has_freed_room = bool((txn.state.room > trial.state.room).any())
        has_stranded = any(then.get(key) is not each for key, each in txn.state.live.stranded.items())
        if since or has_freed_room or has_stranded:
            self._recover(txn, since, try_all_stranded=has_freed_room or has_stranded)

    def _holds(self, trial: Transaction, txn: Transaction) -> bool:
        """No loading has begun since, and no later write is in the way of what the trial has moved."""
        if _minutes(trial) != _minutes(txn):
            return False
        if any(_rides(before) != _rides(after) for before, after in _outdated(trial, txn).values()):
            return False
        room = trial.room + (txn.state.room - trial.state.room)
        taken = trial.timetable.capacity - trial.room > trial.state.timetable.capacity - trial.state.room
        short = trial.timetable.openings.short
        return not (taken & (room < 0)).any() and bool(np.isin(short(room), short(trial.room)).all())

    def _recover_all(self, txn: Transaction) -> None:
        txn.switch(self._new)
        self._recover(txn, txn.on_runs(self._changed), try_all_stranded=len(self._retimed) > 1)

    def _recover(self, txn: Transaction, touched: list[Booking], *, try_all_stranded: bool) -> None:
        only = self._new.index.calls(*next(iter(self._retimed))) if len(self._retimed) == 1 else None
        touched = [with_loadings_made(txn, each) for each in touched]
        recover(txn, touched, new_connections=try_all_stranded, retimed=only)


def _outdated(trial: Transaction, txn: Transaction) -> dict[BookingKey, Difference]:
    """The trial's changes to bookings that another write has changed since."""
    live = txn.state.live.by_key
    return {key: each for key, each in trial.differences.items() if live.get(key) is not each.before}


def _rides(booking: Booking | None) -> list[tuple[object, ...]]:
    return [leg[:6] for leg in booking.legs] if booking else []


def _minutes(txn: Transaction) -> list[tuple[int, int]]:
    """Trains keep whole minutes, so two moments that agree in these lead to the same decisions."""
    moments = txn.now, txn.now + txn.notice_s, txn.first_loading(is_held=True)
    return [(math.floor(each / 60), math.ceil(each / 60)) for each in moments]
