"""The steps that record what staff have seen of a parcel."""

from support.state_machine.messages import CUSTOMER


def event(trial):
    """Staff scan freight only at about the time of its trains."""
    model, (name, booking) = trial.model, trial.some_booking("loaded")
    if not booking or trial.pick(True, False, False):
        name, booking = trial.some_booking("booked", "delivered")
    if not booking or booking.scanned_delivery:
        return
    leg = max(model.begun(booking), 1)
    possible = {
        "loaded": leg > booking.scanned_legs and model.loads_at(booking.legs[leg - 1]) < model.now + 30,
        "delivered": model.arrival(booking) < model.now + 45,
        "no_show": not booking.scanned_legs,
        "missed_loading": leg > booking.scanned_legs,
    }
    if not any(possible.values()):
        return
    kind = trial.pick(*filter(possible.get, possible))
    trial.seen[f"event {kind}"] += 1
    request = {"customer": CUSTOMER, "reference": name, "leg": leg if kind == "loaded" else None}
    trial.write("record_event", kind=f"EVENT_KIND_{kind.upper()}", **request)
    trial.own[name] = {"scanned"}
    if kind == "loaded":
        booking.scanned_legs = leg
    elif kind == "delivered":
        booking.scanned_legs, booking.scanned_delivery = len(booking.legs), model.now
    elif kind == "no_show":
        model.give_up(booking)
        trial.own[name] = {"no_show"}
    else:
        booking.not_before = max(booking.not_before, model.loads_at(booking.legs[leg - 1]) + 1)
        trial.begun[name], trial.own[name] = leg - 1, {"rerouted", "stranded"}
