"""The steps that apply a GTFS-Realtime snapshot: a fresh one, the last one again, or a stale one."""

from dataclasses import replace
from typing import NamedTuple

from google.transit import gtfs_realtime_pb2 as gtfs

from support.references.plain_runs import PlainPrediction, PlainTrip
from support.state_machine.messages import date_of, moment

SETTLING_MIN, SMALL_MIN = 10, 2


class Sent(NamedTuple):
    stamp: int
    data: bytes
    trips: dict


class Feed:
    """`said` has its last word on each run, which the ledger may not have taken yet.

    `unsettled` has the time at which that word last differed from the ledger's, and `waiting` the time since
    which the same word has. The last snapshot `is_known` until a publication, after which it may say more.
    """

    def __init__(self):
        self.sent, self.is_known, self.said, self.unsettled, self.waiting = [], False, {}, {}, {}

    def carry_over(self, runs):
        self.is_known = False
        for by_run in (self.said, self.unsettled, self.waiting):
            for name in by_run.keys() - runs.keys():
                del by_run[name]


def snapshot(trial):
    """Most trips stay as they were. Those that change are mostly those which carry freight soonest."""
    model, feed, pick = trial.model, trial.feed, trial.pick
    near = [name for name, run in model.runs.items() if model.now - 30 < run.arrival[-1] < model.now + 2000]
    last = feed.sent[-1].trips if feed.sent else {}
    trips = {name: trip for name, trip in last.items() if name in near and pick(*[True] * 5, False)}
    urgent = [leg.run for each in trial.next_to_load()[:2] for leg in each.legs if leg.run in near]
    for _ in range(pick(1, 1, 2, 3) * bool(near)):
        name = pick(*pick(near, urgent or near, urgent or near, list(trips) or near))
        trips[name] = some_trip(trial, model.runs[name], trips.get(name))
    stamp = max(moment(model.now)["seconds"], feed.sent[-1].stamp + 1 if feed.sent else 0)
    send_fresh(trial, Sent(stamp, feed_message(trial, stamp, trips), trips))


def some_trip(trial, run, earlier):
    pick, stops = trial.pick, range(len(run.stations))
    if earlier and not earlier.cancelled and pick(True, False):
        return earlier._replace(delay=earlier.delay + pick(-2, -1, 1, 2))
    if pick(*[False] * 5, True):
        return PlainTrip(cancelled=True)
    ahead = [stop for stop in stops if run.departure[stop] >= trial.model.now - 20] or stops[-1:]
    stop, skipped = pick(ahead[0], *ahead), pick((), (), [pick(*ahead)], [pick(*ahead), stops[-1]])
    return PlainTrip(stop, pick(-4, 0, 3, 8, 25, 25, 120), frozenset(skipped) - {stop})


def feed_message(trial, stamp, trips):
    """It also has one trip that is added and one that is unknown."""
    message = gtfs.FeedMessage(header={"gtfs_realtime_version": "2.0", "timestamp": stamp})
    message.entity.add(id="a", trip_update={"trip": {"trip_id": "extra", "schedule_relationship": "NEW"}})
    message.entity.add(id="u", trip_update={"trip": {"trip_id": "T9"}})
    for (train, day), trip in trips.items():
        run, update = trial.model.runs[train, day], message.entity.add(id=f"{train} {day}").trip_update
        update.trip.trip_id, update.trip.start_date = train, f"{date_of(day):%Y%m%d}"
        if trip.cancelled:
            update.trip.schedule_relationship = update.trip.CANCELED
            continue
        for stop in sorted({trip.stop, *trip.skipped}):
            named = trial.pick({"stop_sequence": stop + 1}, {"stop_id": run.stations[stop]})
            if stop == trip.stop:
                arrival, departure = ({"delay": 60 * trip.delay} for _ in run.timetabled[stop])
                update.stop_time_update.add(
                    **named, arrival=arrival, departure=trial.pick(departure, None) if stop else departure
                )
            else:
                update.stop_time_update.add(**named, schedule_relationship="SKIPPED")
    return message.SerializeToString()


def old_snapshot(trial):
    """The last one again, or an earlier one."""
    feed = trial.feed
    if not feed.sent:
        return
    sent = trial.pick(*feed.sent[-2:])
    if sent is feed.sent[-1] and not feed.is_known:
        trial.seen["snapshot repeated after a publication"] += 1
        send_fresh(trial, sent)
        return
    answer = trial.write("apply_trip_updates", feed_message=sent.data)
    assert (answer.duplicate, answer.stale) == (sent is feed.sent[-1], sent is not feed.sent[-1])
    assert (answer.changed_runs, list(answer.differences)) == (0, [])
    trial.seen["duplicate snapshot" if answer.duplicate else "stale snapshot"] += 1
    take_changes(trial, {})


