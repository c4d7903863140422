"""The case that an import writes, read back and planned."""

import csv
from collections import Counter
from dataclasses import replace
from datetime import date, datetime, time

import pytest
from support.command import railexpress, run_page
from support.fuzzing.rich_files import FEED
from support.gtfs_feeds import MONDAY, STOPS, calls, read, tables, trips, warning, zipped

from railexpress import Shipment, SolveOptions, planner
from railexpress.formats.case.reader import read_case
from railexpress.formats.gtfs import GtfsOptions, TripPair, read_gtfs
from railexpress.formats.gtfs.case import kept_rules, write_case
from railexpress.formats.gtfs.coverage import coverage_warnings
from railexpress.jobs.building import build
from railexpress.wire.requests import network_message
from railexpress_client import v1


def assert_reads_back(folder, timetable):
    write_case(folder, timetable)
    spec = read_case(folder).spec
    trains = [
        replace(train, stops=tuple(train.stops), dates=tuple(train.dates), weekdays=())
        for train in spec.trains
    ]
    assert trains == timetable.trains
    assert list(spec.stations) == timetable.stations
    assert list(spec.transfer_rules) == timetable.transfer_rules
    return spec


def test_case_reads_back_as_it_was_imported(tmp_path):
    stops = STOPS.replace("Aue", "=1+1").replace("Berg", '"北京南, ""South"""').replace("Celle", "007")
    rows = calls(extra="pickup_type,drop_off_type", t="A 23:00, B 24:10-24:15 1 0, C 49:00 0 1, D 110:00")
    spec = assert_reads_back(tmp_path, read(days=2, stops=stops, stop_times=rows))
    assert (spec.rules.timezone, spec.rules.first_day, spec.rules.days) == ("Europe/Berlin", MONDAY, 2)
    assert spec.rules.placeholders


def test_names_that_are_damaged_in_the_feed_still_read_back(tmp_path):
    stops = STOPS.replace("Aue", "M??nster").replace("Berg", "K\ufffdln").replace("Celle", "#N/A")
    spec = assert_reads_back(tmp_path, read(stops=stops, stop_times=calls(t="A 08:00, B 09:00, C 10:00")))
    assert {station.name for station in spec.stations} == {"M?nster", "K?ln", "(#N/A)"}


@pytest.mark.parametrize(
    ("day", "departure", "arrival"),
    [
        (date(2024, 3, 31), "2024-03-30T23:30:00+01:00", "2024-03-31T04:00:00+02:00"),
        (date(2024, 10, 27), "2024-10-27T01:30:00+02:00", "2024-10-27T04:00:00+01:00"),
    ],
)
def test_times_on_the_nights_when_clocks_change(tmp_path, day, departure, arrival):
    write_case(tmp_path, read(day.replace(day=day.day - 1), days=2, stop_times=calls(t="A 00:30, B 04:00")))
    found = planner.list_itineraries(planner.build_network(read_case(tmp_path).spec), "Aue", "Berg")
    (leg,) = (each.legs[0] for each in found if each.legs[0].service_date == day)
    assert (leg.departure.isoformat(), leg.arrival.isoformat()) == (departure, arrival)


@pytest.mark.parametrize(
    ("first", "days", "warns"), [(3, 2, False), (4, 1, False), (4, 2, True), (2, 2, True)]
)
def test_planning_dates_that_the_import_lacks_draws_a_warning(tmp_path, first, days, warns):
    feed = {"trips": "trip_id,service_id,route_id\nt,daily,R\nu,daily,R\n"}
    write_case(tmp_path, read(days=2, stop_times=calls(t="A 8:00, B 9:00", u="A 23:00, B 25:00"), **feed))
    spec = read_case(tmp_path, first_day=date(2024, 6, first), days=days).spec
    assert ["only for 2024-06-03 to 2024-06-04" in each for each in coverage_warnings(spec)] == [True] * warns


