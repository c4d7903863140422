"""The rules of a ledger once more, in plain Python. It imports nothing of the product.

Stations lie on one line, and times are minutes from 00:00 of day 0. The model works out tariffs, runs and
free room for itself. It chooses no itinerary: it lists all that are allowed, and checks the one it is given.
"""

from collections import Counter
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from math import inf
from typing import NamedTuple

DAY = 1440
KM = {"A": 0, "B": 100, "C": 250, "D": 300, "E": 420}
TRANSFER_MIN, MOST_LEGS, RESCUE_NOTICE_MIN = 30, 2, 10
EARLIEST_ARRIVAL_MIN = 15
MOST_HELD_KG, CRITICAL_DELAY_MIN, PENALTY_RATIO = 120, 100, 0.5


class PlainRules(NamedTuple):
    """The working rules of every station. `closed` has a station, and the minutes of each day when it is."""

    crews: int | None = None
    lead: int = 0
    cost_per_stop: int = 0
    cost_per_day: int = 0
    closed: tuple = ("", range(0))


class PlainTariff(NamedTuple):
    """The promise counts from the ready time, or `by_clock` from 00:00 of the ready date.

    The customer's rate `card` has each weight break's least weight, its rate per kg and its minimum charge.
    """

    rate: float
    cutoff: int
    promise: int
    by_clock: bool
    stations: frozenset
    has_cold_space: bool = False
    card: tuple = ()

    def on_card(self, kg):
        """The charge, and the rule that sets it."""
        _, rate, minimum = max(each for each in self.card if each[0] <= kg)
        heavier = [max(start * rate, minimum) for start, rate, minimum in self.card if start > kg]
        own = kg * rate, "charge of its own weight break"
        capped = min([own, *((each, "charge of a heavier break") for each in heavier)])
        return max(capped, (minimum, "minimum charge"))

    def refusal(self, ends, ready):
        if not self.stations.issuperset(ends):
            return "not_offered"
        return "past_cutoff" if ready % DAY > self.cutoff else None

    def due(self, ready):
        return ready - ready % DAY * self.by_clock + self.promise


class PlainLeg(NamedTuple):
    """A run is named by its train and its day."""

    run: tuple
    board: int
    alight: int

    @property
    def sections(self):
        return [(self.run, section) for section in range(self.board, self.alight)]


def calls_of(legs):
    """Those that they work, each as its run and its stop."""
    return {(leg.run, stop) for leg in legs for stop in (leg.board, leg.alight)}


@dataclass
class PlainBooking:
    """`named_arrival` is that of the legs which its order named. A hold has `held_until`.

    Its last scan was at the station `seen_at`, and it was last seen off a train at `off_at`. Its legs start
    from the station and the time in `found`, if set.
    """

    ends: str
    kg: int
    ready: int
    tariff: PlainTariff
    deadline: int | None = None
    must_carry: bool = False
    cold_kg: int = 0
    promised: int = 0
    legs: tuple = ()
    named_arrival: int | None = None
    not_before: int = 0
    scanned_legs: int = 0
    scanned_delivery: int | None = None
    stranded_since: int | None = None
    cancelled: bool = False
    retired: bool = False
    retired_arrival: int | None = None
    held_until: int | None = None
    unloaded_legs: int = 0
    seen_at: str = ""
    off_at: int = 0
    found: tuple | None = None
    lost: bool = False
    by_other_means: bool = False

    @property
    def charge(self):
        if self.tariff.card:
            return self.tariff.on_card(self.kg)[0]
        return self.kg * (KM[self.ends[1]] - KM[self.ends[0]]) * self.tariff.rate

    @property
    def due(self):
        return self.tariff.due(self.ready)

    def has_scan(self, leg, is_loading):
        """Whether the loading or unloading of the leg of this position, or a later step, has been scanned."""
        loaded = self.scanned_legs > leg + (not is_loading)
        return loaded or self.unloaded_legs > leg or self.scanned_delivery is not None

    @property
    def is_stranded(self):
        return self.stranded_since is not None

    @property
    def is_handed_over(self):
        """Its delivery was scanned, and not only its last unloading."""
        return self.scanned_delivery is not None and not self.unloaded_legs

    def deliver(self, now):
        self.scanned_legs, self.unloaded_legs = len(self.legs), 0
        self.scanned_delivery, self.seen_at = now, self.ends[1]

    def take_off_trains(self, found=None):
        self.legs, self.scanned_legs, self.unloaded_legs, self.found = (), 0, 0, found
        self.scanned_delivery = self.stranded_since = None
        self.cancelled = self.lost = False


