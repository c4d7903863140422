"""The calls of Bookings by which an operator lists, deletes and purges ledgers."""

import time
from contextlib import suppress
from dataclasses import dataclass
from datetime import date

from railexpress.bookings import retention
from railexpress.bookings.domain.errors import NotFoundError, StaleCursorError, WrongStateError
from railexpress.bookings.queries import Cursor, Overview
from railexpress.common.names import quoted
from railexpress.server.bookings.call import BookingCall
from railexpress.server.status import StatusError
from railexpress.wire import records
from railexpress.wire.bookings import stamp
from railexpress_client import v1


@dataclass(frozen=True)
class _Purging:
    before: date


def list_ledgers(call: BookingCall) -> bytes:
    response = v1.ListLedgersResponse()
    for ledger, overview in call.ledgers.overviews():
        with call.ledgers.database.reading() as connection:
            response.ledgers.append(_summary(ledger.name, ledger.log.identity(connection), overview))
    return response.SerializeToString()


def delete_ledger(call: BookingCall) -> bytes:
    if not call.request.ledger:
        raise StatusError.of_field("ledger", "is required")
    call.may_create_ledger = True  # A repeat finds its key, though the ledger is gone.
    with suppress(NotFoundError):
        if answer := call.first_answer() or _delete(call):
            return answer
    # Another try with the same key may have been ahead of this one.
    if answer := call.first_answer():
        return answer
    raise NotFoundError(f"there is no ledger {quoted(call.ledger.name)}")


def _delete(call: BookingCall) -> bytes | None:
    """None if the key has been used meanwhile."""
    request, ledger, once = call.request, call.ledger, call.idempotency
    overview, stored = call.ledgers.overview(ledger), retention.count_bookings(ledger, call.pause)
    with ledger.locked(call.pause) as (connection, head):
        if once and ledger.log.first_answer(connection, once):
            return None
        overview = overview and Overview.of(ledger, ledger.locked_state(connection, head))
        summary = _summary(ledger.name, ledger.log.identity(connection), overview)
        if request.id not in ("", summary.id):
            raise WrongStateError(f"the ledger {quoted(ledger.name)} has been made anew, and has another id")
        if not request.force:
            retention.check_unneeded(ledger.name, overview)
        answer = v1.DeleteLedgerResponse(ledger=summary, bookings=stored).SerializeToString()
        if not request.dry_run:
            retention.delete(connection, ledger.name)
        if once:
            ledger.log.keep_answer(connection, once, answer, overview.now if overview else time.time())
    return answer


def purge_ledger(call: BookingCall) -> bytes:
    request, day = call.request, records.read(_Purging, call.request).before
    if request.exported < 0:
        raise StatusError.of_field("exported", "is negative")
    if (answer := call.first_answer()) is not None:
        return answer
    before = retention.purge_limit(call.ledger, day, "before")
    try:
        purge = retention.Purge(call.ledger, before, Cursor.parse(request.cursor), call.pause)
        bookings, keys = purge.count() if request.dry_run else purge.run(request.exported)
    except StaleCursorError:
        cause = "is not in the ledger's log, as after a restore; start again with a dry run and an export"
        raise StatusError.of_field("cursor", cause) from None
    response = v1.PurgeLedgerResponse(bookings=bookings, idempotency_keys=keys, cursor=str(purge.until))
    return call.write(lambda _: response)


def _summary(name: str, identity: int, overview: Overview | None) -> v1.LedgerSummary:
    summary = v1.LedgerSummary(name=name, id=f"{identity:x}", unreadable=overview is None)
    if overview:
        timetable = overview.state.timetable
        summary.MergeFrom(
            v1.LedgerSummary(
                timezone=timetable.clock.zone.key,
                now=stamp(overview.now),
                last_loading=stamp(timetable.last_loading),
            )
        )
        for state, count in overview.counts.items():
            setattr(summary, state.value, count)
        for state, count in overview.presumed.items():
            setattr(summary, f"presumed_{state.value}", count)
    return summary