def test_importing_again_keeps_the_users_files_and_says_that_the_dates_differ(tmp_path):
    feed, case = tmp_path / "feed.zip", tmp_path / "case"
    feed.write_bytes(zipped(tables()))
    assert "placeholders" in railexpress("import-gtfs", feed, case, "--first-day", MONDAY).err
    additions = {
        "shipments.csv": "x,Aue,Dorf,next_day,5,2024-07-01 03:00\n",
        "extra_trains.csv": "DJ1,Aue,,05:00,0,confirmation\nDJ1,Dorf,07:00,,450\n",
        "rules.toml": "# mine\n",
    }
    for name, text in additions.items():
        with (case / name).open("a", encoding="utf-8") as file:
            file.write(text)
    before = {name: (case / name).read_bytes() for name in additions}

    again = railexpress("import-gtfs", feed, case, "--first-day", "2024-07-01", "--days", 1, "--json").json
    assert {name: (case / name).read_bytes() for name in additions} == before
    assert again["written"] == ["timetable.csv", "stations.csv", "trip_calls.csv", "feed_transfer_rules.csv"]
    assert set(again["kept"]) == set(additions)
    assert any("has first_day = 2024-06-03 and days = 2" in each for each in again["warnings"])
    assert "import again with --first-day 2024-06-03" in railexpress("check", case).err
    solved = railexpress("solve", case, "--first-day", "2024-07-01", "--days", 1, "--json").json
    assert solved["carried"] == 1
    assert any("placeholders" in each for each in solved["warnings"])


def test_the_users_transfer_rules_outlast_an_import_and_replace_the_feeds(tmp_path):
    (tmp_path / "transfer_rules.csv").write_text("station,min_transfer_min\nBerg,45\n", encoding="utf-8")
    write_case(tmp_path, read(transfers="from_stop_id,to_stop_id,transfer_type\nB,B,3\nC,C,3\n"))
    rules = read_case(tmp_path).spec.transfer_rules
    assert [(rule.station, rule.min_transfer_min, rule.forbidden) for rule in rules] == [
        ("Berg", 45, False),
        ("Celle", None, True),
    ]


def test_a_table_to_which_the_user_has_added_a_column_is_saved_before_it_is_replaced(tmp_path):
    edits = ["name,latitude,longitude,no_freight\nBerg,51,10,yes\n", "name,crews\nAue,2\n"]
    for number, text in enumerate(edits, 1):
        (tmp_path / "stations.csv").write_text(text, encoding="utf-8")
        assert f"stations.csv.{number}.bak" in warning(write_case(tmp_path, read()), "is replaced")
    write_case(tmp_path, read())
    assert [path.read_text(encoding="utf-8") for path in sorted(tmp_path.glob("*.bak"))] == edits


def test_joins_are_listed_and_chosen_and_outdated_run_changes_are_named(tmp_path):
    feed, case = tmp_path / "feed.zip", tmp_path / "case"
    cut = calls(t="A 08:00, B 09:00", u="B 09:05, C 10:00")
    feed.write_bytes(zipped(tables(trips=trips("t,101", "u,102"), stop_times=cut)))
    (pair,) = railexpress("import-gtfs", feed, case, "--first-day", MONDAY, "--json").json["possible_joins"]
    with (case / "possible_joins.csv").open(encoding="utf-8-sig") as file:
        assert list(csv.DictReader(file)) == [pair]
    (case / "run_changes.csv").write_text("train,capacity_kg\n102,500\n", encoding="utf-8")
    again = railexpress(
        "import-gtfs", feed, case, "--join", pair["from_trip_id"], pair["to_trip_id"], "--json"
    ).json
    assert (again["trains"], again["possible_joins"]) == (1, [])
    assert '"102", which the timetable no longer has; its trips are now in "101/102"' in again["warnings"][-2]
    assert len((case / "possible_joins.csv").read_text(encoding="utf-8").splitlines()) == 1


def test_only_run_changes_of_trains_that_are_gone_draw_a_warning(tmp_path):
    (tmp_path / "run_changes.csv").write_text("train,cancelled\n101,yes\nDJ1,yes\n99,yes\n", encoding="utf-8")
    extra = "train,station,arrival,departure,km\nDJ1,Aue,,05:00,0\nDJ1,Berg,06:00,,120\n"
    (tmp_path / "extra_trains.csv").write_text(extra, encoding="utf-8")
    assert '"99"' in warning(write_case(tmp_path, read()), "no longer has")


def test_a_request_with_the_feed_builds_the_network_of_the_imported_case(tmp_path):
    feed = zipped({name: text.encode() for name, text in FEED.items()})
    timetable = read_gtfs(feed, date(2024, 1, 1), 2, GtfsOptions(keep_apart=[TripPair("on", "copy")]))
    spec = assert_reads_back(tmp_path, timetable)
    request = v1.BuildNetworkRequest(
        network={"rules": network_message(spec).rules},
        gtfs={"zip": feed, "options": {"keep_apart": [{"from_trip": "on", "to_trip": "copy"}]}},
    )
    assert network_message(build(request)[0].spec) == network_message(spec)
    assert spec.transfer_rules
    assert sum(train.stops[-1].station == "Elm" for train in spec.trains) == 2

    request.network.transfer_rules.add(station="Berg", forbidden=True)
    (general,) = (
        rule for rule in build(request)[0].spec.transfer_rules if not rule.from_train + rule.to_train
    )
    assert general.forbidden


