"""The ledger's rules on seeded odd networks, in memory: against the planner, and under random upsets."""

import random
from collections import Counter
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest
from support import scenarios
from support.random_cases import RandomCase, random_case, with_transfer_rules, working_case
from support.random_rules import WORKING_RULES, RuleMaker
from support.references.brute_force import has_room, take
from support.references.plain_model import Freight, Ride, World
from support.servers.ledgers import empty_ledger, with_offsets

import railexpress as rx
from railexpress.bookings import station_disruptions
from railexpress.bookings.domain.booking import BookingChangeKind, BookingState
from railexpress.bookings.domain.errors import LedgerError
from railexpress.bookings.domain.events import EventKind
from railexpress.bookings.domain.refusals import RefusalReason, Refused
from railexpress.bookings.operations import amending, disruptions, orders
from railexpress.bookings.operations.batch import OrderBatch
from railexpress.bookings.operations.manifest import Manifest, export_ids
from railexpress.bookings.operations.publishing import NewTimetable, Publishing
from railexpress.bookings.operations.rescue import Rescue
from railexpress.bookings.operations.transaction import Transaction
from railexpress.bookings.parcels.claims import Event
from railexpress.bookings.parcels.recording import record
from railexpress.bookings.replans.forecast import Forecast, MeanOrders
from railexpress.bookings.replans.replan import Replan
from railexpress.bookings.replans.search import propose
from railexpress.bookings.store.codec import decode_booking, encode_booking
from railexpress.common.clock import to_local
from railexpress.model.pricing.demand import price_demand


def plain_forecast(shipments, network):
    columns = rx.Shipments.from_rows(shipments, network.rules.timezone)
    return Forecast(columns, MeanOrders(columns.take(np.arange(0)), *np.zeros((3, 0))))


def test_a_quote_has_the_models_terms_and_the_solvers_best_profit():
    seen = Counter()
    for seed in range(150):
        case = random_case(seed) if seed % 2 else with_transfer_rules(random_case(seed), seed)
        network = rx.build_network(case.spec)
        state = empty_ledger(network)
        for given in case.shipments[:3]:
            shipment = replace(
                with_offsets(given, network.schedule.clock.zone), pieces=1, must_carry=True, pinned=False
            )
            demand = price_demand(network.schedule, network.price_list, [shipment])
            alone = rx.solve(network, [shipment], rx.SolveOptions(threads=1))
            if reason := alone.shipments.reason[0]:
                with pytest.raises(Refused) as caught:
                    orders.quote(state, 0, shipment, 3)
                assert caught.value.reason.value == reason.value, seed
                seen[caught.value.reason] += 1
                continue
            terms, offers = orders.quote(state, 0, shipment, 3)
            assert (terms.load_g, terms.due) == (
                demand.piece_g[0],
                network.schedule.clock.instants(demand.due[0]),
            ), seed
            assert (terms.charge, terms.max_penalty) == pytest.approx(
                (demand.revenue[0], demand.max_penalty[0])
            )
            assert terms.charge - offers[0].cost == pytest.approx(alone.totals.profit, abs=1e-6), seed
            assert offers[0].cost == pytest.approx(min(offer.cost for offer in offers)), seed
            seen[len(offers[0].legs)] += 1
    assert all(seen[each] for each in (1, 2, RefusalReason.PAST_CUTOFF, RefusalReason.TOO_HEAVY)), seen


