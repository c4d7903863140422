"""A booking's lateness and slack, the filters of ListBookings, and GetRisks."""

from datetime import timedelta

import grpc
import pytest
from support.scenarios import MONDAY
from support.servers.ledgers import opened, stamp, word
from support.servers.serving import call_error
from support.servers.stored_ledgers import restored

from railexpress.bookings import queries
from railexpress.bookings.lists import selection
from railexpress.common.clock import to_local
from railexpress_client import v1

MON, TUE, WED = (str(MONDAY + timedelta(days)) for days in range(3))


def minutes(count):
    return {"seconds": 60 * count}


def listed(desk, **filters):
    request = v1.ListBookingsRequest(ledger=desk.ledger, **filters)
    return [each.reference for each in desk.client.all_bookings(request)]


def slacks(desk):
    found = (each for each in desk.everything() if each.HasField("slack"))
    return {each.reference: (each.slack.seconds // 60, each.slack_leg) for each in found}


def risks(desk, **fields):
    found = desk.get_risks(**fields)
    groups = found.stranded, found.late, found.at_risk
    return [(group.count, [each.reference for each in group.bookings]) for group in groups]


def test_slack_is_the_delay_that_a_transfer_can_bear(day):
    assert slacks(day) == {"via B": (20, 2), "via C": (5, 2), "by road": (45, 2)}
    for reference, (slack, _) in slacks(day).items():
        assert day.disrupt("T1", delay=slack, dry_run=True)[reference].startswith("retimed")
        assert not day.disrupt("T1", delay=slack + 1, dry_run=True)[reference].startswith("retimed")
    day.disrupt("T1", delay=5)
    assert slacks(day) == {"via B": (15, 2), "via C": (0, 2), "by road": (40, 2)}


def test_transfers_after_a_late_train_come_before_those_that_were_planned_tight(day):
    assert day.get_risks().delayed_at_risk == 0
    day.disrupt("T1", delay=12, times=[{"station": "C", "arrival": stamp("10:00")}], from_station="A")
    assert slacks(day)["via B"] > slacks(day)["via C"]
    assert (risks(day)[2], day.get_risks().delayed_at_risk) == ((2, ["via B", "via C"]), 1)


def test_each_stranded_booking_has_the_cause_that_keeps_it_waiting(desk):
    desk.publish(
        *(f"{each}1: {each} 08:00, Z 09:00" for each in "ABCD"),
        "B2: B 10:00, Z 11:00",
        "C2: C 10:00, Z 11:00",
        "D2: D 10:00, Z 11:00",
    )
    for each in "ABCD":
        desk.order(each, f"{each}>Z", 20, on=f"{each}1", **{"deadline": "09:30"} if each == "C" else {})
    desk.order("other", "B>Z", 90, on="B2")
    desk.report_station("D", "09:00", "12:00", closed=True)
    for each in "ABCD":
        desk.disrupt(f"{each}1", cancelled=True)
    stranded = desk.get_risks().stranded
    causes = {
        booking.reference: word(v1.RefusalReason, cause.reason)
        for booking, cause in zip(stranded.bookings, stranded.causes, strict=True)
    }
    assert causes == {"A": "no_connection", "B": "full", "C": "misses_deadline", "D": "station_closed"}


def test_slack_is_the_least_of_the_transfers_ahead(desk):
    lines = "T1: A 08:00, B 09:00", "T2: B 09:45, C 11:00", "T3: C 12:00, D 13:00"
    desk.publish(*lines, max_transfers=2)
    desk.order("a", "A>D")
    desk.order("scanned", "A>D")
    assert slacks(desk) == {"a": (5, 2), "scanned": (5, 2)}
    desk.publish(*lines, max_transfers=2, min_transfer_min=25)
    desk.go_to("09:35")
    assert risks(desk, slack_below=minutes(20))[2] == (2, ["a", "scanned"])
    desk.event("scanned", "loaded", leg=2)
    assert slacks(desk) == {"a": (10, 2), "scanned": (25, 3)}
    assert risks(desk, slack_below=minutes(20))[2] == (1, ["a"])
    desk.go_to("09:36")
    assert risks(desk, slack_below=minutes(20))[2] == (0, [])
    assert slacks(desk) == {"a": (25, 3), "scanned": (25, 3)}
    desk.go_to("11:51")
    assert slacks(desk) == {}


def test_freight_that_is_seen_at_its_transfer_or_is_settled_is_not_at_risk(day):
    day.go_to("09:01")
    assert risks(day, slack_below=minutes(60))[2] == (3, ["via C", "via B", "by road"])
    day.event("via B", "unloaded", customer="acme")
    day.event("by road", "lost", customer="acme")
    day.event("via C", "delivered_by_other_means")
    assert (slacks(day), risks(day, slack_below=minutes(60))[2]) == ({}, (0, []))
    assert listed(day, presumed=True, train="T1") == ["direct"]


def test_filters_select_and_combine(day, monkeypatch):
    day.order("cancelled", "A>C")
    day.cancel(reference="cancelled")
    day.disrupt("T1", delay=5)
    assert [each.lateness.seconds for each in day.everything()] == [300, 0, 0, 0, 0, 0, 0]
    expected = [
        ({"date": TUE}, ["night", "tuesday"]),
        ({"date": MON, "station": "C"}, ["direct", "via C", "cancelled"]),
        ({"date": WED}, []),
        ({"station": "B"}, ["via B", "by road", "tuesday"]),
        ({"station": "Yard"}, ["by road"]),
        ({"station": "Shop"}, ["via B"]),
        ({"train": "T2"}, ["via B", "tuesday"]),
        ({"train": "T2", "service_date": TUE}, ["tuesday"]),
        ({"service_date": TUE}, ["tuesday"]),
        ({"train": "T1", "customer": "acme"}, ["via B", "by road"]),
        ({"train": "T1", "state": "BOOKING_STATE_LOADED"}, []),
        ({"late": True}, ["direct"]),
        ({"late": True, "station": "B"}, []),
        ({"slack_below": minutes(0)}, []),
        ({"slack_below": minutes(15)}, ["via C"]),
        ({"slack_below": minutes(16)}, ["via B", "via C"]),
        ({"slack_below": minutes(60), "train": "T4"}, ["by road"]),
        ({"reference": "via B"}, ["via B"]),
    ]
    assert [(each, listed(day, **each)) for each, _ in expected] == expected
    monkeypatch.setattr(queries, "_STRETCH", 3)
    monkeypatch.setattr(queries, "_LEAST_READ", 1)
    monkeypatch.setattr(selection, "_MOST_NAMED", 1)
    assert [(each, listed(day, page_size=1, **each)) for each, _ in expected] == expected


def test_a_name_selects_only_itself(desk):
    names = "北京南", '5% "a_b\\/', "b", "B"
    desk.publish(*(f"{name}: A 08:00, {name} 09:00" for name in names))
    for number, name in enumerate(names):
        desk.order(names[number - 1], f"A>{name}")
    for number, name in enumerate(names):
        assert listed(desk, station=name) == listed(desk, train=name) == [names[number - 1]]


def test_a_run_is_found_by_its_name_before_a_renaming(desk):
    desk.publish("Old: A 08:00, B 09:00")
    desk.order("a")
    desk.publish("New: A 08:00, B 09:00")
    assert listed(desk, train="Old", service_date=MON) == listed(desk, train="New") == ["a"]


def test_pages_stay_right_while_the_ledger_changes(day):
    first = day.list_bookings(train="T1", page_size=2)
    day.cancel(reference="direct")
    day.cancel(reference="via C")
    day.order("new", "A>B")
    day.disrupt("T1", delay=1)
    rest = listed(day, train="T1", page_token=first.next_page_token)
    assert [each.reference for each in first.bookings] + rest == ["direct", "via B", "by road", "new"]


def test_history_is_selected_too_and_stranded_freight_is_there_every_day(day, service):
    day.order("stuck", "B>D", deadline="11:00")
    day.disrupt("T2", cancelled=True)
    day.disrupt("T1", delay=5)
    day.go_to("100:00")
    with opened(service.url, day.ledger) as ledger:
        ledger.retire()
        assert [each.reference for each in ledger.contents()[1]] == ["stuck"]
    assert listed(day, date=MON, late=True, train="T1") == ["direct", "via B"]
    assert listed(day, date=WED) == listed(day, state="BOOKING_STATE_STRANDED") == ["stuck"]
    assert listed(day, date=str(MONDAY + timedelta(5))) == []


@pytest.mark.parametrize("sample", ["ledger_v1", "full_ledger_v2", "ledger_v6"])
def test_the_filters_select_what_an_earlier_release_stored(sample, tmp_path):
    with opened(restored(sample, tmp_path), "default") as ledger:
        timetable, now = ledger.state().timetable, 0

        def select(**filters):
            chosen = selection.BookingSelection(selection.BookingFilter(**filters), timetable, now)
            page = queries.list_bookings(
                ledger, None, 999, customer="", reference="", state=None, now=now, selection=chosen
            )
            return [booking for _, booking in page]

        stored = select()
        assert stored
        assert select(late=True) == [each for each in stored if (each.arrival or 0) > each.promised]
        for each in stored:
            day = to_local(each.terms.ready, timetable.clock.zone).date()
            train = each.legs[0].train if each.legs else ""
            assert each in select(date=day, station=each.terms.destination, train=train)


def test_a_wrong_filter_is_refused_and_an_unknown_name_is_pointed_out(day):
    for fields in (
        {"date": "3 June"},
        {"service_date": "0001-01-01"},
        {"slack_below": minutes(-1)},
        {"train": "\0"},
    ):
        error = call_error(day.list_bookings, **fields)
        assert error.code == grpc.StatusCode.INVALID_ARGUMENT
        assert next(iter(fields)) in str(error)
    assert "limit" in str(call_error(day.get_risks, limit=1_001))
    assert day.list_bookings(station="yard", train="night").warnings == [
        'unknown station or place "yard" (did you mean "Yard"?)',
        'unknown train "night" (did you mean "Night"?)',
    ]
    assert not day.list_bookings(station="F", train="Night").warnings


def test_risks_are_counted_once_with_the_worst_first(day):
    assert risks(day) == [(0, []), (0, []), (1, ["via C"])]
    assert risks(day, slack_below=minutes(60), limit=2)[2] == (3, ["via C", "via B"])
    assert risks(day, slack_below=minutes(60), customer="acme")[2] == (2, ["via B", "by road"])
    for reference, due in (("patient", "26:00"), ("urgent", "25:00")):
        day.order(reference, "E>A", due=due, deadline=due)
    day.disrupt("Night", cancelled=True)
    day.disrupt("T3", delay=20)
    day.disrupt("T1", delay=15)
    assert slacks(day)["via C"] == (10, 2)
    stranded = (2, ["urgent", "patient"])
    assert risks(day, slack_below=minutes(15)) == [
        stranded,
        (3, ["night", "via C", "direct"]),
        (1, ["via B"]),
    ]
    assert risks(day, limit=0) == [(2, []), (3, []), (1, [])]
    day.go_to("10:15")
    assert risks(day) == [stranded, (2, ["night", "via C"]), (0, [])]
    assert listed(day, late=True) == ["direct", "via C", "night"]
