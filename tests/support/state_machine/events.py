"""The steps that record what staff have seen of a parcel, and that undo it.

The function for each kind gives the request's fields and changes the model's booking. It raises Impossible or
NothingNew before that, if the ledger must refuse the event or pass over it.
"""

from copy import copy
from dataclasses import dataclass

from railexpress_client import v1
from support.references.plain_ledger import PlainBooking
from support.servers.ledgers import word
from support.state_machine.messages import CUSTOMER

_MOVES = {"scanned", "retimed", "rerouted", "stranded"}
_EARLIEST_LOADING_MIN = 12 * 60


class Impossible(Exception):
    pass


class NothingNew(Exception):
    pass


class Undecided(Exception):
    """It depends on runs that are history, of which the ledger keeps some."""


@dataclass
class Recorded:
    """An event in a booking's history, with the booking as it was before. `writes` were made up to it."""

    kind: str
    before: PlainBooking
    writes: int
    changed_way: bool = False
    undone: bool = False


def event(trial):
    """Mostly an event that may happen at about this time, and otherwise any."""
    model, pick = trial.model, trial.pick
    lost = [each for each in model.bookings.items() if each[1].lost]
    states = pick(
        ["loaded"], ["loaded"], ["loaded", "stranded"], ["booked", "delivered"], ["held", "stranded"]
    )
    name, booking = pick(*lost) if lost and pick(True, False, False, False) else trial.some_booking(*states)
    if not booking:
        name, booking = trial.some_booking("booked", "delivered")
    if booking:
        likely = {
            "booked": [received, loaded, no_show, missed_loading, found],
            "loaded": [loaded, loaded, unloaded, unloaded, missed_loading, found, found, lose],
            "delivered": [unloaded, delivered, delivered, found, lose],
            "stranded": [unloaded, found, found, delivered_by_other_means, lose],
            "cancelled": [found, found, delivered_by_other_means],
        }.get(model.state(booking), KINDS)
        record(trial, name, pick(*pick(likely, likely, likely, KINDS)))


def undo_event(trial):
    """Mostly of the booking that has had the last event."""
    had_events = [name for name in trial.events if trial.events[name] and _can_be_followed(trial, name)]
    if had_events:
        record(trial, trial.pick(*trial.pick(had_events[-1:], had_events)), undo)


def _can_be_followed(trial, name):
    """The model does not undo what reaches back into the ledger's history."""
    model = trial.model
    standing = [each.before for each in trial.events[name] if not each.undone and each.kind != "undo"]
    return not model.bookings[name].retired and all(
        min([each.ready, *(model.loads_at(leg) for leg in each.legs if leg.run in model.runs)]) >= model.since
        for each in standing[-1:]
    )


def record(trial, name, apply):
    booking, kind = trial.model.bookings[name], "lost" if apply is lose else apply.__name__
    before, request = (
        copy(booking),
        {"customer": CUSTOMER, "reference": name, "kind": f"EVENT_KIND_{kind.upper()}"},
    )
    if apply is found:
        others = {*"ABCD", booking.ends[1]} - {booking.seen_at}
        request["station"] = trial.pick(*sorted(others), *booking.ends[0] * (not booking.seen_at))
    try:
        _require(not booking.held_until)
        _require(not booking.lost or apply in (found, delivered_by_other_means, lose, undo))
        kinds = apply(trial, name, booking, request)
    except Impossible:
        trial.refused("FAILED_PRECONDITION", "record_event", **request)
        trial.seen["impossible event"] += 1
        return
    except Undecided:
        return
    except NothingNew:
        assert trial.write("record_event", **request).unchanged
        trial.seen["event that says nothing new"] += 1
        return
    if not kinds:
        return
    assert not trial.write("record_event", **request).unchanged
    trial.own[name], recorded = kinds, Recorded(kind, before, len(trial.written))
    trial.events[name] = [*trial.events.pop(name, []), recorded]
    trial.seen[f"event {kind}"] += 1

    def check_history():
        recorded.changed_way = _way(before) != _way(booking)
        history = trial.reader().get_booking(customer=CUSTOMER, reference=name).history
        assert history[-1].version == trial.read[name].version == history[0].version + len(history) - 1
        events = [
            (word(v1.EventKind, each.event.kind), each.event.undone)
            for each in history
            if each.HasField("event")
        ]
        assert events == [(each.kind, each.undone) for each in trial.events[name]]

    trial.afterwards.append(check_history)


