"""Which trains run on which dates, and in which zone."""

from datetime import date, datetime
from zoneinfo import ZoneInfo

import pytest
from support.gtfs_feeds import MONDAY, STOPS, WEEKLY, calls, read, trips, warning, written

from railexpress.common.faults import InvalidInputError

EXCEPTIONS = "service_id,date,exception_type\n"
HEADWAYS = "trip_id,start_time,end_time,headway_secs,exact_times\n"


def days_of_month(train):
    return [day.day for day in train.dates]


def test_weekly_calendar_with_added_and_removed_dates():
    timetable = read(
        days=10,
        calendar=WEEKLY + "daily,1,1,1,1,1,0,0,20240604,20240611\n",
        calendar_dates=EXCEPTIONS + "daily,20240605,2\ndaily,20240609,1\n",
    )
    assert days_of_month(timetable.trains[0]) == [4, 6, 7, 9, 10, 11]
    assert '"2024-06-03", "2024-06-05", "2024-06-08", "2024-06-12"' in warning(timetable, "no train starts")


def test_calendar_dates_alone():
    timetable = read(days=3, calendar=None, calendar_dates=EXCEPTIONS + "daily,20240604,1\n")
    assert days_of_month(timetable.trains[0]) == [4]


def test_service_that_no_calendar_has_is_named():
    timetable = read(
        trips=trips("t,101", "u,102,lost"), stop_times=calls(t="A 8:00, B 9:00", u="A 9:00, B 9:30")
    )
    assert [train.id for train in timetable.trains] == ["101"]
    assert '"lost"' in warning(timetable, "never run")


@pytest.mark.parametrize(
    ("arrival", "days"),
    [("23:59", [3]), ("24:00", [3]), ("24:00:59", [3]), ("24:01", [2, 3]), ("110:00", [30, 31, 1, 2, 3])],
)
def test_runs_of_earlier_dates_that_are_still_under_way(arrival, days):
    assert days_of_month(read(stop_times=calls(t=f"A 20:00, B {arrival}")).trains[0]) == days


@pytest.mark.parametrize(
    ("first_day", "arrival", "days"),
    [(date(2024, 4, 1), "47:30", [30, 31, 1]), (date(2024, 10, 28), "48:30", [27, 28])],
)
def test_run_across_a_clock_change_ends_an_hour_off(first_day, arrival, days):
    """The clocks go forward on 31 March and back on 27 October."""
    assert days_of_month(read(first_day, stop_times=calls(t=f"A 20:00, B {arrival}")).trains[0]) == days


def test_dates_outside_the_feed_are_refused_with_its_period():
    with pytest.raises(InvalidInputError, match="run from 2024-01-01 to 2024-12-31"):
        read(date(2025, 2, 1))


def test_default_first_day_is_today_or_else_the_feeds_first():
    old = read(None, calendar=WEEKLY + "daily,0,0,1,0,0,0,0,20010101,20011231\n")
    assert old.first_day == date(2001, 1, 3)
    assert "not today" in warning(old, "--first-day")
    current = read(None, calendar=WEEKLY + "daily,1,1,1,1,1,1,1,20010101,99991231\n")
    assert abs(current.first_day - datetime.now(ZoneInfo("Europe/Berlin")).date()).days <= 1


def test_frequencies_repeat_the_trip_up_to_but_not_at_their_end():
    timetable = read(frequencies=HEADWAYS + "t,06:00:00,07:00:00,1800,1\nt,23:00:00,23:10:00,900,1\n")
    assert {train.id: (written(train), days_of_month(train)) for train in timetable.trains} == {
        "101 @06:00": ("Aue -06:00, Berg 07:00-07:05, Celle 08:00-", [3]),
        "101 @06:30": ("Aue -06:30, Berg 07:30-07:35, Celle 08:30-", [3]),
        "101 @23:00": ("Aue -23:00, Berg 24:00-24:05, Celle 25:00-", [2, 3]),
    }
    assert not [each for each in timetable.warnings if "headway" in each]


def test_inexact_frequencies_are_said_to_be_so_and_short_headways_keep_ids_apart():
    timetable = read(frequencies=HEADWAYS + "t,06:00:00,06:01:00,30,\n")
    assert [train.id for train in timetable.trains] == ["101 @06:00", "101 @06:00:30"]
    assert '"101"' in warning(timetable, "only a headway")


def test_times_are_in_the_agencys_zone_whatever_the_stops_say():
    stops = STOPS.replace("stop_lon", "stop_lon,stop_timezone").replace("52,10", "52,10,Europe/Moscow")
    timetable = read(stops=stops)
    assert timetable.timezone == "Europe/Berlin"
    assert written(timetable.trains[0]).endswith("Celle 10:00-")


def test_missing_agency_takes_the_users_zone_then_the_stops_then_utc():
    zoned = STOPS.replace("stop_lon", "stop_lon,stop_timezone").replace(",10", ",10,Asia/Tokyo")
    assert read(agency=None, stops=zoned, options={"timezone": "Asia/Seoul"}).timezone == "Asia/Seoul"
    assert "Asia/Tokyo" in warning(read(agency=None, stops=zoned), "--timezone")
    guessed = read(agency=None)
    assert guessed.timezone == "UTC"
    assert "taking UTC" in warning(guessed, "--timezone")


def test_agencies_must_keep_one_time():
    def two_agencies(other, **options):
        return read(
            MONDAY,
            options=options,
            agency=f"agency_id,agency_timezone\nX,Europe/Berlin\nY,{other}\n",
            routes="route_id,route_type,agency_id\nR,2,X\nS,2,Y\n",
        )

    assert two_agencies("Europe/Zurich").timezone == "Europe/Berlin"
    assert two_agencies("Europe/London", keep_routes=("R",)).timezone == "Europe/Berlin"
    with pytest.raises(InvalidInputError, match="keep different times"):
        two_agencies("Europe/London")


def test_a_first_date_out_of_range_is_blamed_on_whoever_chose_it():
    calendar = WEEKLY + "daily,1,1,1,1,1,1,1,00010101,20000101\n"
    with pytest.raises(InvalidInputError, match=r"the feed: its first date, 0001-01-01, .*--first-day"):
        read(None, calendar=calendar)
    with pytest.raises(InvalidInputError, match="first_day: 1900-01-01 is not in the years"):
        read(date(1900, 1, 1), calendar=calendar)