class PlainLedger:
    """`tariffs` are by day. No write so far has passed over a way on that loads from `offered_from` on.

    What is reported of the stations is in `closed` and `crews`, by station and minute.
    """

    def __init__(self, now):
        self.now, self.since, self.runs, self.tariffs, self.bookings = now, 0, {}, {}, {}
        self.offered_from, self.rules, self.closed, self.crews = 0, [], {}, {}

    @property
    def today(self):
        return self.now // DAY

    @property
    def last_day(self):
        return max(self.tariffs, default=-1)

    @property
    def live(self):
        return {name: each for name, each in self.bookings.items() if not (each.cancelled or each.retired)}

    def publish(self, runs, tariff, days, keep_later_days, rules):
        """The `days` are those from the effective date to the network's last."""

        def is_replaced(day):
            return day in days or (day > days[-1] and not keep_later_days)

        self.since = (self.today - 1) * DAY
        for booking in self.live.values():
            if not booking.is_stranded:
                ended = max([self.arrival(booking), *map(self.arrives, booking.legs)])
                booking.retired = ended < self.since
                booking.retired_arrival = self.arrival(booking) if booking.retired else None
        old = self.runs
        self.runs = {n: r for n, r in old.items() if not is_replaced(n[1]) or r.timetabled[0][0] < self.now}
        for name, run in runs.items():
            if name[1] in days and name not in self.runs:
                was = old.get(name, run)
                reports = {"reported": was.reported, "limits": was.limits, "cancelled_at": was.cancelled_at}
                self.runs[name] = replace(run, feed=was.feed, **reports)
        kept = {day: each for day, each in self.tariffs.items() if not is_replaced(day)}
        self.tariffs = kept | dict.fromkeys(days, tariff)
        self.rules.append((range(days[0], days[-1] + 1 if keep_later_days else 999), rules))

    def station(self, call):
        return self.runs[call[0]].stations[call[1]]

    def window(self, call):
        run = self.runs[call[0]]
        return range(run.loading(call[1]), run.departure[call[1]])

    def rules_on(self, minute):
        """Those of the last publication that holds on its day."""
        return next((rules for days, rules in reversed(self.rules) if minute // DAY in days), PlainRules())

    def rules_at(self, call):
        return self.rules_on(self.window(call).start)

    def is_closed(self, call):
        station, (with_hours, minutes) = self.station(call), self.rules_at(call).closed
        return any(
            (station, each) in self.closed or (station == with_hours and each % DAY in minutes)
            for each in self.window(call)
        )

    def station_spans(self):
        """The reports that have not ended: each one's station, start, end and crews, or None if it closes."""
        spans = []
        for reported in (self.closed, self.crews):
            rows = enumerate(sorted(reported.items()))
            for (station, _, crews), group in groupby(
                rows, lambda row: (row[1][0][0], row[1][0][1] - row[0], row[1][1])
            ):
                minutes = [minute for _, ((_, minute), _) in group]
                spans.append((station, minutes[0], minutes[-1] + 1, crews))
        return sorted((each for each in spans if each[2] > self.now), key=lambda each: each[:2])

    def crew_span(self, call):
        return range(self.window(call).start - self.rules_at(call).lead, self.window(call).stop)

    def rivals(self, call, among):
        """Those that would hold a crew of its station in one of its minutes, itself included."""
        span, alike = set(self.crew_span(call)), (c for c in among if self.station(c) == self.station(call))
        return [each for each in alike if not span.isdisjoint(self.crew_span(each))]

    def crews_at(self, station, minute, starting):
        """None if there is no limit, or if no crew can come to be lacking in this minute.

        The timetable's crews are counted when one of the `starting` calls takes one, and when a report ends.
        """
        if (station, minute) in self.crews:
            return self.crews[station, minute]
        if (station, minute - 1) in self.crews:
            return self.rules_on(minute).crews
        return self.rules_at(starting[minute]).crews if minute in starting else None

    def can_work(self, call, worked):
        """Whether it is open, and its station has enough crews for as long as it holds one."""
        if self.is_closed(call):
            return False
        station, span = self.station(call), self.crew_span(call)
        is_reported = any((station, minute) in self.crews for minute in (span.start - 1, *span))
        if not is_reported and all(rules.crews is None for _, rules in self.rules):
            return True
        spans = {each: self.crew_span(each) for each in self.rivals(call, worked | {call})}
        starting = {other.start: each for each, other in spans.items()}
        limits = ((minute, self.crews_at(station, minute, starting)) for minute in span)
        return all(
            sum(minute in other for other in spans.values()) <= crews
            for minute, crews in limits
            if crews is not None
        )

    def worked(self, *without):
        return calls_of(leg for name, each in self.live.items() if name not in without for leg in each.legs)

    def fixed_cost(self, calls):
        costs = {}
        for call in calls:
            rules, day = self.rules_at(call), (self.station(call), self.window(call).start // DAY)
            costs["run", call[0]], costs["call", call] = self.runs[call[0]].cost, rules.cost_per_stop
            costs["day", day] = rules.cost_per_day
        return sum(costs.values())

    def amended(self, booking, kg, ready):
        same_day = ready // DAY == booking.ready // DAY
        new = replace(booking, kg=kg, ready=ready)
        new.tariff = booking.tariff if same_day else self.tariffs[ready // DAY]
        new.promised = booking.promised if new.due == booking.due else new.due
        return new

    def loads_at(self, leg):
        return self.runs[leg.run].loading(leg.board)

    def departs(self, leg):
        return self.runs[leg.run].departure[leg.board]

    def arrives(self, leg):
        return self.runs[leg.run].arrival[leg.alight]

    def arrival(self, booking):
        return booking.scanned_delivery or self.arrives(booking.legs[-1])

    def whereabouts(self, booking, legs):
        return (
            self.runs[legs[-1].run].stations[legs[-1].alight] if legs else (booking.found or booking.ends)[0]
        )

    def there_from(self, booking, legs):
        """When the freight can be loaded again after these legs."""
        if legs:
            return self.arrives(legs[-1]) + TRANSFER_MIN
        return max(booking.ready, booking.found[1]) if booking.found else booking.ready

    def could_be_at(self, booking, station, since):
        """Whether the runs that end after `since` can have brought it, by any of their times or early."""
        there = {self.whereabouts(booking, ()): self.there_from(booking, ())}
        for _ in range(MOST_LEGS + 1):
            before = dict(there)
            for run in (each for each in self.runs.values() if each.arrival[-1] >= since):
                is_aboard = False
                for stop, (here, to) in enumerate(pairwise(run.stations)):
                    left, leaves = sorted((run.departure[stop], run.timetabled[stop][1]))
                    is_aboard = run.capacity(stop) and (is_aboard or before.get(here, inf) <= leaves)
                    if is_aboard:
                        arrives = min(run.arrival[stop + 1], run.timetabled[stop + 1][0])
                        there[to] = min(there.get(to, inf), max(left, arrives - EARLIEST_ARRIVAL_MIN))
        return there.get(station, inf) < self.now

    def begun(self, booking):
        """How many of its legs have begun."""
        return max(booking.scanned_legs, sum(self.loads_at(leg) < self.now for leg in booking.legs))

    def state(self, booking):
        if booking.cancelled:
            return "cancelled"
        if booking.is_stranded:
            return "stranded"
        if booking.held_until:
            return "held"
        if booking.retired or self.arrival(booking) <= self.now:
            return "delivered"
        return "loaded" if booking.found or self.begun(booking) else "booked"

    def is_presumed(self, booking):
        seen = {"loaded": booking.scanned_legs or booking.found, "delivered": booking.scanned_delivery}
        return not seen.get(self.state(booking), True)

    def lateness(self, booking):
        if booking.cancelled or booking.is_stranded:
            return 0
        return max(0, (booking.retired_arrival or self.arrival(booking)) - booking.promised)

    def slack(self, booking):
        """At its tightest transfer ahead: the minutes to spare, the loading's start and the leg. Or None."""
        transfers = (
            (self.loads_at(on) - self.arrives(off) - TRANSFER_MIN, self.loads_at(on), number + 1)
            for number, (off, on) in enumerate(pairwise(booking.legs), 1)
            if self.loads_at(on) >= self.now and not booking.has_scan(number - 1, is_loading=False)
        )
        return None if booking.is_stranded else min(transfers, default=None)

    def expires(self, booking):
        return booking.held_until and min([booking.held_until, *map(self.loads_at, booking.legs[:1])])

    def give_up(self, booking):
        booking.held_until = booking.held_until and min(self.expires(booking), self.now)
        booking.cancelled, booking.legs, booking.stranded_since = True, (), None

    def is_over_hold_limit(self, booking, name):
        """Whether it is a hold that adds weight, and takes all the holds past their limit."""
        held = {other: each.kg for other, each in self.live.items() if each.held_until}
        added = booking.kg - held.get(name, 0)
        return bool(booking.held_until) and added > 0 and sum(held.values()) + added > MOST_HELD_KG

    def owed(self, booking):
        """Stranded freight has the delay that it has run up so far. The tariffs have no cancellation fee."""
        if booking.cancelled:
            return 0
        stranded = booking.is_stranded
        arrival = self.now if stranded else booking.retired_arrival or self.arrival(booking)
        return booking.charge * (
            1 - PENALTY_RATIO * min(1, max(0, arrival - booking.due) / CRITICAL_DELAY_MIN)
        )

    def loads(self, bookings):
        load = Counter()
        for booking in bookings:
            for leg in booking.legs:
                load.update(dict.fromkeys(leg.sections, booking.kg))
                load.update({(*section, "cold"): booking.cold_kg for section in leg.sections})
        return load

    def itineraries(self, booking, name, latest=None):
        """All that an order or an amendment may get, if it accepts an arrival up to `latest`."""
        earliest = self.now + bool(booking.held_until)
        found = self._onward(booking, (), MOST_LEGS, earliest, self._loads_without(name))
        in_time = (legs for legs in found if latest is None or self.arrives(legs[-1]) <= latest)
        worked = self.worked(name)
        return [legs for legs in in_time if self._can_work_after(0, legs, worked)]

    def _can_work_after(self, ridden, legs, worked):
        worked = worked | calls_of(legs)
        return all(self.can_work(call, worked) for call in calls_of(legs[ridden:]))

    def ways_on(self, name, without=None):
        """All that a stranded booking must be offered, perhaps `without` another booking in its way.

        If it is aboard, it may leave its train at any stop ahead that can be worked, or else as planned.
        """
        booking, load, worked = (
            self.bookings[name],
            self._loads_without(name, without),
            self.worked(name, without),
        )
        endings = [booking.legs]
        if self.is_aboard(booking, len(booking.legs)):
            reachable, workable = self.endings(name, booking.legs, without)
            endings = workable or [each for each in reachable if each == booking.legs]
        most_legs = max(MOST_LEGS, len(booking.legs)) + 1
        earliest = max(self.now + RESCUE_NOTICE_MIN, self.offered_from)
        ways = (way for legs in endings for way in self._onward(booking, legs, most_legs, earliest, load))
        return [way for way in ways if self._can_work_after(len(booking.legs), way, worked)]

    def is_aboard(self, booking, legs):
        """Whether it has yet to come off the last of so many legs."""
        return legs > booking.unloaded_legs and self.arrives(booking.legs[legs - 1]) >= self.now

    def endings(self, name, legs, without=None):
        """These legs with each stop ahead at which the last could end, and those that can also be worked."""
        rides = self._rides(self.bookings[name], *legs[-1][:2], self._loads_without(name, without))
        worked = self.worked(name, without)
        endings = [(*legs[:-1], leg) for leg in rides if self.arrives(leg) >= self.now]
        return endings, [e for e in endings if self.can_work((e[-1].run, e[-1].alight), worked | calls_of(e))]

    def forced_off(self):
        """The bookings that are aboard, and are to come off at a stop that is closed or skipped."""
        return {
            name
            for name, each in self.live.items()
            if not each.scanned_delivery and self.is_aboard(each, begun := self.begun(each))
            for run, _, stop in [each.legs[begun - 1]]
            if self.is_closed((run, stop)) or not self.runs[run].unloads(stop)
        }

    def is_unharmed(self, name, begun):
        """Whether it can still ride all of its legs, in time, whatever other bookings do."""
        booking = self.bookings[name]
        if booking.is_stranded or any(leg.run not in self.runs for leg in booking.legs):
            return False
        load, worked = (
            self.loads(self.live.values()),
            {each for each in self.worked() if each[0] in self.runs},
        )
        for number, leg in enumerate(booking.legs):
            run, there = self.runs[leg.run], self.there_from(booking, booking.legs[:number])
            if self.loads_at(leg) < max(there, self.now * (number >= begun)):
                return False
            if not (run.loads(leg.board) and run.unloads(leg.alight)):
                return False
            for _, section in leg.sections:
                cold_kg = load[leg.run, section, "cold"]
                if load[leg.run, section] > run.capacity(section) or cold_kg > (
                    cold_kg if run.cold_kg is None else run.cold_kg
                ):
                    return False
        in_time = self.arrival(booking) <= min(booking.promised, booking.deadline or booking.promised)
        return in_time and all(self.can_work(call, worked) for call in calls_of(booking.legs))

    def _loads_without(self, *names):
        return self.loads(each for name, each in self.live.items() if name not in names)

    def _rides(self, booking, name, board, load):
        run = self.runs[name]
        for section in range(board, run.last):
            full = load[name, section] + booking.kg > run.capacity(section) or (
                run.cold_kg is not None and load[name, section, "cold"] + booking.cold_kg > run.cold_kg
            )
            if not run.capacity(section) or (full and run.departure[section] >= self.now):
                return
            if run.unloads(section + 1):
                yield PlainLeg(name, board, section + 1)

    def _onward(self, booking, legs, most_legs, earliest, load):
        station = self.whereabouts(booking, legs)
        if station == booking.ends[1]:
            if booking.deadline is None or self.arrives(legs[-1]) <= booking.deadline:
                yield legs
        elif len(legs) < most_legs and station < booking.ends[1]:
            earliest = max(earliest, booking.not_before, self.there_from(booking, legs))
            for name, run in self.runs.items():
                board = run.stations.find(station)
                if board >= 0 and run.loads(board) and run.loading(board) >= earliest:
                    for leg in self._rides(booking, name, board, load):
                        yield from self._onward(booking, (*legs, leg), most_legs, earliest, load)

    def check(self):
        """What must hold between any two calls."""
        for name, booking in self.live.items():
            assert not booking.held_until or self.expires(booking) > self.now, f"{name} should have expired"
        travelling = {name: each for name, each in self.live.items() if not each.scanned_delivery}
        to_ride = (replace(each, legs=each.legs[each.unloaded_legs :]) for each in travelling.values())
        for (name, section, *cold), kg in self.loads(to_ride).items():
            run = self.runs[name]
            most = run.capacity(section) if run.departure[section] >= self.now else run.capacity_kg
            most = run.cold_kg if cold else most
            assert most is None or kg <= most, f"section {section} of {name} is oversold"
        worked = self.worked()
        for name, booking in travelling.items():
            assert self._can_work_after(self.begun(booking), booking.legs, worked), f"{name} cannot be worked"
            self._check_legs(name, booking)
            if booking.is_stranded:
                assert not self.ways_on(name), f"{name} is stranded, but may take {self.ways_on(name)[0]}"
            else:
                assert self.whereabouts(booking, booking.legs) == booking.ends[1], name

    def _check_legs(self, name, booking):
        """A report may show afterwards that a leg which has begun was too soon after the one before."""
        begun = self.begun(booking)
        for number, leg in enumerate(booking.legs):
            run, before = self.runs[leg.run], booking.legs[:number]
            assert run.stations[leg.board] == self.whereabouts(booking, before), name
            runs = all(run.runs(section) for _, section in leg.sections)
            assert runs or number < booking.unloaded_legs, f"{name} rides a cancelled section"
            if number >= begun:
                assert run.loads(leg.board), name
                assert run.unloads(leg.alight), name
                there = self.there_from(booking, before)
                if 0 < number == booking.unloaded_legs:
                    there = min(there, booking.off_at + TRANSFER_MIN)
                assert self.loads_at(leg) >= there, f"{name} misses {leg}"
