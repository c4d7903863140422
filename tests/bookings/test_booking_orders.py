"""Quote, Book, Amend and Cancel."""

from dataclasses import replace
from functools import partial

import grpc
import pytest
from support.scenarios import PRODUCT, at, road, train
from support.servers.ledgers import outcome, replay_of, rides, shipment, stamp, told
from support.servers.serving import call_error, metric

import railexpress as rx

CHEAP = "T1: A 08:00, B 09:00-09:05, C 10:00"
DEAR = "T2: A 11:00, C 13:00 @300"
NIGHT = "T3: A 20:00, C 22:00"


def test_a_quote_lists_the_best_itineraries_with_their_money_and_holds_no_room(desk):
    desk.publish(CHEAP, DEAR, NIGHT, distances=[rx.Distance(origin="A", destination="C", km=200)])
    for _ in range(2):
        answer = desk.quote(shipment=shipment("", "A>C", 100))
        assert [(rides(o.legs), told(o.arrival), o.late) for o in answer.offers] == [
            ("T1 A>C", "10:00", False),
            ("T2 A>C", "13:00", False),
            ("T3 A>C", "22:00", True),
        ]
    assert told(answer.due) == "16:00"
    assert [offer.charge for offer in answer.offers] == pytest.approx([2000] * 3)
    assert [offer.appraisal.cost for offer in answer.offers] == pytest.approx([250, 350, 150 + 1000])
    assert desk.offers("A>C", limit=1) == ["T1 A>C"]
    assert [o.appraisal.accept for o in desk.quote(shipment=shipment("", "A>C", charge=26)).offers[:2]] == [
        True,
        False,
    ]


def test_a_train_fills_to_the_gram_and_the_refusal_names_what_is_full(desk, service):
    desk.publish(CHEAP)
    before = metric(service.server, "railexpress_booking_refusals_total", call="Book", reason="full")
    assert desk.order("a", "B>C", 60) == "T1 B>C"
    assert desk.order("b", "A>C", 40.001) == "full"
    [full] = desk.quote(shipment=shipment("", "A>C", 41)).refusal.full_resources
    assert (full.train, full.station, full.to_station, full.load_kg, full.capacity_kg) == (
        "T1",
        "B",
        "C",
        60,
        100,
    )
    assert desk.order("b", "A>C", 40) == "T1 A>C"
    desk.cancel(reference="a")
    assert desk.order("c", "A>C", 60) == "T1 A>C"
    assert (
        metric(service.server, "railexpress_booking_refusals_total", call="Book", reason="full") == before + 1
    )


def test_a_charge_that_has_passed_through_decimal_text_is_still_accepted(desk):
    desk.publish(CHEAP)
    charges = 40 * 460 * 0.008, 0.1 + 0.2, 1000 / 3, 1e9 / 3
    for number, charge in enumerate(charges):
        written = float(f"{charge:.14g}")
        assert written < charge
        order = partial(desk.order, f"s{number}", "A>C", 1, charge=charge)
        assert order(max_charge=written - 0.001) == "charge_too_high"
        assert order(max_charge=written) == "T1 A>C"


def test_each_cause_of_a_refusal_is_named(desk):
    terms = [rx.PairTerms(origin="B", destination="C", product="express", not_offered=True)]
    desk.publish(CHEAP, product={"cutoff": at("12:00").time()}, pair_terms=terms)
    assert desk.offers("B>C") == "not_offered"
    assert desk.offers("A>C", ready="12:01") == "past_cutoff"
    assert desk.offers("A>C", ready="11:00") == "beyond_horizon"
    assert desk.offers("C>A") == "no_connection"
    assert desk.offers("A>C", 101) == "too_heavy"
    assert desk.offers("A>C", deadline="09:59") == "misses_deadline"
    assert desk.order("s", "A>C", max_charge=199.99) == "charge_too_high"
    assert desk.order("s", "A>C", charge=1, only_if_advised=True) == "not_advised"
    assert desk.order("s", "A>C", max_charge=200) == "T1 A>C"
    assert desk.order("s", "A>C") == "duplicate_reference"


def test_a_quoted_itinerary_is_never_substituted(desk):
    desk.publish(CHEAP, DEAR)
    cheap, dear = desk.quote(shipment=shipment("", "A>C", 60)).offers
    assert desk.order("a", "A>C", 60, legs=dear.legs) == "T2 A>C"
    assert desk.order("b", "A>C", 60, legs=dear.legs) == "full"
    assert desk.order("b", "A>B", 60, legs=cheap.legs) == "bad_itinerary"
    assert desk.order("b", "A>C", 60, legs=cheap.legs, ready="07:51") == "bad_itinerary"
    assert desk.order("b", "A>C", on="T9") == "bad_itinerary"
    desk.disrupt("T1", delay=5)
    assert desk.order("b", "A>C", 60, legs=cheap.legs) == "bad_itinerary"


