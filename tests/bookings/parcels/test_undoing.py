"""Taking back a wrong event."""

import pytest
from support.servers.ledgers import rides, told
from support.servers.parcels import TRAINS, progress, refused, standing, story

import railexpress as rx

EVENTS = [
    ("07:00", "received", ""),
    ("07:55", "loaded", ""),
    ("09:05", "unloaded", ""),
    ("11:05", "unloaded", ""),
    ("11:05", "delivered", ""),
    ("07:55", "no_show", ""),
    ("10:05", "missed_loading", ""),
    ("09:45", "found", "X"),
    ("09:45", "found", "Z"),
    ("09:45", "found", "B"),
    ("09:45", "found", "C"),
    ("09:45", "delivered_by_other_means", ""),
    ("09:45", "lost", ""),
]


def test_an_undo_leaves_the_booking_and_its_room_as_they_were(booked):
    def as_it_stands():
        booking = booked.find("p")
        for name in ("version", "update_time", "last_change"):
            booking.ClearField(name)
        return booking, booked.offers("B>C", 50, limit=5), booked.offers("X>B", 50, limit=5)

    for time, kind, station in sorted(EVENTS):
        booked.go_to(time)
        before = as_it_stands()
        booked.event("p", kind, station=station)
        assert as_it_stands() != before
        booked.event("p", "undo")
        assert as_it_stands() == before, kind
    assert story(booked, "p") == " ".join(["booked", *(f"({each[1]}) undo" for each in sorted(EVENTS))])


@pytest.mark.parametrize(
    ("kind", "station"), [("found", "B"), ("found", "C"), ("delivered_by_other_means", "")]
)
def test_lost_freight_that_has_not_turned_up_after_all_is_lost_again(booked, kind, station):
    booked.go_to("09:30")
    booked.event("p", "lost")
    booked.event("p", kind, station=station)
    again = booked.event("p", "undo")
    assert (standing(again), again.lost, again.bill.amount) == ("cancelled", True, 0)
    assert rides(booked.event("p", "undo").legs) == "T1 A>B, T2 B>C"


def test_events_are_undone_from_the_last_and_a_named_one_only_once(booked):
    assert "has no event to undo" in refused(booked, "p", "undo")
    booked.event("p", "received")
    loaded = booked.event("p", "loaded")
    assert "later event in its version 3" in refused(booked, "p", "undo", undo_version=2)
    assert "no event to undo in its version 1" in refused(booked, "p", "undo", undo_version=1)
    undone = booked.event("p", "undo", undo_version=loaded.version)
    assert (standing(undone), undone.received) == ("booked", True)
    assert booked.event("p", "undo", undo_version=loaded.version) == undone
    assert not booked.event("p", "undo").received
    assert story(booked, "p") == "booked (received) (loaded) undo undo"


@pytest.mark.parametrize(
    ("sold", "time", "legs"),
    [
        (["T2"], "09:30", "T1 A>B, T3 B>C"),
        (["T2"], "10:30", "T1 A>B, T3 B>C"),  # T2 has left without room for it.
        (["T2", "T3"], "09:30", "T1 A>B"),
    ],
)
def test_an_undo_never_takes_room_that_has_been_sold(desk, sold, time, legs):
    desk.publish(*TRAINS)
    desk.order("p", "A>C", 60)
    desk.go_to("08:30")
    desk.event("p", "lost")
    for train in sold:
        assert desk.order(train, "B>C", 60, on=train) == f"{train} B>C"
    desk.go_to(time)
    restored = desk.event("p", "undo")
    assert (rides(restored.legs), restored.stranded_at) == (legs, "B" * (len(sold) == 2))
    assert [desk.find(train).version for train in sold] == [1] * len(sold)
    resources = desk.export_plan().evaluation.resources
    assert {(each.load_kg, each.capacity_kg) for each in resources if each.to_station} == {(60, 100)}


def test_freight_that_was_wrongly_found_is_lost_again(booked):
    booked.go_to("09:45")
    booked.event("p", "lost")
    booked.event("p", "found", station="X")
    assert booked.event("p", "undo").lost
    assert rides(booked.event("p", "undo").legs) == "T1 A>B, T2 B>C"


def test_an_undone_scan_keeps_what_a_disruption_has_done_since(booked):
    booked.event("p", "loaded")
    booked.disrupt("T2", cancelled=True)
    undone = booked.event("p", "undo")
    assert (rides(undone.legs), standing(undone)) == ("T1 A>B, T3 B>C", "booked")


def test_an_undone_delivery_meets_the_delay_that_it_was_spared(booked):
    booked.go_to("10:30")
    booked.event("p", "delivered")
    booked.disrupt("T2", delay=20)
    undone = booked.event("p", "undo")
    assert (told(undone.arrival), progress(undone)) == ("11:20", "presumed presumed, presumed pending")


def test_an_undo_follows_a_renamed_train(desk):
    desk.publish(*TRAINS[:2])
    desk.order("p", "A>C", pinned=True)
    desk.event("p", "no_show")
    desk.publish(TRAINS[0], TRAINS[1].replace("T2", "N2"))
    assert rides(desk.event("p", "undo").legs) == "T1 A>B, N2 B>C"


def test_an_undo_starts_after_the_runs_that_have_become_history(desk):
    desk.publish(TRAINS[0], TRAINS[1])
    desk.order("p", "A>C")
    desk.go_to("08:30")
    desk.disrupt("T2", cancelled=True)
    desk.go_to("53:00")
    desk.event("p", "lost")
    desk.publish(TRAINS[0], TRAINS[1], days=3)
    assert rides(desk.event("p", "undo").legs) == "T2+2 B>C"


def test_an_undo_does_not_reverse_what_the_customer_has_done_since(booked):
    booked.go_to("08:05")
    booked.event("p", "missed_loading")
    booked.amend(reference="p", weight_kg=70)
    assert "has been amended since" in refused(booked, "p", "undo")
    booked.cancel(reference="p")
    assert "is cancelled" in refused(booked, "p", "undo")


def test_freight_is_delivered_again_if_it_was_found_by_mistake_and_has_since_been_stranded(desk):
    trains = "One: A 08:00, B 09:00", "Two: B 12:00, C 13:00"
    desk.publish(*trains)
    assert desk.order("p", "A>C", 60) == "One A>B, Two B>C"
    desk.publish(*trains, "Early: A 07:00, C 08:00")
    desk.go_to("09:30")
    desk.event("p", "unloaded", station="C")
    desk.event("p", "found", station="B")
    assert desk.disrupt("Two", cancelled=True) == {"p": "stranded: One A>B"}
    undone = desk.event("p", "undo")
    assert (standing(undone), told(undone.arrival)) == ("delivered", "09:30")


def test_freight_that_was_not_loaded_after_all_is_not_unloaded_where_it_had_no_choice(desk):
    trains = "Long: A 08:00, B 09:00-09:10, C 10:00", "On: B 12:00, C 13:00", "Later: A 14:00, C 16:00"
    desk.publish(*trains, stations=[rx.Station(name="B", no_freight=True)])
    assert desk.order("p", "A>C", 60, on="Long") == "Long A>C"
    desk.go_to("07:00")
    desk.event("p", "loaded")
    assert desk.disrupt("Long", from_station="B", cancelled=True) == {"p": "stranded: Long A>B"}
    assert rides(desk.event("p", "undo").legs) == "Later A>C"
