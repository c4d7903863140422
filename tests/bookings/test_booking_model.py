"""The ledger against a plain model of its rules, by the random steps of `support.state_machine`.

`RAILEXPRESS_EXAMPLES=5` takes five times as many steps, with other seeds.
"""

from collections import Counter

from support.examples import TIMES
from support.servers.ledgers import word
from support.state_machine.replicas import two_replicas
from support.state_machine.steps import WEIGHTS, take_steps
from support.state_machine.trial import Trial

from railexpress_client import v1

STEPS_PER_SEED, MOST_SEEDS = 150, 40
KINDS = [word(v1.BookingChangeKind, number) for number in v1.BookingChangeKind.values() if number]
SITUATIONS = """
order with named legs, order without legs, order accepted late, order past the cut-off, order with no way,
backdated order, order that only a later publication connects, amendment of weight, amendment within the day,
amendment to another tariff, amendment under a newer tariff, backdated amendment, amendment refused,
amendment denied, cancel refused, event loaded, event delivered, event no_show, event missed_loading,
merged report, replacing report, report on a run under way, capacity above the timetable's, run cancelled,
report withdrawn, later days kept, later days removed, later effective date, day without trains, line closed,
station closed, station dropped, bookings retired, stranded on the way, stranded through retirement,
rescued after two days, rescued into freed room, own loading kept inside the notice,
hold over the limit, hold amended, hold cancelled, hold moved, hold ended by its loading, confirmed too late,
reference of a hold used again, statement with a penalty,
charge of its own weight break, charge of a heavier break, minimum charge,
duplicate snapshot, stale snapshot, snapshot repeated after a publication, skipped stop, trip cancelled,
trip restored, trip no longer listed before its start, trip no longer listed on its way, change that waits,
feed on a reported run, report on a run that the feed has, closure reported, crews reported, closure
withdrawn, crews withdrawn, everything withdrawn, booking moved by closure, booking moved by crews, station
update from the past, dry run of a station update, selected by date, selected by station, selected by train,
selected by service_date, selected by late, selected by slack_below, selected by state, risk stranded, risk
late, risk at_risk, station list with a transfer,
selected by presumed, selected by lost, event received, event unloaded, event found, event lost, event undo,
event delivered_by_other_means, impossible event, event that says nothing new, stranded freight settled,
lost freight found, found past its destination, found off its itinerary, received undone, loaded undone,
unloaded undone, delivered undone, no_show undone, missed_loading undone, found undone, lost undone,
delivered_by_other_means undone, freight under way moved by snapshot,
freight under way moved by station_update, unloaded for lack of another stop
"""
# Its trains keep their names. Those that do not have seeded runs of their own, in renamed_trains/.
EXPECTED = {*(step.__name__ for step in WEIGHTS), *KINDS, *" ".join(SITUATIONS.split()).split(", ")}
EXPECTED -= {"renamed"}
UNDER_WORKING_RULES = {
    *("refused as station_closed", "refused as no_crew", "refused as dimension_full"),
    *(
        "offer that opens something",
        "offer that opens nothing",
    ),
    *("rules that differ between days", "rerouted", "stranded"),
}


def occurrences(url, tokens, first_seed, least_steps, expected, **variant):
    """The ledger's own choices steer a trial, so this takes further seeds until everything has occurred."""
    seen, ledgers = Counter(), []
    with two_replicas(url, tokens) as sites:
        for number in range(MOST_SEEDS * TIMES):
            trial = Trial(sites, first_seed + number + 1000 * (TIMES - 1), seen, **variant)
            print(trial.ledger)
            take_steps(trial, STEPS_PER_SEED)
            steps = sum(seen[step.__name__] for step in WEIGHTS)
            if steps >= least_steps * TIMES and (+seen).keys() >= expected:
                break
            # The gauges add up all ledgers at every step. One other is enough to show that.
            if ledgers:
                ledgers.pop().delete_ledger(force=True)
            ledgers.append(trial.desk())
    return set(+seen)


def test_the_ledger_does_as_the_model_does(new_database, tmp_path):
    url = new_database()
    first_seed = 22 if url.startswith("sqlite") else 337  # From these, the rare situations come soon.
    assert not EXPECTED - occurrences(url, tmp_path / "tokens.toml", first_seed, 1600, EXPECTED)


def test_the_ledger_keeps_the_working_rules_as_the_model_does(tmp_path):
    url, tokens = f"sqlite:///{tmp_path / 'ledger.sqlite'}", tmp_path / "tokens.toml"
    assert (
        occurrences(url, tokens, 600, 300, UNDER_WORKING_RULES, with_working_rules=True)
        >= UNDER_WORKING_RULES
    )
