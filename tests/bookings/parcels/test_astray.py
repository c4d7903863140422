"""Freight that is found, lost or delivered by other means."""

from datetime import UTC, timedelta

import pytest
from support.scenarios import MONDAY, road
from support.servers.ledgers import Desk, rides, stamp, told
from support.servers.parcels import TRAINS, progress, refused, standing, story
from support.servers.serving import call_error, serving

from railexpress.cli.views import bookings as views


def statement(desk, day=MONDAY):
    return desk.get_statement(first_date=str(day), last_date=str(day))


@pytest.mark.parametrize(
    ("time", "station", "legs", "state", "found"),
    [
        ("09:45", "X", "Back X>B, T3 B>C", "loaded", "X"),  # overcarried
        ("08:10", "A", "T4 A>B, T3 B>C", "booked", ""),  # left behind at its origin
        ("10:10", "B", "T1 A>B, T3 B>C", "loaded", ""),  # left behind at its transfer
        ("11:30", "B", "T1 A>B, T3 B>C", "loaded", ""),  # presumed delivered
        ("09:20", "B", "T1 A>B, T2 B>C", "loaded", ""),  # where it should be
        ("07:35", "B", "T2 B>C", "loaded", "B"),  # ahead of its train
        ("07:35", "Z", "", "stranded", "Z"),  # on a wrong train, to where none leaves
        ("07:35", "C", "", "delivered", "C"),
        ("11:30", "C", "T1 A>B, T2 B>C", "delivered", ""),
    ],
)
def test_found_freight_goes_on_from_where_it_is(booked, time, station, legs, state, found):
    booked.go_to(time)
    booking = booked.event("p", "found", station=station)
    assert (rides(booking.legs), standing(booking), booking.found.station) == (legs, state, found)
    assert (booking.shipment.origin, booking.charge) == ("A", booked.list_changes().changes[0].booking.charge)
    assert booking.stranded_at == (station if state == "stranded" else "")
    assert booked.event("p", "found", station=station) == booking
    assert booked.publish(*TRAINS, days=3) == {}
    assert not booked.replan().differences


def test_overcarried_freight_moves_its_room_and_is_exported_from_there(booked):
    booked.go_to("09:45")
    booked.event("p", "found", station="X")
    assert booked.order("q", "B>C", 100) == "T2 B>C"
    assert booked.order("r", "X>B", 41, on="Back") == "full"
    exported = booked.export_plan().evaluation
    assert exported.totals.carried == 2
    assert list(exported.warnings) == ['this has freight that went astray only from where it was found: "p"']
    assert "cannot be cancelled" in call_error(booked.cancel, reference="p").message
    assert booked.disrupt("Back", delay=60) == {"p": "rerouted: Back X>B, T2+1 B>C"}


def test_a_scan_that_is_sent_again_later_does_not_bring_freight_back(booked):
    booked.go_to("09:45")
    first = booked.event("p", "found", station="X", time=stamp("09:44"))
    booked.go_to("10:45")
    assert booked.event("p", "found", station="X", time=stamp("09:44")).version == first.version
    assert rides(booked.event("p", "found", station="X").legs) == "Back+1 X>B, T3+1 B>C"


def test_freight_that_is_stranded_where_it_was_found_is_rescued_from_there(booked, service):
    booked.go_to("07:35")
    booked.event("p", "found", station="Z")
    assert "cannot be amended" in call_error(booked.amend, reference="p", weight_kg=5).message
    assert booked.publish(*TRAINS[:-1], days=3) == {}
    with serving(database=service.url, now=stamp("05:00")) as (_, client):
        replica = Desk(client, booked.ledger)
        assert replica.publish(*TRAINS, "Relief: Z 08:30, C 09:30", days=3) == {"p": "rerouted: Relief Z>C"}
    assert booked.order("q", "Z>C", 41, on="Relief") == "full"


