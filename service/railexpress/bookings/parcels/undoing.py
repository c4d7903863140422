"""Taking back a booking's last event, from what the log says that it was before."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from railexpress.bookings.domain.booking import Booking, BookingChangeKind
from railexpress.bookings.domain.events import EventKind, RecordedEvent, Sighting
from railexpress.bookings.parcels.claims import Claim
from railexpress.bookings.parcels.history import history
from railexpress.bookings.parcels.resuming import resume

_ENDS = EventKind.NO_SHOW, EventKind.LOST


def undo(claim: Claim, authorize: Callable[[RecordedEvent], None]) -> RecordedEvent | None:
    """Gives the event that it has taken back, or None if the one that is named was undone already."""
    booking, txn, named = claim.booking, claim.txn, claim.event.undo_version
    versions = claim.versions
    entries = history(versions)
    events = {at: each.event for at, each in enumerate(entries) if each.event and not each.event.undoes}
    standing = [at for at in events if not entries[at].undone]
    meant = [at for at, each in events.items() if each.version == named] if named else standing
    claim.require(meant, f"has no event to undo{f' in its version {named}' if named else ''}")
    at = meant[-1]
    authorize(wrong := events[at])
    if entries[at].undone:
        return None
    later = events[standing[-1]]
    claim.require(later is wrong, f"has a later event in its version {later.version}; undo that first")
    claim.require(not booking.cancelled or wrong.kind in _ENDS, "is cancelled")
    claim.require(at, "no longer has its history from before that event")
    before = versions[at - 1]
    if _can_keep_present_legs(booking, before, versions[at]):
        restored = _unscanned(booking, before)
    else:
        _require_same_freight(claim, versions[at:])
        restored = _on_present_trains(claim, before, versions[at].updated)
    if restored.lost:
        txn.put(restored, BookingChangeKind.CANCELLED)
    else:
        claim.require(txn.is_live(restored), "would then have ended before the ledger's oldest day")
        resume(txn, restored)
    return wrong


def _can_keep_present_legs(present: Booking, before: Booking, after: Booking) -> bool:
    """The event did not move it or overrule a delivery, and it has not since counted as found elsewhere."""
    overruled_delivery = before.scanned_delivery is not None and present.scanned_delivery is None
    return _way(before) == _way(after) and present.found == before.found and not overruled_delivery


def _way(booking: Booking) -> tuple[object, ...]:
    """What a scan on its itinerary leaves as it is."""
    ends = booking.cancelled, booking.stranded, booking.by_other_means
    return booking.legs, booking.found, booking.not_before, ends


def _unscanned(booking: Booking, before: Booking) -> Booking:
    """It stays on its present legs, which a new timetable may have joined or cut since."""
    loaded_at = {leg.from_station for leg in before.legs[: before.scanned_legs]}
    unloaded_at = {leg.to_station for leg in before.legs[: before.unloaded_legs]}
    legs = list(enumerate(booking.legs, 1))
    scanned = max((number for number, leg in legs if leg.from_station in loaded_at), default=0)
    if [leg[2:6] for leg in booking.legs[: before.scanned_legs]] == [
        leg[2:6] for leg in before.legs[: before.scanned_legs]
    ]:
        scanned = before.scanned_legs
    unloaded = max((number for number, leg in legs[:scanned] if leg.to_station in unloaded_at), default=0)
    return replace(
        booking,
        scanned_legs=scanned,
        unloaded_legs=unloaded,
        scanned_delivery=before.scanned_delivery,
        last_seen=before.last_seen,
        arrival=booking.arrival if booking.scanned_delivery is None else before.arrival,
    )


def _require_same_freight(claim: Claim, versions: Sequence[Booking]) -> None:
    amended = any(each.last_change == BookingChangeKind.AMENDED for each in versions)
    claim.require(not amended, "has been amended since that event, so its earlier legs no longer hold")


def _on_present_trains(claim: Claim, booking: Booking, left_at: int) -> Booking:
    """A booking as it was until that time. If runs that it had ridden are history, it starts after them."""
    timetable = claim.txn.timetable
    runs = (timetable.record.present_name(leg[:2]) for leg in booking.legs)
    legs = tuple(
        leg._replace(train=train, service_date=day)
        for leg, (train, day) in zip(booking.legs, runs, strict=True)
    )
    ridden = sum(leg.arrival <= left_at for leg in legs)
    if len(timetable.published.route(legs)) >= ridden:
        return replace(booking, legs=legs)
    return replace(
        booking,
        found=Sighting(legs[ridden - 1].to_station, legs[ridden - 1].arrival),
        legs=legs[ridden:],
        scanned_legs=max(0, booking.scanned_legs - ridden),
        unloaded_legs=max(0, booking.unloaded_legs - ridden),
    )