def test_a_late_arrival_must_be_accepted_and_is_then_the_promise(desk):
    desk.publish(CHEAP, NIGHT)
    assert desk.order("a", "A>C", ready="09:00") == "late"
    assert desk.order("a", "A>C", ready="09:00", on="T3", latest_arrival=stamp("21:59")) == "late"
    assert desk.order("a", "A>C", ready="09:00", latest_arrival=stamp("23:00")) == "T3 A>C"
    assert desk.order("b", "A>C", on="T1", latest_arrival=stamp("23:00")) == "T1 A>C"
    assert [told(desk.find(name).promised) for name in "ab"] == ["22:00", "16:00"]


def test_loading_that_has_begun_cannot_be_booked(desk):
    desk.publish(CHEAP, DEAR)
    desk.go_to("07:50")
    assert desk.order("a", "A>C") == "T1 A>C"
    desk.go_to("07:51")
    assert desk.order("b", "A>C", on="T1") == "loading_begun"
    assert desk.offers("A>C") == ["T2 A>C"]


def test_roads_transfers_and_barred_modes_are_kept_to(desk):
    roads = [road("Depot>A", 30, 0.5), road("C>D", 20, 0.1), road("E>Shop", 15, 0.2)]
    trains = [
        CHEAP,
        "T4: D 10:59, E 12:00 @50",
        "T5: D 11:00, E 12:30",
        train("T6: A 08:30, E 09:00", mode="confirmation"),
    ]
    desk.publish(*trains, road_links=roads, product={"barred_modes": ("confirmation",)})
    [offer] = desk.quote(shipment=shipment("", "Depot>Shop")).offers
    assert (rides(offer.legs), told(offer.arrival)) == ("T1 A>C, T5 D>E", "12:45")
    assert desk.order("a", "Depot>Shop", legs=offer.legs) == "T1 A>C, T5 D>E"
    assert desk.order("b", "A>E", on="T6") == "bad_itinerary"
    totals = desk.export_plan().evaluation.totals
    assert totals.profit == pytest.approx(offer.charge - offer.appraisal.cost)
    desk.go_to("07:21")
    assert desk.order("b", "Depot>Shop", legs=offer.legs) == "loading_begun"


def test_a_train_that_calls_twice_is_told_apart_by_time(desk):
    desk.publish("L: A 08:00, B 09:00-09:05, A 10:00-10:05, B 11:00")
    assert [desk.order(name, "A>B", 100) for name in "abc"] == ["L A>B", "L A>B", "full"]
    assert [told(desk.find(name).arrival) for name in "ab"] == ["09:00", "11:00"]
    assert desk.disrupt("L", from_station="A", from_visit=2, delay=10) == {"b": "retimed: L A>B"}


def test_a_batch_is_all_or_nothing_or_item_by_item(desk):
    desk.publish(CHEAP)
    orders = [{"shipment": shipment(name, "A>C", kg)} for name, kg in (("a", 60), ("b", 60), ("c", 40))]
    assert list(map(outcome, desk.book(orders=orders).results)) == ["batch_refused", "full", "batch_refused"]
    orders += [{"shipment": shipment("d", "A>Z")}, {"shipment": shipment("a", "A>B")}, {}]
    faults = call_error(desk.book, orders=orders).faults
    assert [fault.field for fault in faults] == ["orders[3].shipment.destination", "orders[5].shipment"]
    assert desk.everything() == []
    results = desk.book(orders=orders, mode="BATCH_MODE_ITEM_BY_ITEM").results
    assert list(map(outcome, results)) == [
        "T1 A>C",
        "full",
        "T1 A>C",
        "invalid",
        "duplicate_reference",
        "invalid",
    ]


def test_a_repeated_key_gets_the_first_answer_and_other_content_is_refused(desk):
    desk.publish(CHEAP)
    request = {"orders": [{"shipment": shipment("a", "A>C", 100)}], "idempotency_key": "k"}
    first = desk.book(**request)
    assert desk.order("b", "A>C", key="refused") == "full"
    desk.cancel(reference="a")
    again = desk.book(**request)
    assert not first.replayed
    assert replay_of(again) == replay_of(desk.book(**request, customer="local")) == first
    assert again.results[0].current == desk.find("a") != first.results[0].booking
    assert desk.order("b", "A>C", key="refused") == "full"
    assert call_error(desk.order, "a", "A>C", 99, key="k").code == grpc.StatusCode.ALREADY_EXISTS
    assert call_error(desk.cancel, reference="a", idempotency_key="k").code == grpc.StatusCode.ALREADY_EXISTS
    assert desk.order("a", "A>C", 99, key="k", customer="other") == "T1 A>C"
    assert [(each.customer, each.version) for each in desk.everything()] == [("local", 2), ("other", 1)]


