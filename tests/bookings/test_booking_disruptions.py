"""ReportDisruption and PublishTimetable."""

from datetime import timedelta

import grpc
from support.scenarios import MONDAY, train
from support.servers.ledgers import stamp, told
from support.servers.serving import call_error

import railexpress as rx

MAIN = "T1: A 08:00, B 09:00-09:05, C 10:00-10:05, D 11:00"
LATER = "T2: A 12:00, B 13:00-13:05 @110, C 14:00-14:05, D 15:00"


def test_a_cancellation_reroutes_what_it_can_and_displaces_nobody(desk):
    desk.publish(MAIN, LATER)
    desk.order("cheap", "A>D", 50, charge=100)
    desk.order("dear", "A>D", 50, charge=900)
    desk.order("unaffected", "A>D", 40, charge=1)
    before, expected = desk.everything(), {"dear": "rerouted: T2 A>D", "cheap": "stranded: "}
    assert desk.disrupt("T1", cancelled=True, dry_run=True) == expected
    assert desk.everything() == before
    assert desk.disrupt("T1", cancelled=True) == expected
    assert (desk.find("unaffected"), desk.find("cheap").stranded_at) == (before[2], "A")
    assert [each.reference for each in desk.list_bookings(state="BOOKING_STATE_STRANDED").bookings] == [
        "cheap"
    ]
    assert desk.export_plan().evaluation.totals.carried == 2
    assert desk.offers("A>D", 1, limit=1) == ["T2 A>D"]
    assert desk.disrupt("T1", withdraw=True) == {"cheap": "rerouted: T1 A>D"}
    assert desk.get_ledger().disruptions == []


def test_freight_aboard_stays_until_the_next_stop(desk):
    desk.publish(MAIN, LATER)
    desk.order("through", "A>D")
    desk.order("short", "A>B")
    desk.go_to("08:30")
    assert desk.disrupt("T1", cancelled=True) == {"through": "rerouted: T1 A>B, T2 B>D"}
    desk.go_to("10:30")
    assert desk.disrupt("T1", cancelled=True) == {}
    assert desk.get_ledger().disruptions[0].from_station == "B"


def test_freight_that_is_being_loaded_comes_off_again(desk):
    desk.publish(MAIN, LATER)
    desk.order("a", "A>D")
    desk.go_to("07:55")
    desk.event("a", "loaded")
    assert desk.disrupt("T1", cancelled=True) == {"a": "rerouted: T2 A>D"}
    assert desk.state("a") == "booked"


def test_a_rescue_takes_an_extra_transfer_before_it_is_late(desk):
    others = ("U: B 10:00, C 11:00", "V: C 12:00, D 13:00", "W: B 20:00, D 23:00", "X: B 21:00, D 22:00 @900")
    desk.publish("T1: A 08:00, B 09:00-09:05, D 11:00", *others)
    desk.order("a", "A>D", 100)
    desk.go_to("08:30")
    assert desk.disrupt("T1", cancelled=True) == {"a": "rerouted: T1 A>B, U B>C, V C>D"}
    assert "2 transfers" in desk.export_plan().evaluation.warnings[0]
    assert desk.disrupt("V", cancelled=True) == {"a": "rerouted: T1 A>B, X B>D"}
    assert (told(desk.find("a").promised), told(desk.find("a").arrival)) == ("16:00", "22:00")


def test_a_hard_deadline_strands_rather_than_being_broken(desk):
    desk.publish(MAIN, LATER)
    desk.order("a", "A>D", deadline="12:00")
    assert desk.disrupt("T1", from_station="C", cancelled=True) == {"a": "stranded: "}


def test_a_delay_retimes_and_breaks_only_the_connections_that_it_must(desk):
    desk.publish("T1: A 08:00, B 09:00", "T2: B 10:00, C 11:00", "T3: B 12:00, C 13:00 @150")
    desk.order("a", "A>C")
    desk.go_to("08:30")
    assert desk.disrupt("T1", delay=20) == {"a": "retimed: T1 A>B, T2 B>C"}
    assert desk.disrupt("T1", times=[{"station": "B", "arrival": stamp("09:21")}]) == {
        "a": "rerouted: T1 A>B, T3 B>C"
    }
    assert told(desk.find("a").legs[0].arrival) == "09:21"
    assert desk.disrupt("T1", withdraw=True) == {"a": "retimed: T1 A>B, T3 B>C"}


def test_a_delay_that_is_reported_late_undoes_a_connection_unless_it_was_scanned(desk):
    desk.publish("T1: A 08:00, B 09:00", "T2: B 10:00, C 11:00", "T3: B 12:00, C 13:00 @150")
    desk.order("a", "A>C")
    desk.order("scanned", "A>C")
    desk.go_to("10:30")
    desk.event("scanned", "loaded")
    expected = {"a": "rerouted: T1 A>B, T3 B>C", "scanned": "retimed: T1 A>B, T2 B>C"}
    assert desk.disrupt("T1", from_station="B", delay=100) == expected


def test_freight_that_a_delay_would_make_late_takes_an_earlier_way(desk):
    desk.publish(MAIN, LATER)
    desk.order("first", "A>D", 60, charge=900)
    desk.order("second", "A>D", 40, charge=100)
    desk.order("unaffected", "A>D", 30)
    assert desk.disrupt("T1", delay=400) == {"first": "rerouted: T2 A>D", "second": "retimed: T1 A>D"}
    assert desk.offers("A>D", 10, ready="14:00", limit=1) == ["T1 A>D"]