def test_freight_that_is_found_near_its_place_goes_there_by_road(desk):
    links = [road("C>Port", 30, 1), road("X>Port", 45, 9)]
    desk.publish(*TRAINS, road_links=links)
    desk.order("p", "B>Port")
    desk.go_to("09:45")
    found = desk.event("p", "found", station="X")
    assert (rides(found.legs), told(found.arrival), standing(found)) == ("", "10:30", "loaded")
    assert desk.publish(*TRAINS[:3], road_links=links[:1]) == {}
    desk.go_to("10:30")
    assert standing(desk.find("p")) == "delivered?"
    assert standing(desk.event("p", "delivered")) == "delivered"


def test_a_road_to_another_station_is_pointed_out_to_found_freight(desk):
    desk.publish(*TRAINS, road_links=[road("Z>B", 20, 1)])
    desk.order("p", "A>C")
    desk.go_to("07:35")
    answer = desk.record_event(reference="p", kind="EVENT_KIND_FOUND", station="Z")
    assert (answer.booking.stranded_at, 'by road to "B"' in answer.warnings[0]) == ("Z", True)
    desk.go_to("07:55")
    assert rides(desk.event("p", "found", station="B").legs) == "T2 B>C"


def test_the_commands_do_not_call_freight_loaded_that_is_seen_off_the_trains(desk):
    def shown():
        return views.standing(desk.find("p"), UTC)

    desk.publish(*TRAINS, road_links=[road("C>Port", 30, 1)])
    desk.order("p", "A>Port")
    for time, kind, station, expected in (
        ("07:55", "loaded", "A", "loaded"),
        ("09:02", "unloaded", "B", "waiting at B"),
        ("09:45", "found", "X", "waiting at X"),
        ("10:20", "loaded", "X", "loaded"),
        ("13:02", "unloaded", "C", "by road from C"),
    ):
        desk.go_to(time)
        desk.event("p", kind, station=station)
        assert shown() == expected


def test_a_delivery_by_other_means_settles_stranded_freight_at_its_time(desk):
    desk.publish(*TRAINS[:2])
    desk.order("p", "A>C", due="12:00")
    desk.go_to("08:30")
    assert desk.disrupt("T2", cancelled=True) == {"p": "stranded: T1 A>B"}
    desk.go_to("09:05")
    assert progress(desk.event("p", "unloaded")) == "seen seen"
    desk.go_to("12:30")
    owed = desk.find("p").bill
    desk.go_to("15:00")
    assert "as delivered by other means" in refused(desk, "p", "delivered")
    settled = desk.event("p", "delivered_by_other_means", time=stamp("12:30"), note="by van")
    assert (standing(settled), settled.delivered_by_other_means, told(settled.arrival)) == (
        "delivered",
        True,
        "12:30",
    )
    assert settled.bill.delay_penalty == owed.delay_penalty > 0
    assert statement(desk).total == owed.amount
    assert desk.event("p", "delivered_by_other_means") == settled
    assert desk.disrupt("T2", withdraw=True) == desk.publish(*TRAINS) == {}
    exported = desk.export_plan()
    assert (exported.evaluation.totals.shipments, list(exported.stranded)) == (0, [])
    assert 'did not end its journey on its trains: "p"' in exported.evaluation.warnings[0]
    for kind, station in (("lost", ""), ("found", "B")):
        assert "has been delivered" in refused(desk, "p", kind, station=station)


@pytest.mark.parametrize("kind", ["lost", "delivered_by_other_means"])
def test_the_room_ahead_goes_to_stranded_freight(desk, kind):
    desk.publish(*TRAINS[:3])
    desk.order("p", "A>C", 60)
    desk.order("waiting", "B>C", 60)
    desk.go_to("08:30")
    assert desk.disrupt("T3", cancelled=True) == {"waiting": "stranded: "}
    [rescued] = desk.record_event(reference="p", kind=f"EVENT_KIND_{kind.upper()}").rescued
    assert (rescued.booking.reference, rides(rescued.booking.legs)) == ("waiting", "T2 B>C")


