"""Which run a trip update is for: by its date and start time, in through trains, and in real feeds."""

import json
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from click.testing import CliRunner
from google.transit import gtfs_realtime_pb2 as realtime
from support.gtfs_feeds import calls, trips
from support.scenarios import MONDAY
from support.servers.snapshots import FeedDesk, snapshot, trip

from railexpress.cli import railexpress
from railexpress_client import v1

TUESDAY = MONDAY + timedelta(1)
ON_TIME, LATE = "A +0, B +0, C +0", "A +0, B +10, C +10"


def counts(answer):
    return answer.trips, answer.matched, answer.added, answer.unknown, answer.ignored


def test_trips_that_are_added_unknown_or_unusable_are_counted(desk):
    desk.publish_gtfs()
    answer = desk.send(
        *(f"t: {kind}, B +30" for kind in ("ADDED", "NEW", "DUPLICATED")),
        "shuttle: UNSCHEDULED, B 09:00",
        "other: B +5",
        trip("t: B +30", start_date="20240610"),
        trip("t: B +30", start_date="Monday"),
        trip(": B +30", entity="by route", route_id="R", direction_id=0, start_time="08:00:00"),
        "t: REPLACEMENT",
        "t: B +10",
        "t: B +30",
        {"id": "position", "vehicle": {"stop_id": "B"}},
    )
    assert counts(answer) == (11, 1, 4, 2, 4)
    assert [(each.trip_id, each.reason) for each in answer.examples] == [
        *(("t", f"it is an extra trip ({kind})") for kind in ("ADDED", "NEW", "DUPLICATED")),
        ("other", "the timetable has no such trip"),
        ("t", "the timetable does not have the trip on 2024-06-10"),
        ("t", 'its start_date "Monday" is not a date as YYYYMMDD'),
        ("by route", "it has no trip_id"),
        ("t", "it is a replacement with no stops"),
    ]
    assert desk.course() == LATE


def test_a_trip_that_the_import_left_out_is_unknown(desk):
    tables = {"trips": trips("t,1", "u,2"), "stop_times": calls(t="A 08:00, B 09:00", u="C 08:00, D 10:00")}
    desk.publish_gtfs(options={"drop_stations": ["Dorf"]}, **tables)
    answer = desk.send("u: C +5")
    assert counts(answer) == (1, 0, 0, 1, 0)
    assert "no trip is in the ledger's timetable" in answer.warnings[0]


NIGHT = calls(t="A 23:00, B 24:30, C 26:00")


@pytest.mark.parametrize(
    ("now", "said", "start_date", "day"),
    [
        pytest.param("24:10", "B +10", "20240603", MONDAY, id="the service date, past midnight"),
        pytest.param("24:10", "B +10", "20240604", TUESDAY, id="a date is believed"),
        pytest.param("24:10", "B +10", "", MONDAY, id="with none, the run that is under way"),
        pytest.param("45:00", "B +10", "", TUESDAY, id="or is about to start"),
        pytest.param("36:00", "B +10", "", TUESDAY, id="or else today's"),
        pytest.param("24:10", "B 48:40", "", TUESDAY, id="unless a time shows the day"),
    ],
)
def test_the_start_date_or_else_the_time_gives_the_run(desk, now, said, start_date, day):
    desk.publish_gtfs(days=2, stop_times=NIGHT)
    desk.send(trip(f"t: {said}", start_date=start_date), at=now)
    assert [desk.course(day=each) for each in (MONDAY, TUESDAY)] == [
        LATE if each == day else ON_TIME for each in (MONDAY, TUESDAY)
    ]


@pytest.mark.parametrize(("times", "day"), [("A 18:00, B 19:00", MONDAY), ("A 07:00, B 08:00", TUESDAY)])
def test_in_the_small_hours_a_cancellation_with_no_date_is_for_the_nearest_run(desk, times, day):
    desk.publish_gtfs(days=2, stop_times=calls(t=times))
    cancelled = trip("t: CANCELED", start_date="")
    desk.send(cancelled, at="17:00")
    desk.send(cancelled, at="25:00")
    assert [each for each in (MONDAY, TUESDAY) if "|" in desk.course(day=each)] == [day]


def test_a_trip_with_no_date_is_not_taken_for_the_run_of_another_day(desk):
    desk.publish_gtfs()
    answer = desk.send(trip("t: B 33:10", start_date=""), at="32:30")
    assert (counts(answer), desk.course()) == ((1, 0, 0, 1, 0), ON_TIME)


