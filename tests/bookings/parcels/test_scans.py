"""Scans of freight on its itinerary, and what is only presumed."""

from itertools import permutations, product

import grpc
import pytest
from support.scenarios import road
from support.servers.ledgers import replay_of, rides, shipment, stamp, told
from support.servers.parcels import TRAINS, progress, refused, standing, story
from support.servers.serving import call_error, metric

from railexpress_client import v1


def test_each_scan_shows_what_the_clock_would_only_presume(booked):
    for time, kind, station, before, after, legs in (
        ("05:30", "received", "A", "booked", "booked", "pending pending, pending pending"),
        ("07:55", "loaded", "A", "loaded?", "loaded", "seen pending, pending pending"),
        ("09:02", "unloaded", "B", "loaded", "loaded", "seen seen, pending pending"),
        ("09:55", "loaded", "B", "loaded", "loaded", "seen seen, seen pending"),
        ("11:04", "unloaded", "C", "delivered?", "delivered", "seen seen, seen seen"),
        ("11:20", "delivered", "C", "delivered", "delivered", "seen seen, seen seen"),
    ):
        booked.go_to(time)
        assert standing(booked.find("p")) == before
        scanned = booked.event("p", kind, note=f"at {time}")
        assert (standing(scanned), progress(scanned), scanned.received) == (after, legs, True)
        assert (scanned.last_seen.station, told(scanned.last_seen.time)) == (station, time)
        assert told(scanned.arrival) == ("11:20" if kind == "delivered" else "11:00")
        again = booked.record_event(reference="p", kind=f"EVENT_KIND_{kind.upper()}", station=station)
        assert (again.unchanged, again.booking) == (True, scanned)
    assert story(booked, "p") == "booked received loaded unloaded loaded unloaded delivered"
    event = booked.get_booking(reference="p").history[4].event
    assert (event.station, event.leg, told(event.time), event.note) == ("B", 2, "09:55", "at 09:55")


def test_a_later_scan_shows_the_earlier_steps_which_then_say_nothing_new(booked):
    booked.go_to("09:30")
    assert progress(booked.find("p")) == "presumed presumed, pending pending"
    scanned = booked.event("p", "loaded", station="B")
    assert progress(scanned) == "seen seen, seen pending"
    for kind, station in (("received", "A"), ("loaded", "A"), ("unloaded", "B")):
        assert booked.event("p", kind, station=station) == scanned


def test_an_unloading_is_ticked_off_on_the_station_list(booked):
    booked.go_to("09:05")
    booked.event("p", "unloaded", station="B")
    arriving, leaving = booked.get_station_list(station="B").calls
    assert (arriving.unloadings[0].scanned, leaving.loadings[0].scanned) == (True, False)


def test_presumed_bookings_are_counted_and_listed(booked, service):
    def gauge():
        return metric(service.server, "railexpress_bookings_presumed", state="delivered")

    for name, journey in (("seen", "A>B"), ("unseen", "A>B"), ("aboard", "A>C"), ("later", "B>C")):
        booked.order(name, journey, 5)
    others, events = gauge(), metric(service.server, "railexpress_booking_events_total", kind="unloaded")
    booked.go_to("09:30")
    booked.event("seen", "unloaded")
    booked.event("aboard", "loaded", leg=1)
    assert [each.reference for each in booked.list_bookings(presumed=True).bookings] == ["p", "unseen"]
    ledgers = booked.client.list_ledgers(v1.ListLedgersRequest()).ledgers
    [own] = (each for each in ledgers if each.name == booked.ledger)
    assert (own.loaded, own.presumed_loaded, own.delivered, own.presumed_delivered) == (2, 1, 2, 1)
    assert gauge() == others + 1
    assert metric(service.server, "railexpress_booking_events_total", kind="unloaded") == events + 1


