"""Checks each entry of the change log, and lets the model follow the itineraries in it."""

from itertools import takewhile

from railexpress_client import v1
from support.references.plain_ledger import RESCUE_NOTICE_MIN
from support.servers.ledgers import word
from support.state_machine.messages import legs_of, minute_of


def follow_log(trial, step):
    """True if it has new entries. The step's own write comes first, and then that of any expiries."""
    page = trial.reader().list_changes(cursor=trial.cursor, page_size=1000)
    trial.cursor, entries = page.next_cursor, [each.booking for each in page.changes]
    expired = v1.BookingChangeKind.BOOKING_CHANGE_KIND_EXPIRED
    changed = {each.reference: each for each in takewhile(lambda each: each.last_change != expired, entries)}
    assert changed.keys() >= trial.own.keys()
    if hasattr(trial.answer, "differences"):
        assert {each.booking.reference: each.booking for each in trial.answer.differences} == changed
    if hasattr(trial.answer, "rescued"):
        rescued = {each.booking.reference: each.booking for each in trial.answer.rescued}
        assert rescued == {name: each for name, each in changed.items() if name not in trial.own}
    for found in entries:
        name = found.reference
        kind, booking = word(v1.BookingChangeKind, found.last_change), trial.model.bookings[name]
        print(" ", name, kind, legs_of(found))
        assert found.version == (trial.read[name].version if name in trial.read else 0) + 1
        trial.read[name] = found
        trial.seen[kind] += 1
        if kind == "expired":
            assert not booking.cancelled
            assert trial.model.expires(booking) <= trial.model.now
            trial.note({"hold ended by its loading": trial.model.expires(booking) < booking.held_until})
            trial.model.give_up(booking)
            trial.own, trial.movable, trial.notice = {}, set(), min(trial.notice, RESCUE_NOTICE_MIN)
        elif name in trial.own:
            assert kind in trial.own[name]
        elif step == "replan" and not booking.is_stranded:
            assert (kind, name in trial.movable) == ("replanned", True)
        elif name in trial.hastened:
            assert (kind, minute_of(found.arrival) < trial.hastened[name]) == ("rerouted", True)
        else:
            assert kind in ("retimed", "rerouted", "stranded")
            assert kind == "retimed" or name not in trial.unharmed, f"{name} is moved needlessly"
            is_excused = kind == "retimed" and booking.scanned_delivery and lacks_room(trial.model, booking)
            assert name in trial.movable or (trial.answer and booking.is_stranded) or is_excused
        if booking.scanned_delivery and booking.legs and not found.legs:
            assert lacks_room(trial.model, booking), f"{name} has lost its legs"
            booking.take_off_trains(found=(booking.ends[1], booking.scanned_delivery))
            booking.deliver(booking.found[1])
        if kind in ("retimed", "rerouted", "stranded", "replanned"):
            move(trial, step, name, kind, found)
    return bool(entries)


def lacks_room(model, booking):
    """Freight that was scanned as delivered may. It may then give up its legs, or get other waivers."""
    if any(leg.run not in model.runs for leg in booking.legs):
        return True
    load = model.loads(model.live.values())
    sections = (each for leg in booking.legs for each in leg.sections)
    return any(load[name, section] > model.runs[name].capacity(section) for name, section in sections)


def move(trial, step, name, kind, found):
    """Takes the ledger's choice of legs, which the model's `check` then holds to the rules."""
    model, legs = trial.model, legs_of(found)
    booking, begun = model.bookings[name], trial.begun[name]
    if kind == "retimed":
        assert legs == booking.legs
        return
    if kind == "replanned":
        promised = min(booking.promised, booking.named_arrival or booking.promised)
        assert model.arrives(legs[-1]) <= max(promised, model.arrival(booking))
        assert model.loads_at(legs[0]) >= (model.expires(booking) or 0), f"the hold {name} is cut short"
    for number, leg in enumerate(legs):
        was_its_own = number < len(booking.legs) and leg[:2] == booking.legs[number][:2]
        if not (was_its_own and number < begun):
            assert model.loads_at(leg) >= max(
                model.now, booking.not_before, model.there_from(booking, legs[:number])
            )
            assert model.arrives(legs[-1]) <= (booking.deadline or model.arrives(legs[-1]))
            if model.loads_at(leg) < model.now + trial.notice:
                assert was_its_own, f"{name} is moved to a loading inside the notice"
                trial.seen["own loading kept inside the notice"] += 1
    trial.note(
        {
            f"freight under way moved by {step}": begun and step in ("snapshot", "station_update"),
            "hold moved": booking.held_until,
            "stranded on the way": kind == "stranded" and legs,
            "rescued after two days": kind == "rerouted" and trial.has_waited_two_days(booking),
            "rescued into freed room": name not in trial.own and step in ("cancel", "amend", "event", "wait"),
        }
    )
    kept = [new[:2] == old[:2] for new, old in zip(legs, booking.legs[: booking.scanned_legs], strict=False)]
    booking.legs, booking.scanned_legs, booking.unloaded_legs = (
        legs,
        sum(kept),
        min(sum(kept), booking.unloaded_legs),
    )
    booking.stranded_since = (booking.stranded_since or model.now) if kind == "stranded" else None


def check_unloadings(trial):
    """Freight that is aboard comes off at a closed or skipped stop only if it can reach no other."""
    model = trial.model
    for name in model.forced_off() - trial.forced_off:
        booking = model.bookings[name]
        _, workable = model.endings(name, booking.legs[: model.begun(booking)])
        assert not workable, f"{name} is unloaded where it cannot be, but may take {workable[0]}"
        trial.seen["unloaded for lack of another stop"] += 1