def test_order_list_kept_as_a_workbook_gets_no_csv_beside_it(tmp_path):
    (tmp_path / "Shipments.xlsx").touch()
    assert write_case(tmp_path, read()).kept == ["Shipments.xlsx"]
    assert not (tmp_path / "shipments.csv").exists()


def test_bad_feed_writes_nothing(tmp_path):
    (tmp_path / "feed.zip").write_bytes(zipped(tables(stop_times=calls(t="A 08:00, B x-09:00"))))
    failed = railexpress("import-gtfs", tmp_path / "feed.zip", tmp_path / "case", "--json", status=2).json
    assert [fault["place"] for fault in failed["faults"]] == ["stop_times.txt, row 3, arrival_time"]
    assert not (tmp_path / "case").exists()


@pytest.mark.parametrize(
    ("feed", "day", "runs", "origin", "destination"),
    [
        ("germany-2019", date(2019, 6, 4), (58, 734, 736), "Hamburg Hbf", "München Hbf"),
        ("via-rail", date(2021, 7, 6), (3, 64, 61), "Toronto", "Montréal"),
        (
            "caltrain-2017",
            date(2017, 7, 25),
            (3, 92, 92),
            "San Francisco Caltrain",
            "San Jose Diridon Caltrain",
        ),
    ],
)
def test_real_feed_imports_and_plans(shared, tmp_path, feed, day, runs, origin, destination):
    timetable = read_gtfs(shared / "feeds" / f"{feed}.zip", day, 2, GtfsOptions())
    network = planner.build_network(assert_reads_back(tmp_path, timetable))
    by_day = Counter(max(each, -1) for each in network.schedule.run_day.tolist())
    assert (by_day[-1], by_day[0], by_day[1]) == runs
    ready = datetime.combine(day, time(6))
    order = Shipment(
        id="x", origin=origin, destination=destination, product="next_day", weight_kg=50, ready=ready
    )
    assert planner.solve(network, [order], SolveOptions()).totals.carried == 1


def test_trains_that_are_cut_at_the_border_run_through(shared, tmp_path):
    timetable = read_gtfs(shared / "feeds" / "germany-2025.zip", date(2025, 11, 25), 1, GtfsOptions())
    network = planner.build_network(assert_reads_back(tmp_path, timetable))
    found = planner.list_itineraries(network, "Frankfurt (Main) Hauptbahnhof", "Paris Est")
    minutes, legs = min(
        ((each.legs[-1].arrival - each.legs[0].departure).total_seconds() / 60, len(each.legs))
        for each in found
    )
    assert (minutes, legs) == (222, 1)
    joined_at = warning(timetable, "into through trains")
    assert not [hub for hub in ("Frankfurt", "Karlsruhe", "München", "Berlin", "Zürich") if hub in joined_at]


def test_walk_through(shared, tmp_path):
    (tmp_path / "germany-2019.zip").symlink_to(shared / "feeds" / "germany-2019.zip")
    first, _, checked, _, planned = run_page("how-to/import-gtfs.md", tmp_path)
    assert all(f'dropped trip "{trip}"' in first.err for trip in (2718, 2721, 4026))
    assert '--merge "Berlin Hbf (tief)=Berlin Hbf"' in first.err
    assert "1,440" in checked.out
    assert "placeholders" in checked.err
    assert "placeholders" not in planned.err
    assert "The plan keeps every rule" in planned.out
    with (tmp_path / "plan.csv").open(encoding="utf-8-sig") as plan:
        assert {row["shipment"] for row in csv.DictReader(plan) if row["train"]} == {"A1", "A2", "A3"}


@pytest.mark.parametrize(
    ("text", "encoding", "days"),
    [
        ("first_day = 2024-06-03\ndays = 3", "utf-16", 3),
        ("first_day = 2024-06-03\ndays = 3  # 天数", "gb18030", 3),
        ("first_day = 2024-06-03\ndays = 9999", "utf-8", None),
        ("first_day = 9999-12-31\ndays = 3", "utf-8", None),
        ("days = " + "[" * 2_000, "utf-8", None),
    ],
    ids=["utf-16", "gb18030", "days", "first day", "nested"],
)
def test_kept_rules_are_read_as_a_case_reads_them_or_are_unclear(tmp_path, text, encoding, days):
    (tmp_path / "rules.toml").write_text(f'timezone = "Asia/Shanghai"\n{text}\n', encoding=encoding)
    assert kept_rules(tmp_path).days == days