def test_an_impossible_event_is_refused_with_its_cause(booked):
    booked.order("tomorrow", "A>B", ready="30:00")
    assert "so long before that loads" in refused(booked, "tomorrow", "loaded")
    for kind, station in (("delivered", ""), ("delivered_by_other_means", ""), ("lost", ""), ("found", "X")):
        assert "before it is ready, at 2024-06-03 06:00" in refused(booked, "p", kind, station=station)
    booked.go_to("07:55")
    assert "before leg 1 has left" in refused(booked, "p", "unloaded")
    assert "before leg 1 has left" in refused(booked, "p", "loaded", leg=2)
    booked.go_to("09:30")
    assert "before leg 2 has left" in refused(booked, "p", "unloaded", station="C")
    assert "before its last train leaves" in refused(booked, "p", "delivered")
    for kind in ("received", "loaded", "unloaded", "delivered", "missed_loading", "no_show"):
        assert 'not at "X"; if it is there, record it as found' in refused(booked, "p", kind, station="X")
    assert 'on leg 1 at "A", and not at "B"' in refused(booked, "p", "loaded", leg=1, station="B")
    booked.event("p", "loaded", leg=1, time=stamp("08:30"))
    for kind, station in (("unloaded", "B"), ("found", "X"), ("lost", "")):
        assert 'before it was seen at "A"' in refused(booked, "p", kind, station=station, time=stamp("08:20"))


def test_what_is_early_or_entered_late_is_accepted(booked):
    booked.order("next", "A>B", 5, on="T4")
    booked.go_to("10:00")
    assert told(booked.event("next", "delivered").arrival) == "10:00"  # T1 could have brought it.
    booked.go_to("12:00")
    booked.event("p", "received", time=stamp("07:00"))
    booked.event("p", "loaded")
    assert told(booked.event("p", "delivered", time=stamp("10:58")).arrival) == "10:58"
    assert told(booked.event("p", "delivered", time=stamp("10:56")).arrival) == "10:56"


def scan(desk, kind, station="", **fields):
    return desk.record_event(reference="p", kind=f"EVENT_KIND_{kind.upper()}", station=station, **fields)


@pytest.mark.parametrize(
    ("time", "kind", "station"),
    [
        ("08:50", "unloaded", "B"),
        ("09:55", "loaded", "B"),
        ("10:50", "unloaded", "C"),
        ("10:50", "delivered", "C"),
    ],
)
def test_a_train_may_be_less_late_than_was_reported_and_even_early(booked, time, kind, station):
    for train, delay in (("T4", 700), ("T3", 300), ("T1", 180)):
        booked.disrupt(train, delay=delay)
    assert [told(leg.departure) for leg in booked.find("p").legs] == ["11:00", "17:00"]
    booked.go_to("07:59")
    refused(booked, "p", kind, station=station)
    booked.go_to(time)
    assert scan(booked, kind, station).booking.last_seen.station == station


def test_a_cancelled_train_explains_no_early_arrival(booked):
    assert booked.disrupt("T2", cancelled=True) == {"p": "rerouted: T1 A>B, T3 B>C"}
    booked.go_to("11:05")
    for kind in ("unloaded", "delivered"):
        refused(booked, "p", kind, station="C")


def test_a_scan_after_the_next_departure_is_accepted_with_a_warning(booked):
    for time, kind, station, train in (("08:20", "received", "A", "T1"), ("10:20", "unloaded", "B", "T2")):
        booked.go_to(time)
        [warning] = scan(booked, kind, station).warnings
        assert f'"{train}" was to leave' in warning
        assert not scan(booked, "loaded", station).warnings
    assert story(booked, "p") == "booked received loaded unloaded loaded"


STEPS = (
    ("received", "A", "07:30"),
    ("loaded", "A", "07:55"),
    ("unloaded", "B", "08:57"),
    ("loaded", "B", "09:55"),
    ("unloaded", "C", "10:56"),
    ("delivered", "C", "10:58"),
)


def test_any_two_steps_may_come_late_in_any_order_with_or_without_their_times(desk):
    desk.publish(*TRAINS)
    cases = [
        ((first, dated), (then, True)) for first, then in permutations(STEPS, 2) for dated in (False, True)
    ]
    desk.book(orders=[v1.Order(shipment=shipment(str(n), "A>C", 0.1)) for n in range(len(cases))])
    desk.go_to("11:30")
    for number, pair in enumerate(cases):
        for (kind, station, time), is_dated in pair:
            booking = desk.event(str(number), kind, station=station, time=stamp(time) if is_dated else None)
        assert booking.last_seen.station == max((step for step, _ in pair), key=STEPS.index)[1]


