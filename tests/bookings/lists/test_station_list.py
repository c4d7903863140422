"""GetStationList."""

import grpc
from support.scenarios import closure
from support.servers.ledgers import opened, stamp, told
from support.servers.serving import call_error

from railexpress.bookings.lists import station_work


def work(desk, station, start=None, end=None):
    """A line for each call, with a - for what comes off, a + for what goes on, and a ! if that is scanned."""
    span = {"from_time": start and stamp(start), "until_time": end and stamp(end)}
    return [
        f"{call.train} {told(call.arrival)}: "
        + ", ".join(
            f"{sign}{each.reference}>{each.next_location}{'!' * each.scanned}"
            for sign, parcels in (("-", call.unloadings), ("+", call.loadings))
            for each in parcels
        )
        for call in desk.get_station_list(station=station, **span).calls
    ]


def test_a_list_has_each_calls_freight_and_where_it_goes_next(day):
    day.order("from B", "B>C")
    day.order("held", "B>C", hold={"seconds": 3600})
    day.order("cancelled", "B>C")
    day.cancel(reference="cancelled")
    assert work(day, "B") == ["T1 09:00: -by road>Yard, -via B>B, +from B>C", "T2 09:50: +via B>D"]
    assert work(day, "D", "10:00") == ["T2 11:00: -via B>Shop"]
    listed = day.get_station_list(station="C")
    assert list(map(told, (listed.now, listed.from_time, listed.until_time))) == ["05:00", "04:30", "11:00"]
    assert listed.timezone == "Europe/Berlin"
    direct, _, off = listed.calls[0].unloadings
    assert (direct.customer, direct.leg, direct.weight_kg, direct.pieces) == ("local", 1, 10, 3)
    assert (direct.next_location, direct.HasField("connection")) == ("C", False)
    [on] = listed.calls[1].loadings
    assert (off.destination, off.connection.train, told(off.connection.time)) == ("E", "T3", "11:00")
    assert (on.leg, on.connection.train, told(on.connection.time)) == (2, "T1", "10:00")


def test_calls_are_selected_and_ordered_by_their_present_times(desk):
    desk.publish("T1: A 08:00, B 09:00-09:05, C 10:00", "T2: D 08:00, B 09:30-09:35, C 11:00")
    desk.order("a", "A>B")
    desk.order("a", "D>B", customer="acme")
    assert work(desk, "B", "09:05", "09:30") == ["T1 09:00: -a>B"]
    assert work(desk, "B", "09:06", "09:31") == ["T2 09:30: -a>B"]
    desk.disrupt("T1", delay=40)
    assert work(desk, "B") == ["T2 09:30: -a>B", "T1 09:40: -a>B"]
    assert [call.delay.seconds for call in desk.get_station_list(station="B").calls] == [0, 2400]


def test_a_train_that_calls_twice_has_two_calls(desk):
    desk.publish("Loop: A 08:00, B 08:30-08:35, C 09:00-09:05, B 09:30-09:35, D 10:00")
    desk.order("first", "A>B")
    desk.order("second", "C>B")
    assert work(desk, "B") == ["Loop 08:30: -first>B", "Loop 09:30: -second>B"]
    assert [call.visit for call in desk.get_station_list(station="B").calls] == [1, 2]


def test_scans_are_marked(day):
    day.go_to("07:55")
    day.event("via B", "loaded", customer="acme")
    assert work(day, "A") == ["T1 07:50: +by road>B, +direct>C, +via B>B!, +via C>C"]
    assert work(day, "B") == ["T1 09:00: -by road>Yard, -via B>B", "T2 09:50: +via B>D"]
    day.go_to("09:55")
    day.event("via B", "loaded", customer="acme", leg=2)
    assert work(day, "B", "09:00") == ["T1 09:00: -by road>Yard, -via B>B!", "T2 09:50: +via B>D!"]


def test_freight_that_went_astray_is_listed_where_it_now_goes(day):
    day.go_to("08:30")
    day.event("by road", "lost", customer="acme")
    day.event("via B", "found", station="B", customer="acme")
    assert work(day, "B") == ["T2 09:50: +via B>D"]


def test_stranded_freight_must_still_come_off(desk):
    desk.publish("T1: A 08:00, B 09:00-09:05, C 10:00")
    desk.order("aboard", "A>C")
    desk.order("waiting", "B>C")
    desk.go_to("08:30")
    desk.disrupt("T1", cancelled=True)
    assert work(desk, "B") == ["T1 09:00: -aboard>"]
    assert desk.get_station_list(station="B").calls[0].unloadings[0].stranded
    assert work(desk, "C") == []


def test_the_closures_are_those_of_the_publication_in_force(desk):
    def closures(**span):
        listed = desk.get_station_list(station="B", **span)
        return [f"{told(each.from_time)}-{told(each.until_time)}" for each in listed.closures]

    first = [closure("B", "10:00-12:00"), closure("B", "34:00-36:00"), closure("A", "06:00-07:00")]
    desk.publish("T1: A 08:00, B 09:00", days=2, closures=first)
    later = [closure("B", "06:00-07:00"), closure("B", "40:00-41:00")]
    desk.publish("T1: A 08:00, B 09:00", days=2, closures=later, effective_date="2024-06-04")
    assert closures() == ["10:00-12:00"]
    assert closures(until_time=stamp("48:00")) == ["10:00-12:00", "40:00-41:00"]


def test_a_long_list_ends_with_a_whole_call(day, monkeypatch):
    monkeypatch.setattr(station_work, "MOST_PARCELS", 1)
    assert work(day, "B") == ["T1 09:00: -by road>Yard, -via B>B"]
    assert day.get_station_list(station="B", until_time=stamp("48:00")).omitted_calls == 2


def test_a_wrong_station_or_span_is_refused(day, service):
    for fields, cause in (
        ({"station": "yard"}, 'unknown station "yard" (did you mean "Yard"?)'),
        ({"station": "Shop"}, 'unknown station "Shop"'),
        ({}, "station: is blank"),
        (
            {"station": "B", "until_time": stamp("04:00")},
            "must be after the span's start at 2024-06-03 04:30",
        ),
    ):
        error = call_error(day.get_station_list, **fields)
        assert (error.code, cause in str(error)) == (grpc.StatusCode.INVALID_ARGUMENT, True), error
    day.go_to("60:00")
    with opened(service.url, day.ledger) as ledger:
        ledger.retire()
    assert call_error(work, day, "B", "08:00").code == grpc.StatusCode.FAILED_PRECONDITION
