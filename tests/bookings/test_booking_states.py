"""The clock, events, and the lists of bookings and changes."""

import grpc
import pytest
from support.scenarios import road
from support.servers.ledgers import Desk, rides, stamp, told, word
from support.servers.serving import call_error, metric

from railexpress_client import v1

TRAINS = (
    "T1: A 08:00, B 09:00",
    "T2: B 10:00, C 11:00",
    "T3: B 12:00, C 13:00 @150",
    "T4: A 10:30, B 11:10 @150",
)


@pytest.fixture
def booked(desk):
    desk.publish(*TRAINS)
    assert desk.order("a", "A>C") == "T1 A>B, T2 B>C"
    return desk


def test_the_state_follows_the_clock_which_only_goes_forward(booked):
    for time, state in (
        ("07:50", "booked"),
        ("07:51", "loaded"),
        ("10:59", "loaded"),
        ("11:00", "delivered"),
    ):
        booked.go_to(time)
        assert booked.state("a") == state
        listed = {name: len(booked.list_bookings(state=name).bookings) for name in v1.BookingState.keys()[1:]}
        assert [name for name, count in listed.items() if count] == [f"BOOKING_STATE_{state.upper()}"]
    assert call_error(booked.go_to, "10:00").code == grpc.StatusCode.FAILED_PRECONDITION


def test_scans_come_before_the_clock(booked):
    booked.event("a", "loaded")
    assert booked.state("a") == "loaded"
    assert call_error(booked.event, "a", "no_show").code == grpc.StatusCode.FAILED_PRECONDITION
    assert call_error(booked.event, "a", "missed_loading", leg=1).code == grpc.StatusCode.FAILED_PRECONDITION
    booked.go_to("10:55")
    assert call_error(booked.event, "a", "delivered", time=stamp("11:30")).faults[0].field == "time"
    assert told(booked.event("a", "delivered", time=stamp("10:50")).arrival) == "10:50"
    assert booked.state("a") == "delivered"


@pytest.mark.parametrize("kind", ["missed_loading", "no_show"])
def test_a_delivery_stands_when_its_trains_leave_the_timetable(booked, kind):
    booked.go_to("10:55")
    booked.event("a", "delivered")
    booked.publish(TRAINS[-1])
    assert call_error(booked.event, "a", kind).code == grpc.StatusCode.FAILED_PRECONDITION
    assert booked.state("a") == "delivered"


@pytest.mark.parametrize("retimed", ["T1: A 05:30, B 06:30", "T1: A 12:00, B 13:00"])
def test_a_delivery_stands_when_its_roads_go_and_its_train_is_too_early_or_late(desk, retimed):
    desk.publish(TRAINS[0], road_links=[road("Town>A", 10, 1), road("B>Port", 10, 1)])
    desk.order("a", "Town>Port", deadline="10:00")
    desk.go_to("09:10")
    desk.event("a", "delivered")
    assert desk.publish(retimed, "T9: Town 08:00, Port 09:00") == {"a": "retimed: T1 A>B"}
    assert desk.state("a") == "delivered"


def test_a_no_show_frees_the_later_legs(booked):
    booked.go_to("08:30")
    booked.event("a", "no_show")
    assert booked.state("a") == "cancelled"
    assert booked.order("b", "B>C", 100) == "T2 B>C"


def test_freight_that_misses_a_loading_goes_on_from_there_or_is_stranded(booked):
    booked.go_to("10:05")
    assert rides(booked.event("a", "missed_loading").legs) == "T1 A>B, T3 B>C"
    assert booked.event("a", "missed_loading", leg=2).stranded_at == "B"
    assert booked.replan().differences == []
    assert word(v1.BookingState, booked.cancel(reference="a").booking.state) == "cancelled"


def test_freight_that_misses_its_first_loading_is_booked_again(booked):
    booked.go_to("08:05")
    assert rides(booked.event("a", "missed_loading").legs) == "T4 A>B, T3 B>C"
    assert booked.state("a") == "booked"


def test_bookings_are_listed_in_pages_and_found_by_customer_and_reference(desk):
    desk.publish(*TRAINS)
    names = [(customer, f"'; {number} 车") for number in range(3) for customer in ("x", "y")]
    for customer, reference in names:
        desk.order(reference, "A>B", 1, customer=customer)
    first = desk.list_bookings(page_size=4)
    second = desk.list_bookings(page_size=2, page_token=first.next_page_token)
    assert [(each.customer, each.reference) for each in (*first.bookings, *second.bookings)] == names
    assert second.next_page_token == ""
    assert len(desk.list_bookings(customer="y").bookings) == 3
    assert len(desk.list_bookings(reference=names[0][1]).bookings) == 2
    assert call_error(desk.find, names[0][1]).code == grpc.StatusCode.NOT_FOUND
    assert call_error(Desk(desk.client).everything).code == grpc.StatusCode.NOT_FOUND
    assert desk.export_plan().evaluation.plan.shipments[1].id == "y/'; 0 车"
    assert desk.export_plan(customer="y").evaluation.plan.shipments[0].id == "'; 0 车"


def test_a_cursor_follows_one_customers_changes(booked):
    cursor = booked.list_changes(customer="local").next_cursor
    booked.order("b", "A>B", customer="other")
    booked.amend(reference="a", weight_kg=5)
    booked.disrupt("T2", cancelled=True)
    booked.cancel(reference="a")
    seen = []
    while (page := booked.list_changes(customer="local", cursor=cursor, page_size=2)).changes:
        seen += [(word(v1.BookingChangeKind, c.booking.last_change), c.booking.version) for c in page.changes]
        cursor = page.next_cursor
    assert seen == [("amended", 2), ("rerouted", 3), ("cancelled", 4)]
    assert page.next_cursor == cursor


def test_a_dry_run_of_a_first_timetable_makes_no_ledger(booked, service):
    other = Desk(service.client)
    assert other.publish(*TRAINS, dry_run=True) == {}
    assert call_error(other.get_ledger).code == grpc.StatusCode.NOT_FOUND
    assert metric(service.server, "railexpress_database_up") == 1


def test_the_longest_names_can_be_stored(booked):
    def name(length):
        return "".join(chr(0x20000 + 7919 * (number + length) % 40_000) for number in range(length))

    desk = Desk(booked.client, name(64))
    desk.publish(*TRAINS)
    assert desk.order(name(256), "A>B", customer=name(256)[::-1], key=name(256)) == "T1 A>B"
    assert call_error(Desk(booked.client, name(65)).everything).faults[0].field == "ledger"