def test_the_clocks_of_two_scanners_may_differ_a_little(booked):
    booked.go_to("10:00")
    booked.event("p", "unloaded", station="B", time=stamp("09:54"))
    assert "before it was seen" in refused(booked, "p", "loaded", station="B", time=stamp("09:40"))
    assert progress(booked.event("p", "loaded", station="B", time=stamp("09:52"))).endswith("seen pending")


def test_scans_of_an_itinerary_that_it_has_left_are_passed_over(booked):
    booked.go_to("09:45")
    found = booked.event("p", "found", station="X")
    for kind, station, fields in (
        ("loaded", "A", {}),
        ("loaded", "A", {"leg": 1}),
        ("found", "Z", {"time": stamp("07:35")}),
    ):
        late = scan(booked, kind, station, **fields)
        assert (late.unchanged, late.booking, len(late.warnings)) == (True, found, 1)
    refused(booked, "p", "loaded", station="Z")
    settled = booked.event("p", "delivered_by_other_means")
    for kind, station, _ in STEPS:
        assert scan(booked, kind, station).booking == settled


def test_a_leg_may_have_its_number_from_an_older_list(booked):
    booked.go_to("07:35")
    assert rides(booked.event("p", "found", station="B").legs) == "T2 B>C"
    assert progress(booked.event("p", "loaded", station="B", leg=2)) == "seen pending"


@pytest.mark.parametrize("kind", ["loaded", "unloaded", "missed_loading"])
def test_an_event_that_names_its_train_does_not_count_for_another(booked, kind):
    booked.go_to("09:30")
    booked.disrupt("T2", cancelled=True)
    booked.go_to("12:05")
    day = booked.find("p").legs[1].service_date
    for run in ({"train": "T2", "service_date": day}, {"train": "T3", "service_date": "2024-01-01"}):
        assert f'is to go on "T3" of {day}' in refused(booked, "p", kind, leg=2, **run)
    booked.event("p", kind, train="T3", service_date=day)
    assert booked.get_booking(reference="p").history[-1].event.leg == 2


def test_a_train_alone_says_which_leg_is_meant(booked):
    booked.go_to("10:30")
    assert progress(booked.event("p", "unloaded", train="T1")) == "seen seen, presumed pending"


@pytest.mark.parametrize(
    ("kind", "fields", "field"),
    [
        ("found", {}, "station"),
        ("found", {"station": "x"}, "station"),
        ("lost", {"note": "n" * 257}, "note"),
        ("loaded", {"undo_version": 1}, "undo_version"),
        ("undo", {"leg": 1}, "leg"),
        ("received", {"train": "T1"}, "train"),
        ("loaded", {"service_date": "today"}, "service_date"),
        ("unloaded", {"leg": 3}, "leg"),
    ],
)
def test_bad_input_names_its_field(booked, kind, fields, field):
    error = call_error(booked.event, "p", kind, **fields)
    assert (error.code, error.faults[0].field) == (grpc.StatusCode.INVALID_ARGUMENT, field)


def test_freight_for_a_place_is_not_delivered_by_its_unloading(desk):
    desk.publish(*TRAINS, road_links=[road("Town>A", 10, 1), road("B>Port", 30, 1)])
    desk.order("p", "Town>Port")
    assert [desk.event("p", "received", station=each).last_seen.station for each in ("Town", "A")] == [
        "Town",
        "A",
    ]
    desk.go_to("09:05")
    assert standing(desk.event("p", "unloaded")) == "loaded"
    desk.go_to("09:30")
    assert standing(desk.find("p")) == "delivered?"


def test_a_repeated_no_show_or_missed_loading_changes_nothing(booked):
    booked.order("absent", "A>B", 5)
    booked.go_to("10:05")
    assert booked.event("absent", "no_show") == booked.event("absent", "no_show")
    missed = booked.event("p", "missed_loading")
    assert rides(missed.legs) == "T1 A>B, T3 B>C"
    assert (
        booked.event("p", "missed_loading")
        == booked.event("p", "missed_loading", station="B", leg=2)
        == missed
    )


