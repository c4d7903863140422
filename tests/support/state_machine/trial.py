"""What the steps of one seed share: the model, the random numbers, and the calls made so far."""

import random

from support.references.plain_ledger import DAY, RESCUE_NOTICE_MIN, PlainLedger, calls_of
from support.servers.ledgers import Desk
from support.servers.serving import call_error
from support.state_machine.messages import CUSTOMER, DAWN, STOPS, shipment_message
from support.state_machine.replicas import gauges
from support.state_machine.snapshots import Feed

WITH_DRY_RUNS = "report_disruption", "report_station_disruption", "apply_trip_updates", "record_event"


class Trial:
    """A step puts into `own` the kinds of change that it may log for the booking that it is about, and into
    `movable` the other bookings that it may move. Of those, the `unharmed` may only be retimed. Those that
    are to be `hastened` may move only to arrive earlier. Any write may move stranded ones, and one that
    `tries_all` must, if they have a way on. The checks in `afterwards` run once the model has followed the
    log.

    By reference, `events` has each booking's events, and `amended` the number of the write that last amended
    it.
    """

    def __init__(self, sites, seed, seen, with_working_rules=False):
        self.has_rules = with_working_rules
        self.sites, self.random, self.seen = sites, random.Random(seed), seen
        self.model, self.ledger = PlainLedger(DAWN), f"seed {seed}"
        self.written, self.cursor, self.read, self.without_line = [], "", {}, []
        self.other_ledgers, self.feed, self.events, self.amended = gauges(sites[0].server), Feed(), {}, {}

    def begin_step(self):
        self.own, self.movable, self.hastened, self.notice = {}, set(), {}, RESCUE_NOTICE_MIN
        self.answer, self.tries_all, self.has_tried, self.afterwards = None, False, False, []
        self.unharmed, self.forced_off = set(), self.model.forced_off()
        self.begun = {name: self.model.begun(each) for name, each in self.model.live.items()}

    def pick(self, *choices):
        return self.random.choice(choices)

    def pick_rule(self, otherwise, *choices):
        return self.pick(otherwise, *choices) if self.has_rules else otherwise

    def note(self, situations):
        self.seen.update(name for name, occurred in situations.items() if occurred)

    def desk(self, role="operator"):
        return Desk(self.pick(*self.sites).clients[role], self.ledger)

    def reader(self, role="operator"):
        """For the checks, which go over gRPC only after every tenth write."""
        site = self.pick(*self.sites)
        return Desk((site.direct if len(self.written) % 10 else site.clients)[role], self.ledger)

    def quote(self, booking, ready, role="operator"):
        return self.reader(role).quote(shipment=shipment_message("", booking, ready) | {"customer": CUSTOMER})

    def write(self, method, role="operator", **fields):
        """Some calls have a dry run first, which must give the same answer."""
        fields["idempotency_key"] = str(len(self.written))
        shown = {name: each for name, each in fields.items() if name not in ("network", "feed_message")}
        print(f"at {self.model.now}, {role}: {method}", shown)
        tried = (
            method in WITH_DRY_RUNS
            and self.pick(True, False, False, False)
            and self.try_out(method, **fields)
        )
        self.answer = getattr(self.desk(role), method)(**fields)
        assert not tried or tried == self.answer
        self.written.append((method, role, fields, self.answer))
        return self.answer

    def try_out(self, method, **fields):
        self.has_tried = True
        return getattr(self.desk(), method)(dry_run=True, **fields)

    def refused(self, code, method, role="operator", **fields):
        error = call_error(getattr(self.desk(role), method), **fields)
        assert error.code.name == code, (error, fields)

    def some_booking(self, *states):
        """Its name and itself, or None twice."""
        found = [each for each in self.model.live.items() if self.model.state(each[1]) in states]
        return self.pick(*found) if found else (None, None)

    def in_the_way(self):
        """The names and bookings that have the room which a stranded one needs."""
        model = self.model
        stranded = [name for name, each in model.live.items() if each.is_stranded]
        return [
            (name, booking)
            for name, booking in model.live.items()
            if model.state(booking) in ("held", "booked")
            and any(model.ways_on(each, without=name) for each in stranded)
        ]

    def some_notice(self):
        """Mostly None, for the server's own."""
        notice = self.pick(None, None, None, None, 0, 60)
        self.notice = self.notice if notice is None else notice
        return notice

    def some_ready_time(self):
        model = self.model
        ready = model.now + self.pick(-DAY, -200, -30, 0, 0, 45, 200, DAY - model.now % DAY - 30, DAY)
        return min(max(ready, 0), (model.last_day + 1) * DAY - 1)

    def let_move(self, runs):
        """The bookings on the runs that have changed, and those whose calls may no longer be workable."""
        model, self.movable = self.model, self.riders(runs)
        worked = {call for call in model.worked() if call[0] in model.runs}
        changed = {(run, stop) for run in runs & model.runs.keys() for stop in range(len(STOPS[run[0]]))}
        doubtful = {
            call
            for call in worked
            if not model.can_work(call, worked)
            or model.station(call) in model.runs[call[0]].no_freight
            or ((model.rules_at(call).crews or model.crews) and model.rivals(call, changed))
        }
        self.movable |= {name for name, each in model.live.items() if doubtful & calls_of(each.legs)}
        self.unharmed = {name for name in self.movable if model.is_unharmed(name, self.begun[name])}

    def next_to_load(self):
        """The bookings with a loading that is still to come or has just begun, the soonest first."""
        model = self.model
        loadings = ((model.loads_at(leg), name) for name, each in model.live.items() for leg in each.legs)
        return [model.bookings[name] for at, name in sorted(loadings) if at > model.now - 50]

    def riders(self, runs):
        return {name for name, each in self.model.live.items() if any(leg.run in runs for leg in each.legs)}

    def has_waited_two_days(self, booking):
        return booking.is_stranded and booking.stranded_since < self.model.now - 2 * DAY
