"""Disruptions that take a call out of its station's hours, or onto another call's crew."""

from support.scenarios import train
from support.servers.ledgers import rides, stamp

import railexpress as rx

EARLY, LATE = "T1: A 08:00, B 09:00-09:10, C 10:00", "T2: A 12:00, B 13:00-13:10, C 14:00"
OTHER, LAST = "T3: B 09:40, E 11:00", "T4: B 15:00, E 16:00"
LUNCH = [rx.Station(name="B", hours="06:00-09:30 12:00-18:00")]


def warnings(desk):
    return " ".join(desk.export_plan().evaluation.warnings)


def test_a_delay_out_of_the_hours_reroutes_what_is_not_loaded(desk):
    desk.publish(EARLY, LATE, stations=LUNCH)
    desk.order("off", "A>B")
    desk.order("through", "A>C")
    assert desk.disrupt("T1", delay=20, dry_run=True)["off"] == "retimed: T1 A>B"
    assert desk.disrupt("T1", delay=21) == {"off": "rerouted: T2 A>B", "through": "retimed: T1 A>C"}


def test_freight_aboard_rides_past_a_closed_station_if_it_can_be_unloaded_later(desk):
    desk.publish(EARLY, "T5: C 12:00, B 13:00", stations=LUNCH)
    desk.order("s", "A>B")
    desk.go_to("08:30")
    assert desk.disrupt("T1", delay=30) == {"s": "rerouted: T1 A>C, T5 C>B"}
    assert not warnings(desk)


def test_freight_aboard_with_no_open_stop_ahead_is_unloaded_as_planned(desk):
    desk.publish(EARLY, hours="06:00-09:30")
    desk.order("s", "A>B")
    desk.go_to("08:30")
    assert desk.disrupt("T1", delay=30) == {"s": "retimed: T1 A>B"}
    assert "outside the hours" in warnings(desk)
    assert desk.disrupt("T1", withdraw=True) == {"s": "retimed: T1 A>B"}
    assert not warnings(desk)


def test_a_delayed_train_takes_the_crew_of_another_by_priority(desk):
    desk.publish(EARLY, LATE, OTHER, LAST, crews=1)
    desk.order("off", "A>B")
    desk.order("other", "B>E", charge=1000)
    assert desk.disrupt("T1", delay=30, dry_run=True) == {"off": "rerouted: T2 A>B"}
    desk.go_to("08:30")
    assert desk.disrupt("T1", delay=30) == {"off": "retimed: T1 A>B", "other": "rerouted: T4 B>E"}
    assert not warnings(desk)


def test_a_run_that_ends_early_takes_a_crew_from_freight_that_has_a_choice(desk):
    desk.publish(EARLY, "T3: B 09:10, E 11:00", LAST, crews=1)
    desk.order("through", "A>C")
    desk.order("other", "B>E")
    desk.go_to("08:30")
    moved = desk.disrupt("T1", from_station="B", cancelled=True)
    assert moved == {"through": "stranded: T1 A>B", "other": "rerouted: T4 B>E"}


def test_scans_that_leave_a_station_short_of_crews_do_not_stop_the_ledger(desk):
    desk.publish("T1: A 08:00, B 09:00", OTHER, LAST, crews=1)
    desk.order("off", "A>B")
    desk.order("other", "B>E")
    desk.go_to("08:30")
    desk.event("other", "loaded")
    assert desk.disrupt("T1", delay=30) == {"off": "retimed: T1 A>B", "other": "retimed: T3 B>E"}
    assert '"B" needs 2 crews' in warnings(desk)
    assert desk.order("more", "B>E") == "T4 B>E"
    desk.event("off", "delivered")
    assert desk.publish("T1: A 08:00, B 09:00", OTHER, LAST, crews=0)["more"] == "stranded: "
    assert desk.state("off") == "delivered"


def test_a_scan_of_a_later_leg_does_not_stop_a_report_on_an_earlier_one(desk):
    desk.publish("T1: A 08:00, B 09:00", OTHER)
    desk.order("s", "A>E")
    desk.go_to("08:55")
    desk.event("s", "loaded", leg=2)
    assert desk.disrupt("T1", from_station="A", delay=90, capacity_kg=5) == {"s": "retimed: T1 A>B, T3 B>E"}
    assert desk.offers("A>B", 1) == "full"


def test_a_crew_that_is_freed_goes_to_stranded_freight(desk):
    desk.publish(EARLY, "T3: B 09:10, E 11:00", LAST, crews=1)
    desk.order("holder", "A>B")
    assert desk.order("waiting", "B>E") == "T4 B>E"
    assert desk.disrupt("T4", cancelled=True) == {"waiting": "stranded: "}
    assert desk.disrupt("T1", delay=10, dry_run=True)["waiting"] == "rerouted: T3 B>E"
    desk.cancel(reference="holder")
    assert rides(desk.find("waiting").legs) == "T3 B>E"


def test_a_rescue_keeps_to_the_dimensions_and_takes_what_is_freed_in_them(desk):
    mode = rx.Mode(capacity_kg=100, cost_per_kg_km=0.01, capacities={"cages": 2})
    desk.publish(EARLY, LATE, dimensions=("cages",), modes={"piggyback": mode})
    desk.order("waiting", on="T1", loads={"cages": 2})
    desk.order("holder", on="T2", loads={"cages": 1})
    assert desk.disrupt("T1", cancelled=True) == {"waiting": "stranded: "}
    desk.amend(reference="holder", loads={"cages": 0})
    assert rides(desk.find("waiting").legs) == "T2 A>B"


def test_a_rescue_prefers_a_run_that_is_open(desk):
    desk.publish(*(train(f"T{hour}: A {hour}:00, B {hour}:50", cost_per_run=100) for hour in (8, 9, 10)))
    desk.order("s", on="T8")
    desk.order("holder", on="T10")
    assert desk.disrupt("T8", cancelled=True) == {"s": "rerouted: T10 A>B"}


def test_a_shorter_stop_lowers_the_shared_handling_for_what_has_a_choice(desk):
    desk.publish(EARLY, LATE, handling_kg_per_min=10, shared_handling=True)
    desk.order("off", "A>B", 40)
    desk.order("on", "B>C", 40)
    desk.go_to("08:30")
    times = [{"station": "B", "arrival": stamp("09:05"), "departure": stamp("09:10")}]
    assert desk.disrupt("T1", times=times)["on"] == "rerouted: T2 B>C"
    assert desk.state("off") == "loaded"
