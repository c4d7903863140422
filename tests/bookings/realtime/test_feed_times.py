"""A snapshot's delays, times and skipped stops, rule by rule of the GTFS-Realtime reference."""

import pytest
from support.gtfs_feeds import calls, trips
from support.servers.ledgers import told
from support.servers.snapshots import FeedDesk, instant, trip

LINE = "T: A 08:00, B 09:00-09:05, C 10:00-10:05, D 11:00"
ON_TIME = "A +0, B +0, C +0, D +0"
FOUR_STOPS = calls(t="A 08:00, B 09:00-09:05, C 10:00-10:05, D 11:00")


@pytest.fixture(scope="module", params=["by names", "by trip calls"])
def published_line(request, plain_service):
    desk = FeedDesk(*plain_service)
    if request.param == "by names":
        desk.publish(LINE)
    else:
        desk.publish_gtfs(trips=trips("T,101"), stop_times=calls(T=LINE.removeprefix("T: ")))
    return desk


@pytest.fixture
def line(published_line):
    yield published_line
    published_line.apply_trip_updates(withdraw=True)


@pytest.mark.parametrize(
    ("said", "course"),
    [
        pytest.param("B +10", "A +0, B +10, C +10, D +10", id="a delay propagates, and only onwards"),
        pytest.param("A +10, C +4", "A +10, B +10, C +4, D +4", id="up to the next update"),
        pytest.param("B +10/+7", "A +0, B +10/+7, C +7, D +7", id="the departure's propagates"),
        pytest.param("B +10/", "A +0, B +10, C +10, D +10", id="an arrival alone"),
        pytest.param("B /+10", "A +0, B +10, C +10, D +10", id="a departure alone"),
        pytest.param("A +3, B /+10", "A +3, B +3/+10, C +10, D +10", id="a later departure alone"),
        pytest.param("A +20, B /+10", "A +20, B +10, C +10, D +10", id="an earlier departure alone"),
        pytest.param("A +10/", "A +10, B +10, C +10, D +10", id="an arrival at the first stop"),
        pytest.param("D /11:10", "A +0, B +0, C +0, D +10", id="a departure from the last stop"),
        pytest.param("B -3", "A +0, B -3, C -3, D -3", id="early"),
        pytest.param("B 09:20/09:30", "A +0, B +20/+25, C +25, D +25", id="times"),
        pytest.param("B 09:20+5/", "A +0, B +20, C +20, D +20", id="a time holds before a delay"),
        pytest.param("B +5.9, C -0.9", "A +0, B +5, C +0, D +0", id="seconds are dropped"),
        pytest.param("#3 +10", "A +0, B +0, C +10, D +10", id="by sequence"),
        pytest.param("B#3 +10", "A +0, B +10, C +10, D +10", id="a stop_id holds against a sequence"),
        pytest.param("C +4, A +10", "A +10, B +10, C +4, D +4", id="out of order"),
        pytest.param("A +10, B SKIPPED", "A +10, B +10 x, C +10, D +10", id="over a skipped stop"),
        pytest.param("C SKIPPED, D SKIPPED", "A +0, B +0 | C +0 | D +0", id="a train that ends sooner"),
        pytest.param("A SKIPPED", "A +0 | B +0, C +0, D +0", id="a train that starts later"),
        pytest.param("A +10, C NO_DATA", "A +10, B +10, C +0, D +0", id="no data propagates"),
        pytest.param("A +10, B NO_DATA, D +5", "A +10, B +0, C +0, D +5", id="data after none"),
        pytest.param(
            "A +10, B NO_DATA, C +5/+0", "A +10, B +0, C +5/+0, D +0", id="then a stop with no dwell"
        ),
        pytest.param("B +10, B NO_DATA", "A +0, B +10, C +0, D +0", id="no data after a stop's own times"),
        pytest.param("A +90, B NO_DATA", "A +90, B +90, C +90, D +90", id="no data, and a delay too long"),
        pytest.param("CANCELED", "A +0 | B +0 | C +0 | D +0", id="cancelled"),
        pytest.param("DELETED, B +10", "A +0 | B +0 | C +0 | D +0", id="deleted, whatever its stops"),
        pytest.param(
            "REPLACEMENT, A#7 08:10, X#8 09:00, C#1 10:20/10:25, D#9 11:20",
            "A +10, B +10 x, C +20, D +20",
            id="a replacement serves only the stops that it lists",
        ),
    ],
)
def test_an_update_gives_the_run_this_course(line, said, course):
    answer = line.send(f"T: {said}")
    assert (answer.trips, answer.matched, answer.changed_runs, answer.warnings) == (1, 1, 1, [])
    assert line.course() == course


