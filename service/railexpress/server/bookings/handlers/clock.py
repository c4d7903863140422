"""SetClock, for a server whose clock stands still."""

from dataclasses import dataclass
from datetime import datetime

from railexpress.bookings.domain.errors import WrongStateError
from railexpress.bookings.operations.transaction import Transaction
from railexpress.server.bookings.call import BookingCall
from railexpress.wire import records
from railexpress.wire.bookings import stamp
from railexpress_client import v1


@dataclass(frozen=True)
class _Setting:
    now: datetime


def set_clock(call: BookingCall) -> bytes:
    now = int(records.read(_Setting, call.request).now.timestamp())
    if call.ledger.options.still_at is None:
        raise WrongStateError(
            "this server runs on the real clock; start it with --now for one that can be set"
        )

    def decide(txn: Transaction) -> v1.SetClockResponse:
        if now < txn.now:
            raise WrongStateError(
                f"the clock stands at {txn.timetable.clock.instant_text(txn.now)}, and cannot go back"
            )
        txn.still_clock = now
        return v1.SetClockResponse(now=stamp(now))

    return call.write(decide)