def busy_case(seed):
    """Trains so close together that their calls compete for crews, even within one itinerary."""
    draw, trains = random.Random(seed), []
    for number in range(8):
        first, minute, stops = draw.randrange(3), draw.randrange(480, 720, 5), []
        for station in "ABCDE"[first : first + draw.randint(2, 4)]:
            times = minute, minute + draw.choice([5, 10, 40])
            stops.append("{} {}:{:02}-{}:{:02}".format(station, *divmod(times[0], 60), *divmod(times[1], 60)))
            minute = times[1] + 30
        trains.append(f"T{number}: {', '.join(stops)}")
    spec = scenarios.spec(*trains, "T: A 16:00, B 17:00, C 18:00, D 19:00, E 20:00", min_transfer_min=5)
    maker = RuleMaker(seed, ["crews", *draw.sample(WORKING_RULES, 4)])
    spec, pairs = maker.spec(spec), ["A>B", "A>C", "A>D", "B>C", "B>D", "B>E", "C>D", "C>E"]
    shipments = [scenarios.shipment(each, each, draw.randint(5, 40)) for each in pairs]
    return RandomCase(spec, [maker.shipment(spec, each) for each in shipments])


def case_with_working_rules(seed):
    return (busy_case if seed % 2 else working_case)(seed)


def rides_of(timetable, legs):
    """In the terms of the plain model."""
    rides = []
    for leg, calls in zip(legs, timetable.published.route(legs), strict=True):
        first = timetable.index.calls(*leg[:2]).start
        rides.append(Ride(leg.train, date.fromisoformat(leg.service_date), *(call - first for call in calls)))
    return tuple(rides)


def test_under_working_rules_each_order_gets_the_best_itinerary_that_the_earlier_ones_leave():
    """Every itinerary is listed by the plain model, with its profit after the fixed costs that it opens."""
    seen = Counter()
    for seed in range(50):
        case = case_with_working_rules(seed)
        network, world = rx.build_network(case.spec), World(case.spec)
        zone, state = network.schedule.clock.zone, empty_ledger(network)
        room, opened = dict(world.capacity), frozenset()
        for number, given in enumerate(case.shipments * 2):
            shipment = replace(with_offsets(given, zone), id=str(number), pieces=1)
            freight = Freight(world, shipment)
            allowed = {
                route: profit - world.cost(world.opens(route) - opened)
                for route, profit in freight.itineraries()
                if has_room(room, freight.needs(route)) and world.has_crews(opened | world.opens(route))
            }
            try:
                terms, offers = orders.quote(state, 0, shipment, 3)
            except Refused as refusal:
                assert not allowed, seed
                seen[refusal.reason] += 1
                continue
            routes = [rides_of(state.timetable, offer.legs) for offer in offers]
            profits = [terms.charge - offer.cost for offer in offers]
            assert profits == pytest.approx([allowed[route] for route in routes], abs=1e-5), seed
            assert profits[0] == pytest.approx(max(allowed.values()), abs=1e-5), seed
            assert offers[0].fixed_cost == pytest.approx(world.cost(world.opens(routes[0]) - opened)), seed
            order = orders.Order(shipment=shipment, latest_arrival=to_local(2**32, zone))
            (booking,) = OrderBatch("local", [order], True).book(txn := Transaction(state, 0))
            route, state = rides_of(state.timetable, booking.legs), txn.concluded(0)
            assert allowed[route] == pytest.approx(profits[0], abs=1e-5), seed
            take(room, freight.needs(route))
            opened |= world.opens(route)
            seen[len(route)] += 1
    reasons = RefusalReason.STATION_CLOSED, RefusalReason.NO_CREW, RefusalReason.DIMENSION_FULL
    assert all(seen[each] for each in (1, 2, RefusalReason.FULL, *reasons)), seen