def _way(booking):
    ends = booking.cancelled, booking.is_stranded, booking.by_other_means
    return booking.legs, booking.found, booking.not_before, ends


def _require(condition, otherwise=Impossible):
    if not condition:
        raise otherwise


def _some_leg(trial, booking, request):
    """Its position. Mostly it is the leg that is under way."""
    _require(booking.legs)
    request["leg"] = trial.pick(*[max(trial.model.begun(booking), 1)] * 3, len(booking.legs))
    return request["leg"] - 1


def _has_left(model, leg):
    return model.departs(leg) < model.now


def _could_be_off(model, booking, at):
    station = model.whereabouts(booking, booking.legs[: at + 1])
    if _has_left(model, booking.legs[at]) or model.could_be_at(booking, station, model.since):
        return True
    _require(not model.could_be_at(booking, station, 0), Undecided)
    return False


def received(trial, name, booking, request):
    _require(not (booking.found or booking.scanned_legs or booking.seen_at == booking.ends[0]), NothingNew)
    if booking.scanned_delivery:
        raise NothingNew
    booking.seen_at = booking.ends[0]
    return {"scanned"}


def loaded(trial, name, booking, request):
    model = trial.model
    _require(booking.legs or not booking.scanned_delivery, NothingNew)
    at = _some_leg(trial, booking, request)
    _require(not booking.has_scan(at, is_loading=True), NothingNew)
    _require(model.loads_at(booking.legs[at]) <= model.now + _EARLIEST_LOADING_MIN)
    _require(not at or booking.has_scan(at - 1, is_loading=False) or _could_be_off(model, booking, at - 1))
    booking.scanned_legs, booking.seen_at = at + 1, model.whereabouts(booking, booking.legs[:at])
    return {"scanned"}


def unloaded(trial, name, booking, request):
    """At its destination it is then delivered, and the time that staff took to scan it is no delay."""
    model, at = trial.model, _some_leg(trial, booking, request)
    _require(not booking.has_scan(at, is_loading=False), NothingNew)
    _require(_could_be_off(model, booking, at))
    booking.scanned_legs = booking.unloaded_legs = at + 1
    booking.off_at = model.now
    booking.seen_at = model.whereabouts(booking, booking.legs[: at + 1])
    if booking.seen_at == booking.ends[1] and not booking.is_stranded:
        booking.scanned_delivery = min(model.now, model.arrival(booking))
    return {"scanned"}


def delivered(trial, name, booking, request):
    model = trial.model
    _require(not booking.is_stranded)
    _require(not booking.is_handed_over, NothingNew)
    _require(booking.ready <= model.now)
    _require(_could_be_off(model, booking, len(booking.legs) - 1))
    booking.deliver(model.now)
    return {"scanned"}


def no_show(trial, name, booking, request):
    _require(not booking.seen_at)
    trial.model.give_up(booking)
    return {"no_show"}


def missed_loading(trial, name, booking, request):
    """A second one names its leg, or it might be taken for a repeat."""
    model, at = trial.model, max(trial.model.begun(booking), 1) - 1
    if any(each.kind == "missed_loading" for each in trial.events.get(name, ())) and booking.legs:
        request["leg"] = at + 1
    elif booking.scanned_legs or not booking.legs:
        return None
    _require(not (booking.is_stranded or booking.has_scan(at, is_loading=True)))
    booking.not_before = max(booking.not_before, model.loads_at(booking.legs[at]) + 1)
    trial.begun[name] = at
    return {"rerouted", "stranded"}