@pytest.mark.parametrize(
    ("said", "course", "words"),
    [
        ("B +20/+0", "A +0, B +20/+15, C +15, D +15", "go backwards"),
        ("A +90, B +0", "A +90, B +90/+85, C +85, D +85", "go backwards"),
        ("A +10, B +9999", "A +10, B +10, C +10, D +10", "over two days"),
        ("X +10", ON_TIME, "cannot be placed"),
        ("X 09:10", ON_TIME, "cannot be placed"),
        ("A +10, X 09:10+9999", "A +10, B +10, C +10, D +10", "over two days"),
    ],
)
def test_what_cannot_be_true_is_mended_with_a_warning(line, said, course, words):
    (warning,) = line.send(f"T: {said}").warnings
    assert words in warning
    assert warning.endswith('in 1 trip: "T"')
    assert line.course() == course


def test_a_time_of_zero_leaves_the_delay(desk):
    desk.publish(LINE)
    update = trip("T: B +10")
    update["trip_update"]["stop_time_update"][0]["arrival"]["time"] = 0
    desk.send(update)
    assert desk.course() == "A +0, B +10, C +10, D +10"


def test_the_times_of_a_skipped_stop_do_not_replace_the_delay_that_propagates_over_it(line):
    update = trip("T: A +20, B +0")
    update["trip_update"]["stop_time_update"][1]["schedule_relationship"] = "SKIPPED"
    line.send(update)
    assert line.course() == "A +20, B +20 x, C +20, D +20"


@pytest.mark.parametrize(
    ("now", "said", "course"),
    [
        ("08:30", "T: D +5", "A +0, B +20, C +20, D +5"),
        ("08:05", "T", "A +20, B +20, C +20, D +20"),
        ("09:10", "T", "A +0, B +20, C +20, D +20"),
        ("11:05", "T", "A +0, B +0, C +0, D +20"),
    ],
)
def test_the_trips_own_delay_holds_from_the_stop_it_has_not_reached_to_the_first_update(
    desk, now, said, course
):
    desk.publish(LINE)
    desk.send(trip(said, delay=20), at=now)
    assert desk.course() == course


def test_a_stop_may_be_closed_to_loading_alone(desk):
    desk.publish(LINE)
    update = trip("T: B +0")
    update["trip_update"]["stop_time_update"][0]["stop_time_properties"] = {"pickup_type": "NONE"}
    desk.send(update)
    assert desk.offers("A>B") == ["T A>B"]
    assert desk.offers("B>C") == "no_connection"


def test_freight_rides_through_a_skipped_stop_or_on_from_it(desk):
    desk.publish(LINE, "Back: C 11:00, B 12:00", "Next: B 13:00, C 14:00")
    for name, ends in (("through", "A>C"), ("off", "A>B"), ("on", "B>C")):
        desk.order(name, ends, on="T")
    moved = desk.tell("T: B SKIPPED", at="08:30")
    assert moved == {"off": "rerouted: T A>C, Back C>B", "on": "rerouted: Next B>C"}


def test_freight_is_not_presumed_loaded_at_a_stop_that_is_skipped(desk):
    desk.publish("T: A 08:00, B 09:00-09:05, C 10:00", "Next: B 13:00, C 14:00")
    desk.order("s", "B>C", on="T")
    assert desk.tell("T: B SKIPPED", at="09:02") == {"s": "rerouted: Next B>C"}


RING = calls(t="A 08:00, B 09:00, C 10:00, B 11:00, D 13:00")