def test_an_event_has_a_dry_run_and_a_key(booked):
    booked.go_to("09:45")
    request = {"reference": "p", "kind": "EVENT_KIND_FOUND", "station": "X", "idempotency_key": "k"}
    tried = booked.record_event(**request, dry_run=True)
    assert story(booked, "p") == "booked"
    assert booked.record_event(**request) == tried == replay_of(booked.record_event(**request))


def test_freight_that_was_seen_to_come_off_a_train_does_not_ride_on(desk):
    desk.publish(*TRAINS[:2], "Link: X 10:30, C 12:00 @300")
    for name in ("off", "aboard"):
        desk.order(name, "A>C", 5)
    desk.go_to("08:58")
    desk.event("off", "unloaded")
    moved = desk.disrupt("T2", cancelled=True)
    assert moved == {"off": "stranded: T1 A>B", "aboard": "rerouted: T1 A>X, Link X>C"}


@pytest.mark.parametrize("reported_at", ["09:08", "09:55"])
def test_freight_that_was_seen_off_a_train_in_time_keeps_its_connection(desk, reported_at):
    desk.publish(*TRAINS)
    for name in ("off", "unseen", "wrongly off"):
        desk.order(name, "A>C", 5)
    desk.go_to("09:02")
    for name in ("off", "wrongly off"):
        desk.event(name, "unloaded")
    desk.go_to(reported_at)
    moved = desk.disrupt("T1", from_station="B", delay=60)
    assert (moved["off"], moved["unseen"]) == ("retimed: T1 A>B, T2 B>C", "rerouted: T1 A>B, T3 B>C")
    assert desk.publish(*TRAINS) == {}
    if reported_at < "09:50":
        assert rides(desk.event("wrongly off", "undo").legs) == "T1 A>B, T3 B>C"


def test_a_scan_and_its_undo_follow_a_train_that_is_cut_apart(desk):
    desk.publish("Whole: A 08:00, B 09:00-09:40, C 10:30", "On: C 12:00, D 13:00")
    desk.order("p", "A>D")
    desk.event("p", "loaded")
    desk.publish("One: A 08:00, B 09:00", "Two: B 09:40, C 10:30", "On: C 12:00, D 13:00")
    assert progress(desk.find("p")) == "seen pending, pending pending, pending pending"
    assert progress(desk.event("p", "undo")) == ", ".join(["pending pending"] * 3)


def test_stranded_freight_that_was_loaded_early_is_back_at_its_origin_if_that_train_is_removed(booked):
    booked.event("p", "loaded")
    for train, day in product(("T2", "T3"), ("2024-06-03", "2024-06-04", "2024-06-05")):
        booked.disrupt(train, service_date=day, cancelled=True)
    assert (rides(booked.find("p").legs), booked.state("p")) == ("T1 A>B", "stranded")
    assert booked.publish(*TRAINS[1:], days=3) == {"p": "stranded: "}
    assert booked.find("p").stranded_at == "A"
    assert booked.publish(*TRAINS[1:], "New: A 09:00, C 12:00", days=3) == {"p": "rerouted: New A>C"}


@pytest.mark.parametrize("kind", ["unloaded", "delivered"])
@pytest.mark.parametrize("removed", ["Feeder", "Onward"])
def test_freight_that_arrived_on_earlier_trains_stays_delivered_if_its_own_is_removed(desk, kind, removed):
    trains = {
        "Early": "Early: A 07:00, C 08:00",
        "Feeder": "Feeder: A 10:00, B 11:00",
        "Onward": "Onward: B 12:00, C 13:00",
        "Late": "Late: A 15:00, C 16:00",
    }
    desk.publish(trains["Feeder"], trains["Onward"])
    assert desk.order("p", "A>C", 60) == "Feeder A>B, Onward B>C"
    desk.publish(*trains.values())
    desk.go_to("08:05")
    scan(desk, kind, "C")
    del trains[removed]
    assert desk.publish(*trains.values()) == {"p": "retimed: "}
    found = desk.find("p")
    assert (standing(found), told(found.arrival), found.found.station) == ("delivered", "08:05", "C")
    assert not desk.export_plan().evaluation.violations
    assert desk.publish(*trains.values()) == {}
    undone = desk.event("p", "undo")
    assert (standing(undone), rides(undone.legs), undone.HasField("found")) == ("booked", "Late A>C", False)
