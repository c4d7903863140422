"""One scenario for each rule of the core model."""

from datetime import time, timedelta

import pytest
from support.scenarios import at, network, plan, planned, ride, shipment, told, train

import railexpress as rx

DIRECT = "T1: A 08:00, B 09:00"


def test_the_five_terms_of_a_late_journey_with_a_transfer():
    built = network(DIRECT, "T2: B 15:00, C 16:20 @150")
    solution = rx.solve(built, [shipment(ends="A>C")])
    assert told(solution) == {"s": "T1 A>B, T2 B>C"}
    totals = solution.totals
    terms = (
        totals.revenue,
        totals.transport_cost,
        totals.handling_cost,
        totals.transfer_cost,
        totals.delay_penalty,
    )
    assert terms == pytest.approx((250, 25, 10, 10, 250 * 0.5 * 20 / 100))
    assert (totals.profit, solution.bound, solution.parts.profit[0]) == pytest.approx((180, 180, 180))
    assert solution.outcome == rx.Outcome.OPTIMAL


def test_the_penalty_stops_growing_and_may_leave_out_the_distance():
    late = [shipment(due=at("06:30"))]
    assert rx.solve(network(DIRECT), late).totals.delay_penalty == pytest.approx(50)
    assert rx.solve(network(DIRECT, penalty_basis="rate"), late).totals.delay_penalty == pytest.approx(0.5)


def test_freight_is_there_when_the_loading_starts_and_its_ready_time_rounds_up():
    in_time, a_second_late = (
        shipment("a", ready=at("07:50")),
        shipment("b", ready=at("07:50") + timedelta(seconds=1)),
    )
    assert planned(network(DIRECT, "T2: A 10:00, B 11:00 @120"), in_time, a_second_late) == {
        "a": "T1 A>B",
        "b": "T2 A>B",
    }


@pytest.mark.parametrize(("departure", "expected"), [("09:40", "T1 A>B, T2 B>C"), ("09:39", "no_connection")])
def test_a_transfer_ends_before_the_next_loading_starts(departure, expected):
    assert planned(network(DIRECT, f"T2: B {departure}, C 11:00"), shipment(ends="A>C")) == {"s": expected}


def test_transfers_are_limited():
    trains = (DIRECT, "T2: B 10:00, C 11:00", "T3: C 12:00, D 13:00")
    assert planned(network(*trains), shipment(ends="A>D")) == {"s": "no_connection"}
    assert planned(network(*trains, max_transfers=2), shipment(ends="A>D")) == {"s": "T1 A>B, T2 B>C, T3 C>D"}


def test_a_section_fills_to_the_gram_and_is_named_when_full():
    solution = rx.solve(
        network(DIRECT),
        [
            shipment("a", weight_kg=99.9),
            shipment("b", weight_kg=0.1),
            shipment("c", weight_kg=0.101, charge=0.5),
        ],
    )
    assert told(solution) == {"a": "T1 A>B", "b": "T1 A>B", "c": "crowded_out"}
    (row,), resources = solution.shipments.full_resources[2], solution.resources
    named = (resources.kind[row], resources.train[row], resources.station[row], resources.to_station[row])
    assert (*named, resources.load_kg[row], resources.capacity_kg[row]) == (
        "section",
        "T1",
        "A",
        "B",
        100,
        100,
    )


def test_loading_and_unloading_each_have_the_whole_dwell():
    built = network("T1: A 08:00, B 09:00-09:00, C 10:00", handling_kg_per_min=40)
    loads = (
        shipment("off", "A>B", 40),
        shipment("on", "B>C", 40),
        shipment("more", "B>C", 5),
        shipment("big", "B>C", 41),
    )
    assert planned(built, *loads) == {
        "off": "T1 A>B",
        "on": "T1 B>C",
        "more": "crowded_out",
        "big": "too_heavy",
    }


def test_a_barred_mode_is_avoided_although_it_is_cheaper():
    trains = (DIRECT, train("C1: A 07:00, B 08:00", mode="confirmation"))
    assert planned(network(*trains), shipment()) == {"s": "C1 A>B"}
    assert planned(network(*trains, product={"barred_modes": ("confirmation",)}), shipment()) == {
        "s": "T1 A>B"
    }


