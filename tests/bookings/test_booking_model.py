"""Seeded runs of random calls on two replicas, against a plain model of the ledger.

The model knows each run's times and capacity, lists itineraries by brute force, and counts loads in a dict.
"""

import random
from collections import Counter
from itertools import combinations, pairwise, product

import pytest
from support.scenarios import at
from support.servers.ledgers import Desk, replay_of, shipment, stamp, word
from support.servers.serving import call_error, serving

from railexpress_client import v1

STOPS = {"T1": "ABC", "T2": "BCD", "T3": "ABCD", "T4": "AB", "T5": "BCD", "T6": "ABCD"}
FIRST_DEPARTURE = {"T1": 480, "T2": 600, "T3": 660, "T4": 720, "T5": 840, "T6": 900}
TRANSFER_MIN, DAWN_MIN = 30, 300


def clock(minute):
    return f"{minute // 60:02}:{minute % 60:02}"


def minute_of(moment):
    return (moment.seconds - int(stamp("00:00").timestamp())) // 60


class Model:
    """A leg is (train, first stop, last stop). A section takes 50 minutes, and a stop 10."""

    def __init__(self):
        self.now, self.bookings = DAWN_MIN, {}
        self.delay, self.limit = Counter(), {}

    def departure(self, train, stop):
        return FIRST_DEPARTURE[train] + 60 * stop + self.delay[train]

    def at_stop(self, train, stop):
        """The arrival, which is also when loading begins."""
        return self.departure(train, stop) - 10

    def capacity(self, train):
        return self.limit.get(train, 100)

    def loads(self, but=None):
        load = Counter()
        for name, booking in self.bookings.items():
            for train, first, last in booking["legs"] if name != but else ():
                load.update({(train, stop): booking["kg"] for stop in range(first, last)})
        return load

    def connects(self, legs, ends):
        stations = [STOPS[train][stop] for train, *stops in legs for stop in stops]
        return [ends[0], *stations[1::2]] == [*stations[::2], ends[1]] and all(
            self.at_stop(a[0], a[2]) + TRANSFER_MIN <= self.at_stop(b[0], b[1]) for a, b in pairwise(legs)
        )

    def options(self, ends, kg, but=None):
        legs = [
            (train, *pair) for train, stops in STOPS.items() for pair in combinations(range(len(stops)), 2)
        ]
        load = self.loads(but)
        return [
            each
            for each in [*((leg,) for leg in legs), *product(legs, legs)]
            if self.connects(each, ends)
            and self.at_stop(*each[0][:2]) >= self.now
            and all(
                load[t, stop] + kg <= self.capacity(t)
                for t, first, last in each
                for stop in range(first, last)
            )
        ]

    def state(self, name):
        booking = self.bookings[name]
        if booking["end"]:
            return booking["end"]
        (first, board, _), (last, _, alight) = booking["legs"][0], booking["legs"][-1]
        return (
            "delivered"
            if self.at_stop(last, alight) <= self.now
            else "loaded"
            if self.at_stop(first, board) < self.now
            else "booked"
        )

    def adopt(self, booking):
        """Takes the server's choice of itinerary, which `check` then holds to the rules."""
        state = word(v1.BookingState, booking.state)
        self.bookings[booking.reference].update(
            legs=legs_of(booking), end=state if state == "stranded" else ""
        )

    def check(self, desk):
        listed = {each.reference: each for each in desk.everything()}
        assert list(listed) == list(self.bookings)
        for name, booking in self.bookings.items():
            found = listed[name]
            assert (legs_of(found), found.chargeable_kg) == (booking["legs"], booking["kg"])
            assert word(v1.BookingState, found.state) == self.state(name)
            assert [minute_of(leg.arrival) for leg in found.legs] == [
                self.at_stop(t, last) for t, _, last in booking["legs"]
            ]
            assert booking["end"] or self.connects(booking["legs"], booking["ends"])
        assert all(kg <= self.capacity(train) for (train, _), kg in self.loads().items())


def legs_of(message):
    return tuple(
        (leg.train, STOPS[leg.train].index(leg.from_station), STOPS[leg.train].index(leg.to_station))
        for leg in message.legs
    )


