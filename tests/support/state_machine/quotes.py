"""Checks of quotes against the model's list of itineraries."""

import pytest

from railexpress_client import v1
from support.references.plain_ledger import DAY, PlainBooking, calls_of
from support.servers.ledgers import word
from support.state_machine.messages import legs_of, minute_of


def check_quote(trial, quote, booking, unsold):
    allowed = [] if unsold else trial.model.itineraries(booking, None)
    assert bool(quote.offers) == bool(allowed), quote
    for offer in quote.offers:
        assert legs_of(offer) in allowed
        terms = offer.charge, minute_of(quote.due)
        assert terms == (pytest.approx(booking.charge), booking.due), f"not quoted on {booking.tariff}"
        assert offer.late == (minute_of(offer.arrival) > booking.due)
        if offer.HasField("appraisal") and trial.has_rules:
            worked, cost = trial.model.worked(), trial.model.fixed_cost
            opening = cost(worked | calls_of(legs_of(offer))) - cost(worked)
            assert offer.appraisal.fixed_cost == opening
            trial.seen[f"offer that opens {'something' if opening else 'nothing'}"] += 1


def check_tariffs(trial):
    for day in range(trial.model.today, trial.model.last_day + 1):
        booking = PlainBooking("AB", 1, day * DAY, trial.model.tariffs[day])
        check_quote(trial, trial.quote(booking, booking.ready), booking, None)


def check_short_rides(trial):
    """Quotes for single sections with no time to spare, mostly from calls that others compete with."""
    model = trial.model
    calls, worked = (
        [(name, stop) for name, run in model.runs.items() for stop in range(run.last)],
        model.worked(),
    )
    ahead = [call for call in calls if model.now <= model.window(call).start < (model.last_day + 1) * DAY]
    contested = [call for call in ahead if model.rivals(call, worked - {call})]
    for name, stop in [trial.random.choice(each) for each in (ahead, contested, contested) if each]:
        run = model.runs[name]
        ready, ends = run.loading(stop), run.stations[stop : stop + 2]
        tariff = model.tariffs[ready // DAY]
        if not tariff.refusal(ends, ready):
            booking = PlainBooking(ends, 1, ready, tariff, deadline=run.arrival[stop + 1])
            booking.cold_kg = 10 * tariff.has_cold_space
            quote = trial.quote(booking, ready)
            check_quote(trial, quote, booking, None)
            trial.seen[f"refused as {word(v1.RefusalReason, quote.refusal.reason)}"] += not quote.offers