def test_times_are_right_in_the_night_when_the_clocks_go_back(desk):
    saturday = date(2024, 10, 26)
    desk.publish_gtfs(saturday, 2, stop_times=calls(t="A 25:00, B 27:30, C 29:00"))
    second_half_past_two = datetime(2024, 10, 27, 2, 40, fold=1, tzinfo=ZoneInfo("Europe/Berlin"))
    update = trip("t: B +0/", start_date="")
    update["trip_update"]["stop_time_update"][0]["arrival"] = {"time": int(second_half_past_two.timestamp())}
    desk.send(update)
    assert desk.course(day=saturday) == LATE


def test_a_trip_that_repeats_at_a_frequency_needs_its_start_time(desk):
    desk.publish_gtfs(frequencies="trip_id,start_time,end_time,headway_secs\nt,08:00:00,11:00:00,3600\n")
    answer = desk.send(
        trip("t: B +10", start_time="09:00:00"),
        trip("t: UNSCHEDULED, B 11:20/11:25", start_time="10:10:00"),
        trip("t: B +30", start_time="08:10:00"),
        "t: B +30",
    )
    assert counts(answer) == (4, 2, 0, 1, 1)
    courses = [desk.course(f"101 @{start}") for start in ("08:00", "09:00", "10:00")]
    assert courses == [ON_TIME, LATE, "A +0, B +20, C +20"]


@pytest.mark.parametrize("dropped", [[], ["Aue"], ["Berg"]])
def test_a_trip_that_does_not_repeat_needs_no_start_time_though_its_train_is_named_by_one(desk, dropped):
    desk.publish_gtfs(
        options={"drop_stations": dropped},
        routes="route_id,route_short_name,route_type\nR,IC,2\n",
        trips=trips("t,,daily,R,x", "u,,daily,R,x", "v,"),
        stop_times=calls(t="A 08:00, B 09:00", u="B 09:10, C 10:00, D 12:00", v="D 13:00, C 15:00"),
    )
    assert " @08:00" in desk.offers("Celle>Dorf")[0]
    answer = desk.send(trip("u: C +10", start_time="09:10:00"), trip("v: C +10", start_time="12:58:00"))
    assert (answer.matched, answer.changed_runs) == (2, 2)


THROUGH = {
    "trips": trips("t,1,daily,R,x", "u,1,daily,R,x", "v,1,daily,R,x"),
    "stop_times": calls(t="A 08:00, B 09:00", u="B 09:10, C 10:00", v="C 10:10, D 12:00"),
}


@pytest.fixture(scope="module")
def published_through_train(plain_service):
    desk = FeedDesk(*plain_service)
    desk.publish_gtfs(**THROUGH)
    return desk


@pytest.mark.parametrize(
    ("said", "course"),
    [
        (["t: B +20"], "A +0, B +20, C +20, D +20"),
        (["t: B -5"], "A +0, B -5/+0, C +0, D +0"),
        (["u: B +20"], "A +0, B +0/+20, C +20, D +20"),
        (["u: B +3", "t: B +8"], "A +0, B +8/+3, C +3, D +3"),
        (["t: B +30", "u: B +0, C +0"], "A +0, B +30/+20, C +20, D +20"),
        (["t: B +20", "v: D +5"], "A +0, B +20, C +20, D +5"),
        (["t: CANCELED"], "A +0 | B +0, C +0, D +0"),
        (["u: CANCELED"], "A +0, B +0 | C +0, D +0"),
        (["t: A +20", "u: CANCELED"], "A +20, B +20/+10 | C +0, D +0"),
        (["t: A +65", "u: CANCELED"], "A +65, B +65/+55 | C +5/+0, D +0"),
        (["v: CANCELED"], "A +0, B +0, C +0 | D +0"),
    ],
    ids=str,
)
def test_each_trip_speaks_for_its_part_of_a_through_train(published_through_train, said, course):
    desk = published_through_train
    desk.send(*said)
    found = desk.course()
    desk.apply_trip_updates(withdraw=True)
    assert found == course


def test_a_cancelled_middle_part_leaves_the_freight_of_the_other_parts(desk):
    desk.publish_gtfs(**THROUGH)
    for name, ends in (("first", "Aue>Berg"), ("whole", "Aue>Dorf"), ("last", "Celle>Dorf")):
        desk.order(name, ends)
    assert desk.tell("u: CANCELED", at="08:30") == {"whole": "stranded: 1 Aue>Berg"}
    assert desk.offers("Celle>Dorf", ready="09:00") == ["1 Celle>Dorf"]