@pytest.mark.parametrize("with_forecast", [False, True])
def test_with_nothing_new_a_third_replan_moves_hardly_any_booking(with_forecast):
    trains = (f"T{hour}: A {hour}:00, B {hour}:20, C {hour}:40" for hour in range(10, 20))
    network, draw = scenarios.network(*trains), random.Random(0)
    zone, now, state = network.schedule.clock.zone, network.schedule.clock.origin, empty_ledger(network)
    shipments = [
        scenarios.shipment(
            str(number),
            draw.choice(["A>B", "B>C", "A>C"]),
            draw.uniform(1, 10),
            due=scenarios.at("20:00" if number < 150 else f"{draw.randint(11, 15)}:00"),
            charge=draw.uniform(20, 200),
        )
        for number in range(300)
    ]
    booked, expected = (shipments[:150], shipments[150:]) if with_forecast else (shipments, [])
    late = to_local(2**32, zone)
    forecast, txn = plain_forecast(expected, network), Transaction(state, now)
    OrderBatch(
        "local",
        [orders.Order(shipment=with_offsets(each, zone), latest_arrival=late) for each in booked],
        False,
    ).book(txn)
    moved = []
    for seed in range(3):
        state = txn.concluded(0)
        live, txn = list(state.live.by_key.values()), Transaction(state, now)
        replan = Replan(state, live, now, rx.SolveOptions(iterations=20, threads=1, seed=seed), notice_s=0)
        replan.apply(txn, propose(replan.replan_input(), forecast, None))
        moved.append(len(txn.differences) / len(live))
    assert moved[0] > 0.1
    assert moved[2] < 0.03


