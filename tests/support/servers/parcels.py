"""A small network on which freight can go astray, and a booking's progress and history in few words."""

import grpc

from railexpress_client import v1
from support.servers.ledgers import word
from support.servers.serving import call_error

TRAINS = (
    "T1: A 08:00, B 09:00-09:10, X 09:40",
    "T2: B 10:00, C 11:00",
    "T3: B 12:00, C 13:00 @150",
    "T4: A 10:30, B 11:10 @150",
    "Back: X 10:30, B 11:15",
    "Out: A 07:00, Z 07:30",
)


def refused(desk, reference, kind, **fields):
    """The cause for which an event is impossible. The booking must stay as it was."""
    before = desk.get_booking(reference=reference)
    error = call_error(desk.event, reference, kind, **fields)
    assert error.code == grpc.StatusCode.FAILED_PRECONDITION, error
    assert desk.get_booking(reference=reference) == before
    return error.message


def progress(booking):
    return ", ".join(
        f"{word(v1.Evidence, each.loading)} {word(v1.Evidence, each.unloading)}" for each in booking.progress
    )


def standing(booking):
    return word(v1.BookingState, booking.state) + "?" * booking.presumed


def story(desk, reference, **fields):
    """Each entry's event, or else its change. One that is undone is in brackets."""
    words = []
    for each in desk.get_booking(reference=reference, **fields).history:
        has_event = each.HasField("event")
        text = word(v1.EventKind, each.event.kind) if has_event else word(v1.BookingChangeKind, each.change)
        words.append(f"({text})" if each.event.undone else text)
    return " ".join(words)
