"""One snapshot after another: their order, what they no longer list, and delays that wobble."""

from itertools import cycle

import pytest
from support.gtfs_feeds import calls, trips
from support.servers.ledgers import told
from support.servers.serving import call_error
from support.servers.snapshots import instant, snapshot, trip

from railexpress_client import v1

LINE = "T: A 08:00, B 09:00-09:05, C 10:00"
ON_TIME, LATE = "A +0, B +0, C +0", "A +0, B +10, C +10"
IN, OUT, LATER = "In: A 08:00, B 09:00", "Out: B 09:45, C 11:00", "Later: B 12:00, C 13:00"
"""The change at B has 5 minutes to spare."""


def minutes(start, count):
    first = 60 * int(start[:2]) + int(start[3:])
    return [f"{each // 60:02}:{each % 60:02}" for each in range(first, first + count)]


def log(desk):
    changes = desk.list_changes(page_size=1000).changes[1:]
    return [
        v1.BookingChangeKind.Name(each.booking.last_change).rpartition("_")[2].lower() for each in changes
    ]


def test_a_stale_or_repeated_snapshot_changes_nothing(desk):
    desk.publish(LINE)
    message = snapshot("T: B +10", timestamp=instant("04:59"))
    desk.apply_trip_updates(feed_message=message)
    head = desk.server._bookings.ledgers.get(desk.ledger).head
    before = head()
    again = desk.apply_trip_updates(feed_message=message)
    older = desk.apply_trip_updates(feed_message=snapshot("T: B +30", timestamp=instant("04:58")))
    assert [(each.duplicate, each.stale, each.matched) for each in (again, older)] == [(1, 0, 1), (0, 1, 1)]
    assert (head(), desk.course()) == (before, LATE)


@pytest.mark.parametrize(
    ("timestamp", "words"),
    [(None, "no timestamp"), (1000 * instant("05:00"), "ahead of"), (2**64 - 1, "ahead of")],
)
def test_a_missing_or_future_timestamp_neither_blocks_the_feed_nor_lets_an_old_snapshot_in(
    desk, timestamp, words
):
    desk.publish(LINE)
    desk.apply_trip_updates(feed_message=snapshot(timestamp=instant("04:58")))
    odd = desk.apply_trip_updates(feed_message=snapshot("T: B +10", timestamp=timestamp))
    assert words in odd.warnings[0]
    assert (told(odd.snapshot_time), desk.course()) == ("05:00", LATE)
    for time, is_stale in (("04:57", True), ("04:59", False)):
        assert desk.apply_trip_updates(feed_message=snapshot(timestamp=instant(time))).stale == is_stale


def test_the_snapshots_of_a_producer_whose_clock_is_fast_are_still_put_in_order(desk):
    desk.publish(LINE)
    sent = (snapshot(timestamp=instant(time)) for time in ("07:00", "06:59", "07:01"))
    assert [desk.apply_trip_updates(feed_message=each).stale for each in sent] == [False, True, False]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"", "is empty"),
        (b"<!DOCTYPE html><title>502 Bad Gateway</title>", "it begins with b'<!DOCTYPE html>"),
        (b'{"header": {"gtfsRealtimeVersion": "2.0"}}', "not a GTFS-Realtime feed"),
        (snapshot("T: B +30")[:-3], "not a GTFS-Realtime feed"),
        (b"\x18\x01", "not a GTFS-Realtime feed"),
    ],
    ids=["empty", "HTML", "JSON", "cut short", "another message"],
)
def test_bytes_that_are_no_feed_are_refused(desk, data, words):
    desk.publish(LINE)
    desk.send("T: B +10")
    error = str(call_error(desk.apply_trip_updates, feed_message=data))
    assert all(each in error for each in ("INVALID_ARGUMENT", "feed_message", words))
    assert desk.course() == LATE


@pytest.mark.parametrize("said", ["B +10", "B SKIPPED", "CANCELED"])
def test_a_run_that_has_not_begun_is_as_timetabled_once_it_is_no_longer_listed(desk, said):
    desk.publish(LINE)
    desk.send(f"T: {said}")
    assert (desk.send(at="05:01").changed_runs, desk.course()) == (1, ON_TIME)