def lose(trial, name, booking, request):
    _require(not booking.lost, NothingNew)
    _require(not booking.is_handed_over and (booking.seen_at or booking.ready <= trial.model.now))
    booking.take_off_trains()
    booking.cancelled = booking.lost = True
    return {"cancelled"}


def delivered_by_other_means(trial, name, booking, request):
    _require(not booking.by_other_means, NothingNew)
    _require(not booking.is_handed_over and booking.ready <= trial.model.now)
    trial.note({"stranded freight settled": booking.is_stranded})
    booking.take_off_trains()
    booking.by_other_means = True
    booking.deliver(trial.model.now)
    return {"scanned"}


def found(trial, name, booking, request):
    """At any station but the one where it was last seen, unless it has been delivered there."""
    model, (origin, destination) = trial.model, booking.ends
    station = request["station"]
    _require(not (booking.scanned_delivery and station == destination), NothingNew)
    _require(not booking.is_handed_over)
    _require(
        booking.ready <= model.now or (station != destination and (booking.seen_at or station == origin))
    )
    stops = [model.whereabouts(booking, booking.legs[:count]) for count in range(len(booking.legs) + 1)]
    ridden = stops.index(station) if station in stops else None
    stranded_since = booking.stranded_since
    trial.note({"lost freight found": booking.lost, "found past its destination": station > destination})
    if station == destination:
        if booking.is_stranded or not (booking.legs and _has_left(model, booking.legs[-1])):
            booking.take_off_trains(found=(station, model.now))
        booking.deliver(model.now)
        return {"scanned"}
    if (
        ridden is not None
        and not booking.lost
        and (
            not ridden
            or model.arrives(booking.legs[ridden - 1]) <= model.now
            or booking.has_scan(ridden - 1, is_loading=False)
        )
    ):
        booking.scanned_legs = booking.unloaded_legs = trial.begun[name] = ridden
        booking.scanned_delivery, booking.off_at = None, model.now
    else:
        ahead, trial.begun[name] = booking.legs[ridden:] if ridden else (), 0
        booking.take_off_trains(found=None if station == origin else (station, model.now))
        booking.legs, booking.stranded_since = ahead, stranded_since
        trial.seen["found off its itinerary"] += 1
    booking.seen_at = station
    return _MOVES


def undo(trial, name, booking, request):
    """What a scan has left as it was stays as it now is. If nothing has happened since, all is as before."""
    model = trial.model
    standing = [each for each in trial.events[name] if not each.undone and each.kind != "undo"]
    _require(standing)
    wrong, before = standing[-1], standing[-1].before
    _require(not booking.cancelled or wrong.kind in ("no_show", "lost"))
    was_delivered = before.scanned_delivery and not booking.scanned_delivery
    if wrong.changed_way or booking.found != before.found or was_delivered:
        _require(trial.amended.get(name, 0) < wrong.writes)
        vars(booking).update(vars(before))
    else:
        kept = [
            new[:2] == old[:2]
            for new, old in zip(booking.legs, before.legs[: before.scanned_legs], strict=False)
        ]
        booking.scanned_legs, booking.unloaded_legs = sum(kept), min(sum(kept), before.unloaded_legs)
        booking.scanned_delivery, booking.seen_at = before.scanned_delivery, before.seen_at
        booking.off_at = before.off_at
    wrong.undone = True
    trial.seen[f"{wrong.kind} undone"] += 1
    known = [leg for leg in booking.legs if leg.run in model.runs]
    trial.begun[name] = max(booking.scanned_legs, sum(model.loads_at(leg) < model.now for leg in known))
    if wrong.writes == len(trial.written) and not trial.written[-1][-1].rescued:
        trial.afterwards.append(lambda: _check_same_way(booking, before))
    return {"cancelled"} if booking.lost else _MOVES


def _check_same_way(booking, before):
    assert _way(booking) == _way(before)


KINDS = [
    received,
    loaded,
    unloaded,
    delivered,
    no_show,
    missed_loading,
    found,
    delivered_by_other_means,
    lose,
]
