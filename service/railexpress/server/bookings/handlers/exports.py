"""ExportPlan, and its warnings of what a plan cannot hold."""

import pickle
from dataclasses import replace

from railexpress.bookings import queries
from railexpress.bookings.operations.manifest import Manifest, export_ids
from railexpress.common.names import counted, some_of
from railexpress.server.bookings.call import BookingCall
from railexpress.server.transport.admission import Pool
from railexpress.server.workers.runner import JobRequest
from railexpress.wire.bookings import booking_message
from railexpress_client import v1


def export_plan(call: BookingCall) -> bytes:
    customer, (state, bookings) = call.customer_filter, call.ledger.contents()
    bookings = [each for each in bookings if customer in ("", each.customer)]
    held = sum(each.is_held for each in bookings)
    bookings = [each for each in bookings if not each.is_held]
    timetable, rest = state.timetable, v1.ExportPlanResponse(timezone=state.timetable.clock.zone.key)
    ids, warnings = export_ids(bookings), []
    for name, booking in zip(ids, bookings, strict=True):
        if booking.stranded and booking.legs:
            rest.stranded.append(booking_message(booking, call.ledger.now(state), state.timetable))
            rest.stranded[-1].shipment.id = name
    if held:
        warnings.append(f"this leaves out what is not confirmed: {counted(held, 'hold')}")
    since = timetable.record.since
    if since and (left_out := _history(call, timetable.clock.instant_text(since), since)):
        rest.since.seconds = since
        warnings.append(f"this leaves out past days: {left_out}")
    named = dict(zip(ids, bookings, strict=True))
    has_ends = timetable.published.has_ends
    unplaced = [name for name, each in named.items() if each.stranded and not has_ends(each)]
    off_trains = [name for name, each in named.items() if each.ends_off_trains]
    for what, names in (
        ("stranded freight whose stations are no longer published", unplaced),
        ("freight that did not end its journey on its trains", off_trains),
    ):
        if names:
            warnings.append(f"this leaves out {what}: {some_of(names)}")
    for name in (*unplaced, *off_trains):
        del named[name]
    if found := [name for name, each in named.items() if each.found and not each.stranded]:
        warnings.append(f"this has freight that went astray only from where it was found: {some_of(found)}")
    manifest = replace(Manifest.of(timetable, list(named.values()), list(named)), warnings=warnings)
    job_request = JobRequest(call.outer, Pool.SHORT_JOBS)
    plan: bytes = call.planner.runner.answer(job_request, "ledger_calls:export_plan", pickle.dumps(manifest))
    return rest.SerializeToString() + plan


def _history(call: BookingCall, since_text: str, since: int) -> str:
    """What has become of the bookings that ended before `since`, or nothing if there were none."""
    if retired := queries.count_retired(call.ledger, since, customer=call.customer_filter):
        return f"{counted(retired, 'booking')} ended before {since_text}, and can only be listed"
    if queries.was_purged(call.ledger, customer=call.customer_filter):
        return f"bookings that ended before {since_text} have been purged"
    return ""
