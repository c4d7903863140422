"""Recording what staff see of a booking's freight, which overrides what the clock would say."""

from collections.abc import Callable
from dataclasses import replace

from railexpress.bookings.domain.billing import has_billing_terms
from railexpress.bookings.domain.booking import Booking, BookingChangeKind, BookingKey
from railexpress.bookings.domain.events import EventKind, RecordedEvent, Sighting
from railexpress.bookings.operations.manifest import verify_changes
from railexpress.bookings.operations.stranded import rescue_stranded
from railexpress.bookings.operations.transaction import Transaction
from railexpress.bookings.parcels import astray, scans
from railexpress.bookings.parcels.claims import Claim, Event, Step
from railexpress.bookings.parcels.undoing import undo

_APPLY: dict[EventKind, Callable[[Claim], Step | None]] = {
    EventKind.RECEIVED: scans.received,
    EventKind.LOADED: scans.loaded,
    EventKind.UNLOADED: scans.unloaded,
    EventKind.DELIVERED: scans.delivered,
    EventKind.NO_SHOW: scans.no_show,
    EventKind.MISSED_LOADING: scans.missed_loading,
    EventKind.FOUND: astray.found,
    EventKind.DELIVERED_BY_OTHER_MEANS: astray.delivered_by_other_means,
    EventKind.LOST: astray.lost,
}
_ON_ITS_LEGS = EventKind.RECEIVED, EventKind.LOADED, EventKind.UNLOADED, EventKind.DELIVERED
_OF_LOST_FREIGHT = EventKind.FOUND, EventKind.DELIVERED_BY_OTHER_MEANS, EventKind.LOST
_RETIRED = "ended before the ledger's oldest day"


def record(
    txn: Transaction,
    key: BookingKey,
    event: Event,
    recorded_by: str = "",
    authorize_undo: Callable[[RecordedEvent], None] = lambda _: None,
) -> list[str]:
    """Gives the warnings. An event that says nothing new leaves the transaction as it was.

    `authorize_undo` raises unless the caller may take back that event.
    """
    event.check()
    claim = Claim(txn, before := txn.get(key), event)
    if event.kind == EventKind.NO_SHOW and before.last_change == BookingChangeKind.NO_SHOW:
        return []
    _require_open(claim)
    if (meant := scans.on_present_legs(claim)) is None:
        return claim.warnings
    claim.event = meant
    claim.check_fields()
    undone = None
    if event.kind == EventKind.UNDO:
        undone = undo(claim, authorize_undo)
        step = Step(event.station) if undone else None
    else:
        step = _APPLY[event.kind](claim)
    if step is None:
        return claim.warnings
    if event.kind not in _ON_ITS_LEGS:
        rescue_stranded(txn, every=False)
        verify_changes(txn)
    after = txn.get(key)
    claim.require(after.cancelled or txn.is_live(after), f"would then have {_RETIRED}")
    recorded = RecordedEvent(
        event.kind,
        before.version + 1,
        claim.time,
        step.station,
        step.leg,
        event.note,
        recorded_by,
        undone.version if undone else 0,
    )
    seen = after.last_seen if step.seen_at is None else Sighting(step.station, step.seen_at)
    txn.put(replace(after, last_event=recorded, last_seen=seen), _change(txn, before))
    return claim.warnings


def _require_open(claim: Claim) -> None:
    """A bill that is final stays so, unless it is that of lost freight, which is 0."""
    booking, kind, since = claim.booking, claim.event.kind, claim.txn.timetable.record.since
    if kind == EventKind.UNDO and booking.ended_by_event:
        claim.require(booking.ends >= since, _RETIRED)
    elif booking.lost:
        claim.require(kind in _OF_LOST_FREIGHT, "is lost; if it has turned up, record it as found")
    else:
        claim.require(not booking.cancelled, "is cancelled")
        claim.require(not booking.is_held, "is only held, and must be confirmed first")
        if kind != EventKind.NO_SHOW or has_billing_terms(booking.terms):
            claim.require(claim.txn.is_live(booking), _RETIRED)


def _change(txn: Transaction, before: Booking) -> BookingChangeKind:
    """One of the kinds that clients knew before there were these events, as they may fail on any other."""
    if before.key not in txn.differences:
        return BookingChangeKind.SCANNED
    after = txn.get(before.key)
    return BookingChangeKind.STRANDED if after.stranded and not before.stranded else after.last_change