class Day:
    """A ledger to which anything may happen, also to freight that is under way."""

    def __init__(self, seed, working_rules):
        self.random, self.working_rules = random.Random(seed), working_rules
        self.case = (case_with_working_rules if working_rules else random_case)(seed)
        self.network = rx.build_network(self.case.spec)
        self.state, self.now = empty_ledger(self.network), self.network.schedule.clock.origin
        self.seen, self.names, self.notice_s = Counter(), 0, self.random.choice([0, 600, 3600])
        self.log = {}

    def stored(self, keys):
        return [self.log[key][-1] for key in keys if key in self.log]

    def step(self, action):
        txn = Transaction(self.state, self.now, self.stored, self.notice_s)
        txn.versions = self.log.get
        try:
            getattr(self, action)(txn)
        except (LedgerError, rx.InvalidInputError, Refused):
            if action == "replan":
                raise
            return
        txn.verify()
        for before, after in txn.differences.values():
            self.seen[after.last_change, before and before.state(self.now)] += 1
            self.seen.update(after.waivers)
            self.log.setdefault(after.key, []).append(after)
            assert decode_booking(encode_booking(after)) == after
            assert action in ("cancel", "event") or not after.cancelled
            assert (
                after.last_change == BookingChangeKind.AMENDED
                or not before
                or (after.terms, after.promised) == (before.terms, before.promised)
            )
            if after.last_change == BookingChangeKind.REPLANNED:
                assert before.state(self.now) == BookingState.BOOKED
                assert after.arrival <= max(before.replan_by, before.arrival)
            if after.last_change == BookingChangeKind.REROUTED and not (after.event and after.event.undoes):
                boarded, soonest = [leg[:4] for leg in before.legs], self.now + self.notice_s
                assert all(leg[:4] in boarded or leg.loading_start >= soonest for leg in after.legs)
        self.state = txn.concluded(0)
        timetable, live = self.state.timetable, list(self.state.live.by_key.values())
        assert np.array_equal(self.state.room, timetable.capacity - timetable.published.loads(live))
        assert +Counter(self.state.live.by_state(self.now)) == Counter(each.state(self.now) for each in live)
        assert all(each.is_live(timetable.record.since) for each in live)
        presumed = Counter(each.state(self.now) for each in live if each.is_presumed(self.now))
        assert +Counter(self.state.live.presumed(self.now)) == presumed
        for booking in (each for each in live if each.stranded):
            afresh = Transaction(self.state, self.now, notice_s=self.notice_s)
            assert not Rescue(afresh, booking, len(booking.legs)).can_go_on()
        barred = {*timetable.openings.short(self.state.room), *np.flatnonzero(timetable.schedule.is_closed)}
        for booking in live:
            for number, calls in enumerate(timetable.published.route(booking.legs)):
                has_begun = number < booking.scanned_legs or booking.legs[number].loading_start < self.now
                assert has_begun or barred.isdisjoint(calls)
        self.seen["kept runs"] += bool(timetable.record.kept_runs)
        assert all(each.legs == timetable.legs(timetable.published.route(each.legs)) for each in live)
        Manifest.of(timetable, live, export_ids(live)).evaluation()

    def some(self):
        return self.random.choice([*self.state.live.by_key, ("local", "nobody")])

    def book(self, txn):
        self.names += 1
        shipment = with_offsets(self.random.choice(self.case.shipments), self.network.schedule.clock.zone)
        shipment = replace(
            shipment, id=str(self.names), weight_kg=shipment.weight_kg / self.random.choice([1, 3, 9])
        )
        order = orders.Order(
            shipment=shipment, latest_arrival=to_local(2**32, self.network.schedule.clock.zone)
        )
        OrderBatch("local", [order], True).book(txn)

    def amend(self, txn):
        amending.amend(txn, self.some(), amending.Amendment(weight_kg=self.random.randint(1, 30)))

    def cancel(self, txn):
        orders.cancel(txn, self.some())

    def event(self, txn):
        key = self.random.choice([*self.log, self.some(), self.some(), self.some()])
        kind = self.random.choice([*EventKind, EventKind.FOUND, EventKind.UNDO, EventKind.UNDO])
        station = self.random.choice(txn.timetable.schedule.locations) if kind == EventKind.FOUND else ""
        record(txn, key, Event(kind=kind, station=station))

    def wait(self, _):
        times = [
            t
            for each in self.state.live.by_key.values()
            for leg in each.legs
            for t in leg[-3:]
            if t >= self.now
        ]
        self.now = min(times, default=self.now) + self.random.choice([0, 1, 60, 600])
        self.now += 2 * 86_400 * (self.random.random() < 0.04)

    def disrupt(self, txn):
        leg = self.random.choice(txn.get(self.some()).legs or [None])
        if leg is None:
            return
        run = disruptions.Disruption(train=leg.train, service_date=date.fromisoformat(leg.service_date))
        if self.random.random() < 0.2:
            disruptions.report(txn, run, withdraw=True)
        else:
            stated = replace(
                run,
                from_station=self.random.choice(["", leg.from_station, leg.to_station]),
                delay_min=self.random.choice([None, 0, -5, 10, 45, 200]),
                capacity_kg=self.random.choice([None, None, 0, 10, 1000]),
                cancelled=self.random.random() < 0.3,
            )
            disruptions.report(txn, stated, merge=self.random.random() < 0.6)
        for before, _ in txn.differences.values():
            if not (before.stranded or leg[:2] in [each[:2] for each in before.legs]):
                assert txn.timetable.openings.limits_crews
                self.seen["moved off another train"] += 1

    def report_station(self, txn):
        """Its span begins or ends near a time at which some booking is handled there."""
        choice, zone = self.random.choice, txn.timetable.clock.zone
        if not (legs := txn.get(self.some()).legs):
            return
        leg = choice(legs)
        station, near = choice([(leg.from_station, leg.loading_start), (leg.to_station, leg.arrival)])
        start, end = near + 60 * choice([-300, -20, 0, 2]), near + 60 * choice([3, 30, 600])
        if withdraw := bool(txn.timetable.record.station_updates) and self.random.random() < 0.35:
            station, start, end, _ = choice(txn.timetable.record.station_updates)
        crews = choice([None, None, 0, 1, 2])
        stated = station_disruptions.StationDisruption(
            station=station,
            from_time=to_local(start, zone),
            until_time=to_local(end, zone),
            closed=crews is None and not withdraw,
            crews=None if withdraw else crews,
        )
        station_disruptions.report(txn, stated, withdraw=withdraw)
        self.seen.update(("station", withdraw, each.after.last_change) for each in txn.differences.values())

    def publish(self, txn):
        spec = self.case.spec
        trains = [t for t in spec.trains if self.random.random() < 0.8]
        changes = {
            "min_transfer_min": self.random.choice([0, 60]),
            "max_transfers": self.random.randint(0, 2),
        }
        changed = replace(spec, trains=trains, run_changes=(), rules=replace(spec.rules, **changes))
        spec, effective = self.random.choice([spec, changed, replace(changed, road_links=())]), None
        if self.working_rules and self.random.random() < 0.7:
            maker = RuleMaker(
                self.random.random(), self.random.sample(WORKING_RULES, self.random.randint(0, 9))
            )
            spec = maker.spec(replace(spec, stations=(), closures=()))
            effective = spec.rules.first_day + timedelta(self.random.randrange(spec.rules.days))
        network = rx.build_network(spec)
        publishing = Publishing(NewTimetable(network.id, network, effective))
        if self.random.random() < 0.5:
            publishing.prepare(lambda take: take(self.state), self.now, lambda: None)
        publishing.apply(txn)

    def replan(self, txn):
        options = rx.SolveOptions(iterations=2, threads=1)
        replan = Replan(
            self.state, list(self.state.live.by_key.values()), self.now, options, notice_s=self.notice_s
        )
        given = replan.replan_input()
        # A publication may have dropped a station that the forecast names.
        declared = self.state.timetable.published.latest.rules.dimensions
        known = [
            replace(s, loads={name: load for name, load in s.loads.items() if name in declared})
            for s in self.case.shipments
            if {s.origin, s.destination} <= set(self.state.timetable.published.latest.price_list.locations)
        ]
        result = propose(given, plain_forecast(known, self.network), None)
        assert replan.apply(txn, result).skipped_moves == 0
        self.seen["replans"] += 1
        self.seen["replans with planned calls"] += bool(result.prices.planned_calls)
        self.seen["replans with prices"] += result.prices.static.any()