def test_lost_freight_is_billed_nothing_until_it_is_found(booked):
    booked.order("cancelled", "A>B", 1)
    booked.cancel(reference="cancelled")
    booked.go_to("11:30")
    lost = booked.event("p", "lost")
    assert (standing(lost), lost.lost, lost.bill.amount, lost.bill.final) == ("cancelled", True, 0, False)
    assert list(booked.list_bookings(lost=True).bookings) == [lost] == [booked.event("p", "lost")]
    assert "is lost" in refused(booked, "p", "delivered")
    found = booked.event("p", "found", station="B")
    assert (rides(found.legs), found.lost, found.bill.amount) == ("T3 B>C", False, found.charge)
    assert story(booked, "p") == "booked lost found"


def test_lost_freight_turns_up_after_its_destination_has_left_the_timetable(desk):
    desk.publish(*TRAINS[:2])
    for name in ("p", "q"):
        desk.order(name, "A>C", 5)
    desk.go_to("08:30")
    for name in ("p", "q"):
        desk.event(name, "lost")
    desk.go_to("77:00")
    for _ in range(2):
        desk.publish(TRAINS[0], first_day=MONDAY + timedelta(2), days=2)
    assert desk.event("p", "found", station="B").stranded_at == "B"
    assert standing(desk.event("q", "delivered_by_other_means")) == "delivered"
    assert "no longer published" in desk.export_plan().evaluation.warnings[0]
    assert desk.publish(*TRAINS[:2], first_day=MONDAY + timedelta(3)) == {"p": "rerouted: T2+3 B>C"}


def test_lost_freight_can_be_found_until_it_is_purged_and_no_final_total_changes(booked):
    booked.order("gone", "A>B", 1)
    booked.order("old", "A>B", 1)
    booked.go_to("09:30")
    for name in ("p", "gone"):
        booked.event(name, "lost")
    booked.go_to("53:00")
    booked.publish(*TRAINS, days=4)
    closed = statement(booked)
    assert (closed.final, [each.bill.final for each in closed.bookings]) == (True, [True] * 3)
    assert "oldest day" in refused(booked, "p", "undo")
    assert "oldest day" in refused(booked, "old", "found", station="X")
    assert "oldest day" in refused(booked, "p", "found", station="C", time=stamp("12:00"))
    assert rides(booked.event("p", "found", station="X").legs) == "Back+2 X>B, T3+2 B>C"
    assert statement(booked).total == closed.total
    assert booked.purge_ledger(before="2024-06-04", exported=2).bookings == 2
    assert story(booked, "p") == "booked lost found"
    booked.order("gone", "A>B", 1, ready="54:00")
    assert story(booked, "gone") == "booked"


@pytest.mark.parametrize(
    ("kind", "fields", "then"),
    [("found", {"station": "B"}, "Later B>C"), ("undo", {}, "Long A>B, Later B>C"), ("lost", {}, "")],
)
def test_freight_that_was_not_delivered_after_all_leaves_no_room_on_a_train_that_was_cut(
    desk, kind, fields, then
):
    desk.publish("Long: A 08:00, B 09:00-09:10, C 10:00", "Later: B 12:00, C 13:00")
    assert desk.order("p", "A>C", 60) == "Long A>C"
    desk.go_to("08:10")
    desk.event("p", "unloaded", station="C")
    desk.disrupt("Long", from_station="B", capacity_kg=1)
    assert rides(desk.event("p", kind, **fields).legs) == then
    assert desk.order("next", "B>C", 5) == "Later B>C"


def test_cancelled_freight_that_went_ahead_of_its_train_leaves_no_room_on_it_once_that_is_cut(desk):
    trains = "Own: A 12:00, B 13:00", "On: B 15:00, C 16:00"
    desk.publish(*trains)
    assert desk.order("p", "A>C", 60) == "Own A>B, On B>C"
    desk.publish(*trains, "Early: A 07:00, B 08:00")
    desk.go_to("08:05")
    desk.event("p", "unloaded", station="B")
    desk.disrupt("Own", capacity_kg=1)
    assert desk.disrupt("On", cancelled=True) == {"p": "stranded: Own A>B"}
    desk.cancel(reference="p")
    assert desk.order("next", "A>B", 5, on="Own") == "full"
