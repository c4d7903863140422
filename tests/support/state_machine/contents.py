"""Compares the ledger's bookings, statements and exports with the model's."""

import re

import pytest

from railexpress_client import v1
from support.servers.ledgers import word
from support.state_machine.messages import date_of, legs_of, minute_of

BY_THE_CLOCK = "state", "bill", "slack", "slack_leg", "presumed", "progress"
"""The fields of a booking that change with no entry in the log."""


def check_list(trial):
    listed = trial.reader(trial.pick("operator", "customer")).everything()
    assert [each.reference for each in listed] == list(trial.model.bookings)
    for found in listed:
        check_booking(trial, found, trial.model.bookings[found.reference])
        for message in (found, trial.read[found.reference]):
            for field in BY_THE_CLOCK:
                message.ClearField(field)
        assert trial.read[found.reference] == found


def check_booking(trial, found, booking):
    model, name = trial.model, found.reference
    assert (word(v1.BookingState, found.state), legs_of(found)) == (model.state(booking), booking.legs), name
    assert (found.chargeable_kg, found.charge) == (booking.kg, pytest.approx(booking.charge)), name
    times = map(minute_of, (found.shipment.ready, found.shipment.due, found.promised))
    assert list(times) == [booking.ready, booking.due, booking.promised], name
    assert minute_of(found.expire_time) == model.expires(booking), name
    assert found.lateness.seconds / 60 == model.lateness(booking), name
    assert (found.presumed, found.last_seen.station) == (model.is_presumed(booking), booking.seen_at), name
    assert (found.lost, found.delivered_by_other_means) == (booking.lost, booking.by_other_means), name
    assert (found.found.station, minute_of(found.found.time)) == (booking.found or ("", None)), name
    if booking.retired or booking.cancelled:
        return
    slack, _, leg = model.slack(booking) or (0, 0, 0)
    assert (found.slack.seconds / 60, found.slack_leg) == (slack, leg), name
    for message, leg in zip(found.legs, booking.legs, strict=True):
        times = map(minute_of, (message.loading_start, message.departure, message.arrival))
        assert list(times) == [model.loads_at(leg), model.departs(leg), model.arrives(leg)], name
    for at, (progress, leg) in enumerate(zip(found.progress, booking.legs, strict=True)):
        has_passed = model.arrives(leg) <= model.now, model.loads_at(leg) < model.now
        for is_loading, evidence in enumerate((progress.unloading, progress.loading)):
            by_clock = "presumed" if has_passed[is_loading] else "pending"
            assert word(v1.Evidence, evidence) == (
                "seen" if booking.has_scan(at, is_loading) else by_clock
            ), name
    stranded = booking.is_stranded
    assert minute_of(found.arrival) == (None if stranded else model.arrival(booking)), name
    assert found.stranded_at == (model.whereabouts(booking, booking.legs) if stranded else ""), name


def check_statements(trial):
    """Two statements, of which the second begins where the first ends, have each booking once."""
    model, lines = trial.model, []
    middle = trial.random.randint(0, model.today)
    for first, last in ((-1, middle), (middle + 1, 99)):
        dates = {"first_date": str(date_of(first)), "last_date": str(date_of(last))}
        statement = trial.reader("customer").get_statement(page_size=1000, **dates)
        owed = [model.owed(model.bookings[each.reference]) for each in statement.bookings]
        assert [each.bill.amount for each in statement.bookings] == pytest.approx(owed)
        assert statement.total == pytest.approx(sum(owed))
        lines += statement.bookings
    firm = [name for name, each in model.bookings.items() if not each.held_until]
    assert sorted(each.reference for each in lines) == sorted(firm)
    trial.note({"statement with a penalty": any(each.bill.delay_penalty for each in lines)})


def unplaced(export):
    """A booking that was cancelled while its station was dropped may have been restored by an undo."""
    warnings = (each for each in export.evaluation.warnings if "no longer published" in each)
    return re.findall(r"\bs\d+", " ".join(warnings))


def check_export(trial):
    export = trial.reader().export_plan()
    live = {name: each for name, each in trial.model.live.items() if not each.held_until}
    live = {name: each for name, each in live.items() if each.legs or each.is_stranded}
    for name in unplaced(export):
        assert live[name].is_stranded
        assert set(live.pop(name).ends) - set("ABCD")
    stranded = {name for name, each in live.items() if each.is_stranded}
    planned = {each.id: [legs_of(part) for part in each.parts] for each in export.evaluation.plan.shipments}
    assert planned == {name: [] if name in stranded else [each.legs] for name, each in live.items()}
    assert not export.evaluation.violations
    revenue = sum(each.charge for name, each in live.items() if name not in stranded)
    assert export.evaluation.totals.revenue == pytest.approx(revenue)
    to_unload = {each.reference: legs_of(each) for each in export.stranded}
    assert to_unload == {name: live[name].legs for name in stranded if live[name].legs}
    assert export.HasField("since") == any(each.retired for each in trial.model.bookings.values())