def test_a_cut_in_capacity_moves_only_what_no_longer_fits(desk):
    desk.publish(MAIN, LATER)
    for name, ends, charge in (("aboard", "A>D", 200), ("also aboard", "A>D", 100), ("waiting", "B>D", 900)):
        desk.order(name, ends, 30, charge=charge)
    desk.go_to("08:30")
    expected = {"also aboard": "rerouted: T1 A>B, T2 B>D", "waiting": "rerouted: T2 B>D"}
    assert desk.disrupt("T1", from_station="A", capacity_kg=35) == expected
    assert [desk.order(name, "B>D", 5, on="T1") for name in "xy"] == ["T1 B>D", "full"]


def test_a_train_that_ends_early_unloads_whatever_the_stop_allows(desk):
    desk.publish(MAIN, LATER, stations=[rx.Station(name="B", no_freight=True)])
    desk.order("a", "A>D")
    desk.go_to("08:30")
    assert desk.disrupt("T1", cancelled=True) == {"a": "stranded: T1 A>B"}
    assert call_error(desk.cancel, reference="a").code == grpc.StatusCode.FAILED_PRECONDITION
    desk.go_to("09:30")
    assert desk.publish(MAIN, LATER, stations=[rx.Station(name="B", no_freight=True)]) == {}
    assert desk.publish(MAIN, LATER) == {"a": "rerouted: T1 A>B, T2 B>D"}


def test_a_shorter_stay_handles_less(desk):
    desk.publish(MAIN, LATER, handling_kg_per_min=10)
    desk.order("a", "B>C", 50)
    times = [{"station": "B", "arrival": stamp("09:03"), "departure": stamp("09:05")}]
    assert desk.disrupt("T1", times=times) == {"a": "rerouted: T2 B>C"}
    assert desk.order("b", "B>C", 20, on="T1") == "T1 B>C"


def test_a_report_that_makes_no_sense_changes_nothing(desk):
    desk.publish(MAIN)
    assert call_error(desk.disrupt, "T9").code == grpc.StatusCode.NOT_FOUND
    for fields, field in (
        ({"from_station": "Z"}, "from_station"),
        ({"from_station": "B", "from_visit": 2}, "from_visit"),
        ({"from_station": "B", "delay": -61}, "delay"),
        ({"capacity_kg": -1}, "capacity_kg"),
        ({"times": [{"station": "C"}, {"station": "B"}]}, "times[1].station"),
        ({"times": [{"station": "B", "departure": stamp("08:59")}]}, "times[0]"),
    ):
        assert call_error(desk.disrupt, "T1", **fields).faults[0].field == f"disruption.{field}"
    assert call_error(desk.disrupt, "T1", withdraw=True, cancelled=True).faults[0].field == "disruption"
    assert desk.get_ledger().disruptions == []


def test_a_new_timetable_matches_runs_by_train_and_date_from_its_effective_date(desk):
    desk.publish(MAIN, LATER, days=2)
    desk.order("today", "A>D")
    for name, ends in (("kept", "A>D"), ("moved", "A>C")):
        desk.order(name, ends, ready="30:00")
    new = (LATER, "T1: A 08:10, X 08:30-08:35, B 09:00-09:05 @100, D 11:00 @300")
    expected = {"kept": "retimed: T1+1 A>D", "moved": "rerouted: T2+1 A>C"}
    assert desk.publish(*new, days=2, effective_date="2024-06-04", dry_run=True) == expected
    assert len(desk.get_ledger().publications) == 1
    assert desk.publish(*new, days=2, effective_date="2024-06-04") == expected
    assert desk.offers("A>X", ready="30:00") == ["T1+1 A>X"]
    assert call_error(desk.publish, *new, effective_date="2024-06-09").faults[0].field == "effective_date"
    assert call_error(desk.publish, *new, timezone="UTC").faults[0].field == "network.rules.timezone"


def test_a_new_timetable_keeps_runs_under_way_and_reports_and_strands_what_it_has_no_place_for(desk):
    desk.publish(MAIN, LATER, "T3: E 12:00, F 13:00")
    for name, ends in (("aboard", "A>D"), ("lost", "E>F")):
        desk.order(name, ends)
    desk.order("heavy", "A>D", 60, on="T2")
    desk.disrupt("T2", from_station="C", delay=10)
    desk.go_to("08:30")
    assert desk.publish(train(LATER, capacity_kg=50)) == {"lost": "stranded: ", "heavy": "stranded: "}
    assert len(desk.get_ledger().disruptions) == 1
    assert desk.state("aboard") == "loaded"


def test_a_timetable_of_other_stations_strands_everything(desk):
    desk.publish(MAIN)
    desk.order("a", "A>D")
    assert desk.publish("Z: P 08:00, Q 09:00") == {"a": "stranded: "}
    assert desk.publish(MAIN) == {"a": "rerouted: T1 A>D"}


def test_a_ledger_goes_on_from_day_to_day_and_lets_old_days_go(desk):
    for day in range(6):
        desk.publish(MAIN, "N: D 23:00, A 26:00", first_day=MONDAY + timedelta(day), days=2)
        plus = f"{day:+}" if day else ""
        assert desk.order(f"s{day}", "D>B", ready=f"{24 * day + 23 - 1}:00", due=f"{24 * day + 40}:00") == (
            f"N{plus} D>A, T1+{day + 1} A>B"
        )
        desk.go_to(f"{24 * day + 25}:00")
    assert [each.id for each in desk.export_plan().evaluation.plan.shipments] == ["s3", "s4", "s5"]
    assert len(desk.get_ledger().publications) == 3
    assert [desk.state(f"s{day}") for day in (0, 5)] == ["delivered", "loaded"]
    assert desk.order("s0", "A>B", ready="150:00") == "duplicate_reference"