def test_an_amendment_keeps_the_itinerary_if_it_can_and_the_old_booking_if_it_must(desk):
    desk.publish(CHEAP, DEAR)
    desk.order("a", "A>C", 50, on="T2")
    desk.order("other", "A>C", 20, on="T2")
    booking = desk.amend(reference="a", weight_kg=80).booking
    assert (rides(booking.legs), booking.charge, booking.version) == ("T2 A>C", pytest.approx(1600), 2)
    assert outcome(desk.amend(reference="a", weight_kg=81)) == "T1 A>C"
    before = desk.find("a")
    answer = desk.amend(reference="a", ready=stamp("09:00"))
    assert (outcome(answer), answer.booking, desk.find("a")) == ("full", before, before)
    assert desk.order("b", "A>C", 20, on="T1") == "full"
    booking = desk.amend(reference="a", ready=stamp("09:00"), weight_kg=10).booking
    assert (rides(booking.legs), told(booking.promised)) == ("T2 A>C", "19:00")
    assert call_error(desk.amend, reference="a", weight_kg=-1).faults[0].field == "weight_kg"


def test_an_amendment_is_not_blamed_for_fields_that_it_does_not_have(desk):
    desk.publish(CHEAP)
    desk.order("a", "A>C", pieces=5)
    assert call_error(desk.amend, reference="a", weight_kg=0.004).faults[0].field == "weight_kg"
    desk.publish("T1: A 08:00, B 09:00")
    assert outcome(desk.amend(reference="a", weight_kg=5)) == "no_connection"
    answer = desk.amend(reference="a", ready=stamp("30:00"))
    assert outcome(answer) == "not_offered"
    assert 'unknown station "C"' in answer.refusal.description


def test_the_charge_stays_when_the_tariff_changes_until_the_booking_moves_to_another_day(desk):
    desk.publish(CHEAP, days=2)
    desk.order("a", "A>C")
    desk.publish(
        CHEAP, days=2, products={"express": replace(PRODUCT, rate_per_kg_km=1)}, effective_date="2024-06-04"
    )
    charges = [
        desk.quote(shipment=shipment("", "A>C", ready=time)).offers[0].charge for time in ("06:00", "30:00")
    ]
    assert charges == pytest.approx([200, 2000])
    assert desk.find("a").charge == pytest.approx(200)
    assert outcome(desk.amend(reference="a", ready=stamp("30:00"), max_charge=1999)) == "charge_too_high"
    assert desk.amend(reference="a", ready=stamp("30:00")).booking.charge == pytest.approx(2000)
    assert desk.amend(reference="a", ready=stamp("06:00")).booking.charge == pytest.approx(200)


def test_loaded_freight_can_be_neither_amended_nor_cancelled(desk):
    desk.publish(CHEAP)
    desk.order("a", "A>C")
    desk.go_to("07:51")
    assert call_error(desk.amend, reference="a", weight_kg=5).code == grpc.StatusCode.FAILED_PRECONDITION
    assert call_error(desk.cancel, reference="a").code == grpc.StatusCode.FAILED_PRECONDITION
    assert call_error(desk.cancel, reference="a", customer="other").code == grpc.StatusCode.NOT_FOUND


@pytest.mark.parametrize(
    ("method", "fields", "field"),
    [
        ("quote", {}, "shipment"),
        ("quote", {"shipment": shipment(), "limit": 0}, "limit"),
        ("quote", {"shipment": shipment(weight_kg=float("nan"))}, "shipment.weight_kg"),
        ("quote", {"shipment": shipment(product="expres")}, "shipment.product"),
        ("book", {}, "orders"),
        ("book", {"orders": [{"shipment": shipment("")}]}, "orders[0].shipment.id"),
        ("book", {"orders": [{"shipment": shipment("a\0")}]}, "orders[0].shipment.id"),
        ("book", {"orders": [{"shipment": shipment()}], "mode": 9}, "mode"),
        ("book", {"orders": [{"shipment": shipment(), "legs": [{}]}]}, "orders[0].legs[0].service_date"),
        ("cancel", {"reference": "a", "idempotency_key": "k" * 257}, "idempotency_key"),
        ("record_event", {"reference": "a"}, "kind"),
        ("list_bookings", {"page_token": "1 OR 1"}, "page_token"),
        ("list_changes", {"cursor": "99"}, "cursor"),
        ("replan", {"change_cost": -1}, "change_cost"),
        ("replan", {"forecast": [shipment(ends="A>Z")]}, "forecast[0].destination"),
        ("replan", {"notice": {"seconds": 1}}, "notice"),
        ("replan", {"notice": {"seconds": -60}}, "notice"),
        ("replan", {"time_limit": {"seconds": 1, "nanos": -1}}, "time_limit"),
        ("report_disruption", {}, "disruption"),
        (
            "report_disruption",
            {"disruption": {"train": "T1", "service_date": "2024-06-03", "delay": {"seconds": 1}}},
            "disruption.delay",
        ),
        ("publish_timetable", {}, "network_id"),
        ("publish_timetable", {"network": {}}, "network.rules"),
        ("set_clock", {}, "now"),
    ],
)
def test_bad_input_names_its_field(desk, method, fields, field):
    desk.publish(CHEAP)
    error = call_error(getattr(desk, method), **fields)
    assert (error.code, error.faults[0].field) == (grpc.StatusCode.INVALID_ARGUMENT, field)