def withdraw_feed(trial):
    if not trial.feed.sent:
        trial.refused("NOT_FOUND", "apply_trip_updates", withdraw=True)
        return
    trial.write("apply_trip_updates", withdraw=True)
    trial.feed = Feed()
    take_changes(trial, {name: {replace(run, feed=None).feed} for name, run in trial.model.runs.items()})


def send_fresh(trial, sent):
    model, feed, allowed = trial.model, trial.feed, {}
    answer = trial.write("apply_trip_updates", feed_message=sent.data)
    matched = len(sent.trips.keys() & model.runs.keys())
    assert (answer.stale, answer.duplicate, answer.trips) == (False, False, len(sent.trips) + 2)
    if (
        min((model.runs[name].arrival[-1] for name in sent.trips if name in model.runs), default=0)
        > model.now - 1440
    ):
        assert (answer.matched, answer.added, answer.unknown) == (matched, 1, len(sent.trips) - matched + 1)
    for name in (feed.said.keys() | sent.trips.keys()) & model.runs.keys():
        run, trip = model.runs[name], sent.trips.get(name)
        earlier = feed.said.get(name, run.feed)
        feed.said[name] = new = run.predicted(earlier, trip, model.now)
        if new != earlier or new == run.feed:
            feed.waiting[name] = sent.stamp
        allowed[name] = {new, run.feed} if may_wait(feed, name, run.feed, new, sent.stamp) else {new}
        if sent.stamp - feed.unsettled.get(name, 0) < 60 * SETTLING_MIN:
            allowed[name].add(with_its_worse_part(run.feed, new))
        if run.feed != new or run.feed != earlier:
            feed.unsettled[name] = sent.stamp
        has_begun = run.departure[0] < model.now < run.arrival[-1]
        trial.note(
            {
                "trip no longer listed before its start": not trip and new != earlier,
                "trip no longer listed on its way": not trip and has_begun and any(new.delays),
                "skipped stop": new.barred - earlier.barred,
                "trip cancelled": trip and trip.cancelled and new != earlier,
                "trip restored": earlier.cancelled - new.cancelled,
                "feed on a reported run": run.is_reported and new != earlier,
            }
        )
    feed.sent, feed.is_known = [*(each for each in feed.sent if each is not sent), sent], True
    print(" ", sent.trips)
    assert answer.changed_runs == len(take_changes(trial, allowed))


def may_wait(feed, name, old, new, stamp):
    """A change that restricts nothing may wait for a time, if it is small or the run is unsettled."""
    if name not in feed.unsettled or not (new.barred <= old.barred and new.cancelled <= old.cancelled):
        return False
    moves = [abs(after - before) for before, after in zip(old.delays, new.delays, strict=True)]
    is_small = new[1:] == old[1:] and max(moves) <= SMALL_MIN
    since = feed.waiting[name] if is_small else min(feed.waiting[name], feed.unsettled[name])
    return stamp - since < 60 * SETTLING_MIN


def with_its_worse_part(old, new):
    """What an unsettled run may take of a large change for the worse. Any other change is left whole."""
    worse = PlainPrediction(
        tuple(map(max, old.delays, new.delays)), old.barred | new.barred, old.cancelled | new.cancelled
    )
    is_later = any(after - before > SMALL_MIN for before, after in zip(old.delays, new.delays, strict=True))
    return worse if is_later or worse[1:] != old[1:] else new


def take_changes(trial, allowed):
    """Takes the ledger's choice among the predictions that are allowed, and gives the runs that changed.

    The API does not show a prediction stop by stop, so this looks into a replica.
    """
    model, changed = trial.model, set()
    timetable = trial.pick(*trial.sites).server._bookings.ledgers.get(trial.ledger).state().timetable
    for name, run in model.runs.items():
        calls = timetable.index.calls(name[0], str(date_of(name[1])))
        if not calls or not (name in allowed or any(run.feed.delays) or any(run.feed[1:])):
            continue
        delays, barred, cancelled = (
            each[calls.start : calls.stop].ravel()
            for each in (timetable.feeds.delays, timetable.feeds.barred, timetable.feeds.cancelled)
        )
        found = PlainPrediction(
            tuple(delays.tolist()), *(frozenset(each.nonzero()[0].tolist()) for each in (barred, cancelled))
        )
        is_forgotten = run.planned[-2] < model.now - 1200 and found == replace(run, feed=None).feed
        assert is_forgotten or found in allowed.get(name, {run.feed}), name
        if is_forgotten:
            trial.feed.said.pop(name, None)
        trial.note({"change that waits": found != trial.feed.said.get(name, found)})
        if found != run.feed:
            model.runs[name] = replace(run, feed=found)
            changed.add(name)
    trial.let_move(changed)
    return changed
