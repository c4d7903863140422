"""Takes random steps, with the checks that follow each."""

from collections import Counter

from support.references.plain_ledger import MOST_HELD_KG
from support.state_machine.change_log import check_unloadings, follow_log
from support.state_machine.contents import check_export, check_list, check_statements
from support.state_machine.events import event, undo_event
from support.state_machine.lists import check_filters, check_overview, check_risks, check_station_list
from support.state_machine.orders import amend, book, cancel, confirm
from support.state_machine.publications import publish
from support.state_machine.quotes import check_short_rides, check_tariffs
from support.state_machine.replicas import gauges
from support.state_machine.reports import break_itinerary, report
from support.state_machine.snapshots import old_snapshot, snapshot, withdraw_feed
from support.state_machine.stations import station_update
from support.state_machine.upkeep import repeat, replan, restart, wait

WEIGHTS = {book: 30, amend: 16, cancel: 5, event: 20, report: 12, break_itinerary: 8, publish: 7}
WEIGHTS |= {replan: 4, repeat: 2, wait: 16, restart: 2, confirm: 5}
WEIGHTS |= {snapshot: 14, old_snapshot: 3, withdraw_feed: 1, station_update: 10, undo_event: 6}


def take_steps(trial, count):
    take(trial, publish)
    trial.desk().set_policy(max_held_kg=MOST_HELD_KG)
    for step in trial.random.choices(list(WEIGHTS), list(WEIGHTS.values()), k=count):
        take(trial, step)
        while trial.model.last_day <= trial.model.today:
            take(trial, publish)
        if step is wait:
            take(trial, trial.pick(break_itinerary, break_itinerary, event, snapshot, station_update))
        if step is event and trial.pick(True, False, False):
            take(trial, trial.pick(event, undo_event))
        if trial.in_the_way() and trial.pick(True, False):
            take(trial, trial.pick(amend, cancel))
    check_statements(trial)


def take(trial, step):
    model, calls = trial.model, len(trial.written)
    trial.begin_step()
    step(trial)
    if len(trial.written) > calls:
        trial.seen[step.__name__] += 1
        model.offered_from = max(0 if trial.tries_all else model.offered_from, model.now + trial.notice)
    elif not (step in (repeat, restart) or trial.has_tried):
        return
    changed = follow_log(trial, step.__name__)
    for check in trial.afterwards:
        check()
    model.check()
    if step in (report, snapshot, station_update):
        check_unloadings(trial)
    check_list(trial)
    if changed or step in (publish, report, wait, snapshot, withdraw_feed, station_update):
        check_export(trial)
    if step is wait:
        check_statements(trial)
    if step is publish:
        check_tariffs(trial)
    if step in ((book, report, publish, station_update) if trial.has_rules else (station_update,)):
        check_short_rides(trial)
    trial.pick(check_filters, check_filters, check_risks, check_station_list, check_overview)(trial)
    states = Counter(map(model.state, model.live.values()))
    assert gauges(trial.pick(*trial.sites).server) == trial.other_ledgers + states