def test_stops_and_trips_that_are_dropped_once_passed_keep_their_times(desk):
    desk.publish(LINE)
    desk.send("T: A +30", at="07:00")
    assert desk.order("s", "A>C", ready="08:15") == "T A>C"
    assert desk.tell("T: B +30, C +30", at="08:31") == {}
    assert desk.tell("T: C +20", at="09:40") == {"s": "retimed: T A>C"}
    for time in ("09:50", "10:30", "11:00", "40:00"):
        assert desk.tell(at=time) == {}
    assert (desk.course(), desk.state("s")) == ("A +30, B +30, C +20", "delivered")


def test_a_late_run_is_not_taken_to_have_left_when_its_trip_is_missing(desk):
    desk.publish(LINE)
    desk.send("T: A +60", at="07:00")
    desk.order("s", "A>C", ready="08:30")
    for said, time in (((), "08:10"), (("T: A NO_DATA",), "08:11"), (("T: A NO_DATA",), "08:40")):
        assert desk.tell(*said, at=time) == {}
    assert (desk.course(), desk.state("s")) == ("A +60, B +60, C +60", "booked")


def test_an_early_arrival_is_not_undone_when_the_finished_trip_is_dropped(desk):
    desk.publish(LINE)
    desk.order("s", "A>C")
    desk.send("T: C -20", at="09:30")
    assert (desk.tell(at="09:45"), desk.state("s")) == ({}, "delivered")


def test_a_cancelled_trip_that_is_dropped_after_its_start_stays_cancelled(desk):
    desk.publish(LINE)
    desk.send("T: CANCELED", at="07:00")
    desk.send(at="08:30")
    assert desk.course() == "A +0 | B +0 | C +0"
    desk.send("T: B +0", at="08:31")
    assert desk.course() == "A +0 | B +0, C +0"


def test_a_run_that_is_cancelled_under_way_ends_at_its_next_stop(desk):
    desk.publish(LINE, LATER)
    desk.order("s", "A>C", on="T")
    answer = desk.send("T: CANCELED", at="08:30")
    assert "presumed to have left" in answer.warnings[0]
    assert [leg.train for leg in desk.find("s").legs] == ["T", "Later"]


def test_the_word_on_a_run_is_forgotten_a_day_after_it_has_ended(desk):
    desk.publish(LINE)
    desk.send("T: B +10")
    desk.send(at="33:00")
    assert desk.course() == LATE
    assert (desk.send(at="35:00").changed_runs, desk.course()) == (1, ON_TIME)


def test_a_differential_snapshot_changes_only_what_it_lists_or_deletes(desk):
    desk.publish(LINE, LATER, OUT)
    desk.send(trip("T: B +10", entity="7"), "Later: B +10", "Out: B +10")
    assert desk.send("Later: B +20", differential=True).changed_runs == 1
    desk.send({"id": "7", "is_deleted": True}, trip("Out", entity="8", is_deleted=True), differential=True)
    assert list(map(desk.course, ("T", "Later", "Out"))) == [ON_TIME, "B +20, C +20", "B +0, C +0"]


def test_a_differential_snapshot_leaves_the_other_parts_of_a_through_train(desk):
    times = calls(t="A 08:00, B 09:00", u="B 09:10, C 10:00", v="C 10:10, D 12:00")
    desk.publish_gtfs(trips=trips(*(f"{each},1,daily,R,x" for each in "tuv")), stop_times=times)
    desk.send("t: CANCELED", "v: C +30")
    desk.send("u: B +5", differential=True)
    assert desk.course() == "A +0 | B +0/+5, C +5/+30, D +30"
    desk.send({"id": "t", "is_deleted": True}, differential=True, at="06:00")
    assert desk.course() == "A +0, B +0/+5, C +5/+30, D +30"