def run_days(seeds, working_rules=False):
    seen = Counter()
    weights = {
        "book": 5,
        "amend": 1,
        "cancel": 0.5,
        "event": 1.5,
        "wait": 6,
        "disrupt": 5,
        "report_station": 2,
        "publish": 1,
        "replan": 1,
    }
    for seed in seeds:
        day = Day(seed, working_rules)
        for action in ["book"] * 8 + day.random.choices(list(weights), list(weights.values()), k=40):
            try:
                day.step(action)
            except Exception as error:
                error.add_note(f"seed {seed}, {action}")
                raise
        seen += day.seen
    return seen


def test_whatever_happens_the_evaluator_passes_the_ledger_and_its_room_adds_up():
    seen = run_days(range(80))
    for state in (BookingState.BOOKED, BookingState.LOADED):
        assert all(
            seen[kind, state]
            for kind in (BookingChangeKind.RETIMED, BookingChangeKind.REROUTED, BookingChangeKind.STRANDED)
        ), seen
    assert seen[BookingChangeKind.REROUTED, BookingState.STRANDED]
    assert seen[BookingChangeKind.REPLANNED, BookingState.BOOKED]
    assert seen["replans"] > seen["replans with prices"] > 10, seen
    assert seen["kept runs"]
    assert all(
        seen["station", False, kind] for kind in (BookingChangeKind.REROUTED, BookingChangeKind.STRANDED)
    )
    assert seen["station", True, BookingChangeKind.REROUTED]


def test_whatever_happens_the_ledger_keeps_the_working_rules_or_has_no_choice():
    seen = run_days(range(40), working_rules=True)
    forced = rx.ViolationKind.STATION_CLOSED, rx.ViolationKind.NO_CREW
    assert all(seen[each] for each in (*forced, "moved off another train", "replans with planned calls")), (
        seen
    )
    assert seen[BookingChangeKind.REROUTED, BookingState.STRANDED]
    assert seen[BookingChangeKind.REPLANNED, BookingState.BOOKED]