def test_the_cut_off_minute_itself_is_in_time():
    built = network(DIRECT, product={"cutoff": time(7)})
    assert planned(built, shipment("a", ready=at("07:00")), shipment("b", ready=at("07:01"))) == {
        "a": "T1 A>B",
        "b": "past_cutoff",
    }


def test_reasons_for_staying_behind():
    left = (shipment("cheap", charge=1), shipment("late", ready=at("12:00")), shipment("back", "B>A"))
    assert planned(network(DIRECT), *left) == {
        "cheap": "unprofitable",
        "late": "beyond_horizon",
        "back": "no_connection",
    }


def test_a_run_of_the_day_before_exists_whole_if_it_arrives_after_midnight():
    built = network("N1: A 22:00, B 24:30-24:35, C 26:00", "N2: A 22:00, B 24:00")
    assert rx.statistics(built).runs == 3
    early = (
        shipment("a", "A>C", ready=at("00:00") - timedelta(hours=3)),
        shipment("b", "B>C", ready=at("00:10")),
    )
    assert planned(built, *early) == {"a": "N1-1 A>C", "b": "N1-1 B>C"}


@pytest.mark.parametrize(
    ("listed", "km"), [([], 130), ([("C", "A", 500)], 500), ([("C", "A", 500), ("A", "C", 400)], 400)]
)
def test_the_tariff_distance_is_listed_or_else_the_shortest_way(listed, km):
    never = train("T2: A 08:00, B 09:00 @30", weekdays=[7])
    distances = [rx.Distance(origin=a, destination=b, km=length) for a, b, length in listed]
    built = network("T1: A 08:00, B 09:00, C 10:00", never, "T3: C 08:00, A 09:00 @5", distances=distances)
    totals = rx.solve(built, [shipment(ends="A>C")]).totals
    assert (totals.revenue, totals.transport_cost) == pytest.approx((km, 20))


def test_a_station_called_at_twice_is_told_apart_by_time():
    built = network("L: A 08:00, B 09:00-09:05, A 10:00-10:05, B 11:00")
    late = [shipment(ready=at("09:00"))]
    solution = rx.solve(built, late)
    assert rx.by_shipment(solution, "Europe/Berlin")["s"].parts[0].legs[0].departure.time() == time(10, 5)
    assert not rx.evaluate(built, late, solution.plan).violations
    assert [v.kind for v in rx.evaluate(built, late, plan(s="L A>B")).violations] == ["missed_loading"]


def test_a_repeated_row_of_the_timetable_does_not_give_a_plan_that_cannot_be_named():
    built = network("T1: A 08:00-08:10, A 08:10-08:10 @0, B 09:00")
    assert planned(built, shipment("a"), shipment("b", ready=at("08:05"))) == {
        "a": "T1 A>B",
        "b": "beyond_horizon",
    }


def test_itineraries_come_by_transport_time_with_their_cost_and_room():
    built = network("T1: A 08:00, B 09:00-09:00, C 13:00", "T2: B 10:00, C 11:00", handling_kg_per_min=60)
    listed = rx.list_itineraries(built, "A", "C")
    described = [
        (", ".join(map(ride, i.legs)), i.transport_min, i.cost_per_kg, i.capacity_kg) for i in listed
    ]
    assert described == [("T1 A>B, T2 B>C", 190, 4, 60), ("T1 A>C", 310, 2.5, 100)]
    assert rx.list_itineraries(built, "A", "C", limit=1) == listed[:1]
    assert rx.list_itineraries(built, "A", "C", weight_kg=61) == listed[1:]
    assert rx.list_itineraries(built, "A", "C", ready=at("07:51")) == []


def test_no_shipments_and_no_runs_are_no_errors():
    assert rx.solve(network(DIRECT), []).totals.profit == 0
    idle = network(train(DIRECT, weekdays=[7]))
    assert idle.warnings == ("no train runs in the 1 day from 2024-06-03",)
    assert rx.solve(idle, [shipment()]).totals.carried == 0
    assert [v.kind for v in rx.evaluate(idle, [shipment()], plan(s="T1 A>B")).violations] == ["unknown_ride"]
    assert rx.list_itineraries(idle, "A", "B") == []
    assert set(rx.statistics(idle).arcs.values()) == {0}