@pytest.mark.parametrize(
    ("said", "course"),
    [
        ("B#4 +10", "A +0, B +0, C +0, B +10, D +10"),
        ("B +5, B +10", "A +0, B +5, C +5, B +10, D +10"),
        ("C +5, B +10", "A +0, B +0, C +5, B +10, D +10"),
        ("B 11:10+10", "A +0, B +0, C +0, B +10, D +10"),
    ],
)
def test_a_station_that_is_called_at_twice(desk, said, course):
    desk.publish_gtfs(stop_times=RING)
    desk.send(f"t: {said}")
    assert desk.course() == course


PLATFORMS = """\
stop_id,stop_name,stop_lat,stop_lon,location_type,parent_station
A,Aue,50,10,,
B,Berg,51,10,1,
B1,Berg 1,51,10,0,B
B2,Berg 2,51,10,0,B
B3,Berg 3,51,10,0,B
C,Celle,52,10,,
"""


@pytest.mark.parametrize("stop", ["B1 +10", "B2 +10", "B3#2 +10", "B 09:10+10/"])
def test_any_platform_of_a_station_and_the_station_itself_name_its_call(desk, stop):
    desk.publish_gtfs(
        stops=PLATFORMS,
        trips=trips("t,1", "u,2"),
        stop_times=calls(t="A 08:00, B1 09:00-09:05, C 10:00", u="B2 12:00, C 13:00"),
    )
    desk.send(f"t: {stop}")
    assert desk.course("1") == "A +0, B +10, C +10"


def test_two_platforms_in_a_row_are_one_call(desk):
    desk.publish_gtfs(stops=PLATFORMS, stop_times=calls(t="A 08:00, B1 09:00-09:02, B2 09:06-09:10, C 10:00"))
    desk.send("t: B1 09:05/09:07, B2 09:11/09:20")
    assert desk.course() == "A +0, B +5/+10, C +10"
    desk.send("t: B1 SKIPPED, B2 +20")
    assert desk.course() == "A +0, B +20, C +20"
    desk.send("t: B1 +30, B2 NO_DATA")
    assert desk.course() == "A +0, B +30, C +0"


@pytest.mark.parametrize("stop", ["#2 +10", "B 09:10+10/09:15+10"])
def test_a_delay_propagates_from_a_stop_that_the_import_left_out(desk, stop):
    desk.publish_gtfs(options={"keep_stations": ["Aue", "Celle", "Dorf"]}, stop_times=FOUR_STOPS)
    assert desk.send(f"t: {stop}").warnings == []
    assert desk.course() == "A +0, C +10, D +10"


@pytest.mark.parametrize(
    ("said", "course"),
    [
        ("A#2 +0, B#3 SKIPPED", "A +0, C +0, D +0"),
        ("B#3 09:10+10/09:15+10, C#4 +4", "A +0, C +4, D +4"),
        ("A#2 +0, B#3 09:10+10/09:15+10", "A +0, C +10, D +10"),
    ],
)
def test_a_left_out_stop_is_not_taken_for_another_where_the_feed_has_its_own_sequences(desk, said, course):
    desk.publish_gtfs(options={"drop_stations": ["Berg"]}, stop_times=FOUR_STOPS)
    assert (desk.send(f"t: {said}").warnings, desk.course()) == ([], course)


def test_a_station_that_only_a_code_tells_apart_is_found_by_the_code(desk):
    desk.publish("T: A (1) 08:00, A (2) 09:00, B 10:00")
    desk.send("T: 2 +10")
    assert desk.course() == "A +0, A +10, B +10"


def test_quotes_and_bookings_have_the_new_times(desk):
    desk.publish(LINE)
    desk.order("s", "A>D")
    assert desk.tell("T: C 10:30") == {"s": "retimed: T A>D"}
    assert told(desk.find("s").arrival) == "11:25"
    assert desk.offers("C>D", ready="10:20") == ["T C>D"]
    (run,) = desk.get_ledger(run_limit=1).reported_runs.runs
    assert (run.feed_delay.seconds, run.HasField("dispatcher_delay")) == (30 * 60, False)
    assert desk.get_ledger().feeds[0].snapshot_time.seconds == instant("05:00")