class Machine:
    def __init__(self, desks, seed):
        self.desks, self.random, self.model, self.written = desks, random.Random(seed), Model(), []
        self.seen = Counter()

    @property
    def desk(self):
        return self.random.choice(self.desks)

    def write(self, method, **fields):
        fields["idempotency_key"] = str(len(self.written))
        answer = getattr(self.desk, method)(**fields)
        self.written.append((method, fields, answer))
        return answer

    def some_booking(self):
        return self.random.choice(list(self.model.bookings))

    def book(self):
        name, ends, kg = (
            f"s{len(self.written)}",
            sorted(self.random.sample("ABCD", 2)),
            self.random.randint(5, 50),
        )
        freight, options = (
            shipment(name, ">".join(ends), kg, ready="05:00", due="40:00"),
            self.model.options(ends, kg),
        )
        offers = self.desk.quote(shipment=freight).offers
        assert bool(offers) == bool(options)
        assert all(legs_of(offer) in options for offer in offers)
        asked = self.random.choice([None, *offers])
        result = self.write(
            "book", orders=[{"shipment": freight, "legs": asked.legs if asked else ()}]
        ).results[0]
        assert result.HasField("booking") == bool(options)
        self.seen["booked" if options else "refused"] += 1
        if options:
            legs = legs_of(result.booking)
            assert legs == legs_of(asked) if asked else len(legs) == min(map(len, options))
            self.model.bookings[name] = {"ends": ends, "kg": kg, "legs": legs, "end": ""}

    def amend(self):
        name, kg = self.some_booking(), self.random.randint(5, 70)
        if self.model.state(name) == "booked":
            booking = self.model.bookings[name]
            options, answer = (
                self.model.options(booking["ends"], kg, name),
                self.write("amend", reference=name, weight_kg=kg),
            )
            assert answer.HasField("refusal") == (not options)
            if options:
                assert legs_of(answer.booking) in (
                    [booking["legs"]] if booking["legs"] in options else options
                )
                booking.update(kg=kg, legs=legs_of(answer.booking))

    def cancel(self):
        name = self.some_booking()
        if self.model.state(name) in ("loaded", "delivered"):
            assert call_error(self.desk.cancel, reference=name).code.name == "FAILED_PRECONDITION"
        elif self.model.state(name) == "booked":
            self.write("cancel", reference=name)
            self.model.bookings[name].update(legs=(), end="cancelled")

    def repeat(self):
        method, fields, answer = self.random.choice(self.written)
        assert replay_of(getattr(self.desk, method)(**fields)) == answer

    def wait(self):
        self.model.now += self.random.randint(1, 70)
        self.desk.go_to(clock(self.model.now))

    def replan(self):
        for each in self.write("replan", time_limit={"nanos": 10**7}).differences:
            name = each.booking.reference
            if self.model.state(name) != "stranded":
                for legs in (self.model.bookings[name]["legs"], legs_of(each.booking)):
                    assert self.model.at_stop(*legs[0][:2]) >= self.model.now + 30
            assert not each.booking.stranded_at
            self.model.adopt(each.booking)

    def disrupt(self):
        """Only runs that have not begun, for which a report holds from end to end."""
        model, train = self.model, self.random.choice(list(STOPS))
        delay, limit = self.random.choice([0, 20, 90]), self.random.choice([0, 40, 100])
        if min(model.at_stop(train, 0), FIRST_DEPARTURE[train] - 10 + delay) <= model.now:
            return
        report = {"cancelled": True} if limit == 0 else {"capacity_kg": limit}
        report |= {"train": train, "service_date": "2024-06-03", "delay": {"seconds": 60 * delay}}
        before = {name: (model.state(name), booking["legs"]) for name, booking in model.bookings.items()}
        model.delay[train], model.limit[train] = delay, limit
        for each in self.write("report_disruption", disruption=report).differences:
            state, legs = before[each.booking.reference]
            assert state == "stranded" or train in [leg[0] for leg in legs]
            model.adopt(each.booking)
            self.seen[word(v1.BookingChangeKind, each.booking.last_change)] += 1
        for name, booking in model.bookings.items():
            if booking["end"] == "stranded" and not booking["legs"]:
                assert not model.options(booking["ends"], booking["kg"]), name


@pytest.fixture(scope="module")
def replica(service):
    with serving(database=service.url, now=at("05:00")) as (_, client):
        yield client


@pytest.mark.parametrize("seed", range(4))
def test_the_ledger_does_as_the_model_does(desk, replica, seed):
    model = Model()
    desk.publish(
        *(
            f"{train}: "
            + ", ".join(
                f"{s} {clock(model.at_stop(train, n))}-{clock(model.departure(train, n))}"
                for n, s in enumerate(stops)
            )
            for train, stops in STOPS.items()
        )
    )
    machine = Machine([desk, Desk(replica, desk.ledger)], seed)
    weights = {"book": 9, "amend": 3, "cancel": 2, "repeat": 2, "wait": 3, "replan": 1, "disrupt": 3}
    for step in ["book", *machine.random.choices(list(weights), list(weights.values()), k=100)]:
        getattr(machine, step)()
        machine.model.check(machine.desk)
    assert all(machine.seen[each] for each in ("booked", "refused"))
    assert machine.seen["rerouted"] + machine.seen["stranded"] > 0