def test_a_part_that_has_not_begun_runs_again_once_it_is_no_longer_listed(desk):
    desk.publish_gtfs(**THROUGH)
    desk.send("v: CANCELED", at="08:30")
    desk.send(at="08:31")
    assert desk.course() == "A +0, B +0, C +0, D +0"


def test_a_part_that_has_left_without_waiting_keeps_its_own_times(desk):
    desk.publish_gtfs(**THROUGH)
    answer = desk.send("t: B +30", "u: B +0, C +0", at="09:20")
    assert ("go backwards" in answer.warnings[0], desk.course()) == (True, "A +0, B +30/+20, C +0, D +0")


def test_a_later_part_of_a_through_train_has_its_own_service_date(desk):
    linked = "from_stop_id,to_stop_id,from_trip_id,to_trip_id,transfer_type\nB,B,t,u,4\n"
    times = calls(t="A 23:00, B 23:55", u="B 00:10, C 01:00")
    desk.publish_gtfs(days=2, trips=trips("t,1", "u,1"), stop_times=times, transfers=linked)
    desk.send(trip("u: C +10", start_date="20240604"))
    assert desk.course() == "A +0, B +0, C +10"


def test_copies_are_one_run_that_is_as_late_as_the_later_and_runs_if_either_does(desk):
    course = "A 08:00, B 09:00-09:05, C 10:00"
    desk.publish_gtfs(trips=trips("t,1", "u,1"), stop_times=calls(t=course, u=course))
    assert (desk.send("t: B +10", "u: B +4").matched, desk.course()) == (2, LATE)
    desk.send("t: B +10", "u: CANCELED")
    assert desk.course() == LATE
    desk.send("u: CANCELED")
    assert " | " in desk.course()


def test_an_id_that_is_not_utf_8_is_unknown(desk):
    desk.publish_gtfs()
    answer = desk.apply_trip_updates(feed_message=snapshot("Köln: B +5").replace("ö".encode(), b"\xf6\xf6"))
    assert (answer.unknown, answer.examples[0].trip_id) == (1, "K\ufffd\ufffdln")


def command(*arguments):
    """In this process, which spares the time of three starts."""
    done = CliRunner().invoke(railexpress, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done


def arrivals_beside_the_stated(message, timetable, day):
    """For each arrival to which the snapshot gives a time, the ledger's minutes after that."""
    stated = {
        (entity.trip_update.trip.trip_id, stop.stop_id): stop.arrival.time
        for entity in realtime.FeedMessage.FromString(message.read_bytes()).entity
        for stop in entity.trip_update.stop_time_update
    }
    for run in (each for each in timetable.index.run_names if each[1] == day):
        stops = zip(timetable.index.calls(*run), timetable.published.train_of(run).stops, strict=True)
        for call, stop in list(stops)[1:]:
            if time := stated.get((stop.trip_calls[0].trip_id, stop.trip_calls[0].stop_id)):
                yield timetable.clock.instant(timetable.schedule.arrival.item(call)) // 60 - time // 60


@pytest.mark.parametrize(
    ("feed", "made", "expected", "has_blocks"),
    [
        ("belgium", "2019-06-04 17:15", {"trips": 453, "matched": 453, "added": 0}, True),
        ("bart", "2019-08-07 10:46", {"trips": 91, "matched": 65, "added": 8}, False),
    ],
)
def test_a_real_snapshot_applies_to_the_import_of_its_feed(
    plain_service, shared, tmp_path, feed, made, expected, has_blocks
):
    """A few of its times go backwards, as where a late train is said to pass a station on time."""
    day, (server, client) = made[:10], plain_service
    message, ledger = (
        shared / f"feeds/realtime/{feed}-{day}.pb",
        ["--server", server.address, "--ledger", feed],
    )
    imported = command(
        "import-gtfs", shared / f"feeds/{feed}-2019.zip", tmp_path, "--first-day", day, "--days", 1
    )
    assert ("into through trains" in " ".join(imported.stderr.split())) == has_blocks
    command("ledger", "publish", tmp_path, *ledger)
    command("ledger", "clock", made, *ledger)
    answer = json.loads(command("ledger", "realtime", message, "--json", *ledger).stdout)
    assert {name: answer[name] for name in expected} == expected
    timetable = server._bookings.ledgers.get(feed).state().timetable
    gaps = list(arrivals_beside_the_stated(message, timetable, day))
    assert gaps.count(0) > 0.99 * len(gaps) > 900
    client.delete_ledger(v1.DeleteLedgerRequest(ledger=feed))