@pytest.mark.parametrize(
    ("swings", "expected"),
    [
        pytest.param(["In: B +1", "In: B +3", "In: B +2"], ["retimed"], id="a small wobble"),
        pytest.param(
            ["In: B +5", "In: B +6"], ["retimed", "stranded"], id="round the connection's threshold"
        ),
        pytest.param(["Out: B -5", "Out: B -6"], ["retimed", "stranded"], id="that of the onward train"),
        pytest.param(["In: B +20", None], ["stranded", "rerouted", "stranded"], id="a trip that flickers"),
        pytest.param(["In: B +20", "In: B +0"], ["stranded", "rerouted", "stranded"], id="a large swing"),
        pytest.param(
            ["Out: CANCELED", None], ["stranded", "rerouted", "stranded"], id="a cancellation that does"
        ),
    ],
)
def test_a_feed_that_keeps_wobbling_changes_a_booking_a_few_times_at_most(desk, swings, expected):
    desk.publish(IN, OUT)
    desk.order("s", "A>C")
    for time, said in zip(minutes("06:00", 25), cycle(swings)):
        desk.send(*filter(None, [said]), at=time)
    assert log(desk) == expected


@pytest.mark.parametrize(
    ("swings", "at_rest"),
    [
        (["T: B +10, C +5", "T: B +5, C +10"], LATE),
        (["T: A +5, B SKIPPED", "T: A +10"], "A +10, B +10 x, C +10"),
    ],
    ids=["two stops", "a skipped stop and a delay"],
)
def test_changes_that_are_each_partly_for_the_worse_come_to_rest_and_the_last_is_taken(desk, swings, at_rest):
    desk.publish(LINE)
    desk.order("s", "A>C")
    for time, said in zip(minutes("06:00", 10), cycle(swings)):
        desk.send(said, at=time)
    assert (desk.course(), len(log(desk))) == (at_rest, 2)
    desk.send(swings[1], at="06:12")
    assert desk.course() != at_rest


def test_an_onward_train_that_swings_round_a_connection_comes_to_rest(desk):
    desk.publish(IN, OUT)
    desk.order("s", "A>C")
    for time, said in zip(minutes("06:00", 25), cycle(["Out: B +20", "Out: B +0"])):
        desk.send("In: B +20", said, at=time)
    assert log(desk) == ["retimed", "stranded", "rerouted", "stranded"]


def test_a_missed_connection_is_acted_on_at_once_and_the_booking_stays_rerouted(desk):
    desk.publish(IN, OUT, LATER)
    desk.order("s", "A>C", legs=[])
    assert desk.tell("In: B +5", at="08:30") == {"s": "retimed: In A>B, Out B>C"}
    assert desk.tell("In: B +6", at="08:31") == {"s": "rerouted: In A>B, Later B>C"}
    for time, said in zip(minutes("08:32", 20), cycle(["In: B +4", "In: B +6"])):
        assert desk.tell(said, at=time) == {}


def test_a_small_delay_of_the_onward_train_that_saves_a_connection_does_not_wait(desk):
    desk.publish(IN, OUT, LATER)
    desk.order("s", "A>C")
    desk.send("In: B +4", "Out: B +1", at="08:30")
    assert desk.tell("In: B +8", "Out: B +3", at="08:31") == {"s": "retimed: In A>B, Out B>C"}


def test_a_change_that_has_to_wait_is_taken_once_it_has_lasted(desk):
    desk.publish(IN, OUT)
    desk.order("s", "A>C")
    desk.send("In: B +6", at="06:00")
    assert [desk.tell("In: B +5", at=time) for time in ("06:01", "06:10")] == [{}, {}]
    assert desk.tell("In: B +5", at="06:11") == {"s": "rerouted: In A>B, Out B>C"}


def test_a_run_that_swings_still_takes_a_worse_delay_at_once(desk):
    desk.publish(LINE)
    for time, said in zip(minutes("06:00", 6), cycle(["T: B +10", "T: B +0"])):
        desk.send(said, at=time)
    assert desk.course() == LATE
    desk.send("T: B +40", at="06:06")
    assert desk.course() == "A +0, B +40, C +40"


def test_freight_that_was_waiting_is_loaded_when_its_train_comes_sooner_than_predicted(desk):
    desk.publish(LINE, LATER)
    desk.order("waiting", "B>C", on="T")
    desk.send("T: B +30", at="08:30")
    desk.order("not there", "B>C", ready="09:25", on="T")
    moved = desk.tell("T: B +10", at="09:20")
    assert moved == {"waiting": "retimed: T B>C", "not there": "rerouted: Later B>C"}
