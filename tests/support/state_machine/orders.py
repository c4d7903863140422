"""The steps that book, amend, cancel and confirm."""

from dataclasses import replace

from railexpress_client import v1
from support.references.plain_ledger import DAY, PlainBooking
from support.servers.ledgers import word
from support.state_machine.messages import (
    CUSTOMER,
    DAWN,
    duration,
    leg_messages,
    legs_of,
    moment,
    shipment_message,
)
from support.state_machine.quotes import check_quote


def book(trial):
    model, name, role = trial.model, f"s{len(trial.written)}", trial.pick("operator", "customer")
    ends = trial.pick("AB", "AC", "AC", "AD", "AD", "AE", "AE", "BC", "BD", "BE", "CD", "CE")
    stated, (_, rival) = trial.some_ready_time(), trial.some_booking("booked")
    if rival and model.today <= rival.ready // DAY <= model.last_day and trial.pick(True, False):
        ends, stated = rival.ends, rival.ready
    ready = max(stated, model.now) if role == "customer" else stated
    booking = PlainBooking(ends, trial.pick(10, 25, 40, 55, 60), ready, model.tariffs[ready // DAY])
    booking.deadline = trial.pick(None, None, ready + DAY)
    booking.must_carry = role == "operator" and trial.pick(True, False)
    booking.cold_kg = trial.pick_rule(0, 10, 20) * booking.tariff.has_cold_space
    holding = any(each.held_until for each in model.live.values())
    hold = trial.pick(*[None] * (3 if holding else 9), 20, 200, DAY)
    free = [other for other, each in model.bookings.items() if each.cancelled and each.held_until]
    name = trial.pick(name, name, name, *free[:1])
    freight = shipment_message(name, booking, stated)
    unsold = booking.tariff.refusal(ends, ready)
    if unsold == "not_offered":
        trial.refused("INVALID_ARGUMENT", "book", role, orders=[{"shipment": freight}])
        return
    check_quote(trial, trial.quote(booking, stated, role), booking, unsold)
    booking.promised, booking.held_until = booking.due, hold and model.now + hold
    conditions, allowed = some_conditions(trial, booking, name)
    order = {"shipment": freight, "hold": duration(hold), **conditions}
    result = trial.write("book", role, customer=CUSTOMER, orders=[order]).results[0]
    if accept(trial, result, name, booking, conditions, allowed):
        trial.own[name] = {"held" if hold else "booked"}
        model.bookings[name] = model.bookings.pop(name)
        if booking.tariff.card:
            trial.seen[booking.tariff.on_card(booking.kg)[1]] += 1
        trial.note(
            {
                "reference of a hold used again": name in free,
                "order with named legs": conditions["legs"],
                "order without legs": not conditions["legs"],
                "order accepted late": booking.promised > booking.due,
                "backdated order": stated < ready,
                "order that only a later publication connects": booking.tariff in trial.without_line
                and ends[0] <= "B" < ends[1],
            }
        )
    else:
        trial.seen["order past the cut-off" if unsold else "order with no way"] += 1


def some_conditions(trial, booking, name):
    """The legs and latest arrival of an order or amendment, and the itineraries that it may then get."""
    model, latest = trial.model, trial.pick(None, *[booking.promised + 2 * DAY] * 2)
    allowed = model.itineraries(booking, name, latest or booking.promised)
    soonest = sorted(
        model.itineraries(replace(booking, kg=1), name), key=lambda each: model.arrives(each[-1])
    )
    named = trial.pick(*soonest[:6]) if soonest and trial.pick(True, False) else ()
    if named:
        allowed = [named] if named in allowed else []
    elif booking.legs in allowed:
        allowed = [booking.legs]
    return {"legs": leg_messages(named), "latest_arrival": moment(latest)}, allowed


def accept(trial, result, name, booking, conditions, allowed, unsold=None):
    """Checks the answer to an order or amendment. True if the model now has this booking."""
    unsold = booking.tariff.refusal(booking.ends, booking.ready) or unsold
    if not unsold and trial.model.is_over_hold_limit(booking, name):
        unsold = "hold_limit"
        trial.seen["hold over the limit"] += 1
    if result.HasField("refusal"):
        reason = word(v1.RefusalReason, result.refusal.reason)
        assert reason == unsold if unsold else not allowed and reason != "past_cutoff", result.refusal
        return False
    legs = legs_of(result.booking)
    assert not unsold
    assert legs in allowed
    arrival = trial.model.arrives(legs[-1])
    if conditions["legs"] or legs != booking.legs:
        booking.named_arrival = arrival if conditions["legs"] else None
    booking.legs, booking.promised, booking.stranded_since = legs, max(booking.promised, arrival), None
    trial.model.bookings[name] = booking
    return True


def amend(trial):
    model, in_the_way = trial.model, trial.in_the_way()
    states = trial.pick(["booked"], ["held", "booked"], ["held", "booked", "stranded"])
    name, old = trial.pick(*in_the_way) if in_the_way else trial.some_booking(*states)
    if not old:
        return
    role, kg, stated = trial.pick("operator", "customer"), old.kg, old.ready
    request = {"customer": CUSTOMER, "reference": name}
    if in_the_way or trial.pick(True, False, False, False):
        request["weight_kg"] = kg = 1 if in_the_way else trial.random.randint(10, 90)
    elif role == "customer" and (old.must_carry or trial.pick(True, False)):
        kg, stated = (kg + 1, stated) if old.must_carry else (kg, model.now - 45)
        request |= {"weight_kg": kg, "ready": moment(stated)}
    else:
        same_day = old.ready - old.ready % DAY + trial.random.randrange(0, 900, 30)
        other_day = min(trial.pick(model.today, old.ready // DAY + 1), model.last_day) * DAY + DAWN
        stated = trial.pick(same_day, other_day, trial.some_ready_time())
        request["ready"] = moment(stated)
    ready = max(stated, model.now) if role == "customer" and stated != old.ready else stated
    if role == "customer" and old.must_carry and kg > old.kg:
        trial.seen["amendment denied"] += 1
        trial.refused("PERMISSION_DENIED", "amend", role, **request)
        return
    if old.is_stranded and (old.legs or old.found):
        trial.refused("FAILED_PRECONDITION", "amend", role, **request)
        return
    new = model.amended(old, kg, ready)
    conditions, allowed = some_conditions(trial, new, name)
    adds_late = role == "customer" and kg > old.kg and ready < model.now
    unsold = adds_late and model.amended(old, kg, model.now).tariff.refusal(old.ends, model.now)
    answer = trial.write("amend", role, **request, **conditions)
    if not accept(trial, answer, name, new, conditions, allowed, unsold):
        trial.seen["amendment refused"] += 1
        return
    trial.own[name], trial.amended[name] = {"amended"}, len(trial.written)
    trial.note(
        {
            "hold amended": old.held_until,
            "amendment of weight": kg != old.kg,
            "amendment within the day": ready != old.ready and ready // DAY == old.ready // DAY,
            "amendment to another tariff": new.tariff.rate != old.tariff.rate,
            "amendment under a newer tariff": model.tariffs.get(ready // DAY, new.tariff) != new.tariff,
            "backdated amendment": stated < ready,
        }
    )


def cancel(trial):
    model, states = (
        trial.model,
        trial.pick(["held", "booked"], ["held", "booked", "loaded", "delivered", "stranded"]),
    )
    name, booking = trial.pick(*trial.in_the_way() or [trial.some_booking(*states)])
    if not booking:
        return
    state, request = model.state(booking), {"customer": CUSTOMER, "reference": name}
    aboard = (
        state == "stranded"
        and booking.legs[booking.unloaded_legs :]
        and model.arrives(booking.legs[-1]) > model.now
    )
    if aboard or state in ("loaded", "delivered"):
        trial.seen["cancel refused"] += 1
        trial.refused("FAILED_PRECONDITION", "cancel", **request)
    else:
        trial.write("cancel", trial.pick("operator", "customer"), **request)
        model.give_up(booking)
        trial.own[name] = {"cancelled"}
        trial.note({"hold cancelled": booking.held_until})


def confirm(trial):
    """Mostly a hold that stands, and otherwise one that has ended or any other booking."""
    bookings = trial.model.bookings
    ever_held = [name for name, each in bookings.items() if each.held_until]
    held = [name for name in ever_held if not bookings[name].cancelled]
    if not bookings:
        return
    name = trial.pick(*trial.pick(held, held, ever_held[-2:], bookings) or ever_held or bookings)
    role, request = trial.pick("operator", "customer"), {"customer": CUSTOMER, "reference": name}
    if bookings[name].cancelled:
        trial.refused("FAILED_PRECONDITION", "confirm", role, **request)
        trial.note(
            {"confirmed too late": word(v1.BookingChangeKind, trial.read[name].last_change) == "expired"}
        )
        return
    trial.write("confirm", role, **request)
    if name in held:
        bookings[name].held_until, trial.own[name] = None, {"confirmed"}
