"""One booking with its legs and its history, and the result of an event."""

from zoneinfo import ZoneInfo

from railexpress.cli.terminal import print_table, say
from railexpress.cli.views.bookings import local_time, minutes, show_bookings, standing, word
from railexpress.cli.views.wording import kg, money
from railexpress.common.names import counted
from railexpress_client import v1

_MOVES = (
    v1.BookingChangeKind.BOOKING_CHANGE_KIND_REROUTED,
    v1.BookingChangeKind.BOOKING_CHANGE_KIND_STRANDED,
)


def show_event(done: v1.RecordEventResponse, zone: ZoneInfo, dry_run: bool) -> None:
    if done.unchanged:
        say("That is known already, so nothing is recorded")
    elif dry_run:
        say("Nothing is recorded, as this is a dry run")
    show_bookings("Booking", [done.booking], zone)
    show_bookings("Rescued with its room", [each.booking for each in done.rescued], zone)


def show_booking(found: v1.GetBookingResponse, zone: ZoneInfo) -> None:
    booking, freight = found.booking, found.booking.shipment
    say(f"{booking.reference} of {booking.customer}: {standing(booking, zone)}", "bold")
    size = f"{kg(freight.weight_kg)} kg in {counted(freight.pieces, 'piece')}"
    say(f"{freight.origin} to {freight.destination}, {size}, ready at {local_time(freight.ready, zone)}")
    arrival = f"; arrival {local_time(booking.arrival, zone)}" if booking.HasField("arrival") else ""
    late = f", {minutes(booking.lateness)} late" if booking.HasField("lateness") else ""
    say(f"Promised by {local_time(booking.promised, zone)}{arrival}{late}")
    say(f"Charge {money(booking.charge)}; billed {money(booking.bill.amount)}")
    if booking.HasField("last_seen"):
        say(f"Last seen at {booking.last_seen.station}, {local_time(booking.last_seen.time, zone)}")
    legs = (
        (
            str(number),
            leg.train,
            leg.from_station,
            local_time(leg.departure, zone),
            _evidence(progress.loading),
            leg.to_station,
            local_time(leg.arrival, zone),
            _evidence(progress.unloading),
        )
        for number, (leg, progress) in enumerate(zip(booking.legs, booking.progress, strict=False), 1)
    )
    print_table("Legs", (">Leg", "Train", "From", "Leaves", "Loaded", "To", "Arrives", "Unloaded"), legs)
    entries = (
        (
            str(each.version),
            local_time(each.event.time if each.HasField("event") else each.update_time, zone),
            _change(each),
            ", ".join(leg.train for leg in each.legs),
            ": ".join(filter(None, (each.event.recorded_by, each.event.note))),
        )
        for each in found.history
    )
    print_table("History", (">Version", "Time", "Change", "Trains", "By and note"), entries)


def _evidence(number: int) -> str:
    return "" if number == v1.Evidence.EVIDENCE_PENDING else word(v1.Evidence, number)


def _change(entry: v1.HistoryEntry) -> str:
    change, event = word(v1.BookingChangeKind, entry.change), entry.event
    if not entry.HasField("event"):
        return f"{change} at {entry.stranded_at}" if entry.stranded_at else change
    if event.undo_version:
        text = f"undo of {event.undo_version}"
    else:
        text = word(v1.EventKind, event.kind).replace("_", " ") + (
            f" at {event.station}" if event.station else ""
        )
    return text + (f", {change}" if entry.change in _MOVES else "") + (" (undone)" if event.undone else "")
