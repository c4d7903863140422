"""A dispatcher's bad day on one small line: the commands take the safe way, and say what holds now."""

import re
from datetime import datetime

import pytest
from languages.relay import LOST, relaying
from openpyxl import load_workbook
from support.command import railexpress
from support.servers.ledgers import Desk, ServerProcess

from railexpress_client import Client

DAY = "2023-12-15"
RULES = f"""\
timezone = "Asia/Shanghai"
currency = "CNY"
first_day = {DAY}
days = 1
handling_kg_per_min = 100
handling_cost_per_kg = 0.1
transfer_cost_per_kg = 0.1
max_transfers = 1
min_transfer_min = 30
terminal_dwell_min = 15
min_dwell_min = 1
[modes.piggyback]
capacity_kg = 1000
cost_per_kg_km = 0.01
[products.express]
rate_per_kg_km = 0.03
promise_min = 720
critical_delay_min = 120
max_penalty_ratio = 1.0
"""
T1 = "T1,A,,08:00,0\nT1,B,09:00,09:05,100\nT1,C,10:00,,200\n"
T2 = "T2,B,,10:00,0\nT2,C,11:00,,100\n"
T3 = "T3,B,,16:00,0\nT3,C,17:00,,100\n"


class Dispatcher:
    """Runs commands on one ledger, with a case of the trains T1 from A by B to C, and T2 and T3 from B."""

    def __init__(self, command, address, folder):
        self._command, self.address, self.ledger, self.case = command, address, folder.name, folder
        (folder / "rules.toml").write_text(RULES)
        self.trains(T1, T2, T3)
        self.orders(P1=100)

    def __call__(self, *arguments, status=0):
        return self._command(*arguments, "--server", self.address, "--ledger", self.ledger, status=status)

    def trains(self, *trains):
        (self.case / "timetable.csv").write_text("train,station,arrival,departure,km\n" + "".join(trains))

    def orders(self, ready=f"{DAY} 07:00", to="C", **weights):
        rows = "".join(f"{name},A,{to},express,{kg},{ready}\n" for name, kg in weights.items())
        (self.case / "shipments.csv").write_text(f"id,origin,destination,product,weight_kg,ready\n{rows}")

    def book(self, *flags):
        return self("book", self.case, "--json", *flags).json

    def publish(self, *flags):
        return self("ledger", "publish", self.case, *flags)

    def disrupt(self, train, *flags):
        return self("ledger", "disrupt", train, DAY, *flags)

    def go_to(self, time):
        self("ledger", "clock", f"{DAY} {time}")

    def ask(self, method, **fields):
        with Client(self.address) as client:
            return getattr(Desk(client, self.ledger), method)(**fields)

    def trains_of(self, reference):
        return [leg.train for leg in self.ask("find", reference=reference).legs]


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    url = f"sqlite:///{tmp_path_factory.mktemp('ledger')}/ledger.sqlite"
    with ServerProcess("--database", url, now=f"{DAY} 06:00") as server:
        yield server.address


@pytest.fixture
def run(in_process, address, tmp_path):
    return Dispatcher(in_process, address, tmp_path)


def test_a_delay_keeps_a_reported_capacity_unless_it_is_to_replace_it(run):
    run.publish()
    assert "only a new timetable can raise" in run.disrupt("T1", "--capacity-kg", 5000).err
    run.disrupt("T1", "--capacity-kg", 0)
    assert f"0 kg from A, leaves A {DAY} 08:02, at C {DAY} 10:02" in run.disrupt("T1", "--delay", 2).out
    assert run.book()["booked"] == 0
    assert "kg" not in run.disrupt("T1", "--delay", 2, "--replace").out
    assert run.book()["booked"] == 1


def test_a_cancellation_keeps_the_delay_and_one_row_shows_all_that_is_in_force(run):
    run.book()
    run.disrupt("T1", "--capacity-kg", 500)
    run.go_to("08:30")
    run.disrupt("T1", "--delay", 120)
    run.disrupt("T1", "--capacity-kg", 300)
    run.disrupt("T1", "--cancel")
    assert run.trains_of("P1") == ["T1", "T3"]
    (row,) = (line for line in run("ledger", "show").out.splitlines() if "T1" in line)
    assert f"500 kg from A, 300 kg from B, at B {DAY} 11:00, cancelled from B" in row


def test_the_report_in_force_shows_where_a_delay_begins(run):
    run.publish()
    assert f"leaves A {DAY} 08:30, at C {DAY} 10:30" in run.disrupt("T1", "--delay", 30).out
    assert f"leaves B {DAY} 09:" in run.disrupt("T1", "--replace", "--delay", 30, "--from", "B").out
    assert "--time-limit" in run("ledger", "replan", "--time-limit", 0, status=2).err


def test_a_report_of_nothing_changes_nothing_and_a_delay_of_0_is_stated(run):
    run.publish()
    assert "to put the run back on time" in run.disrupt("T2").err
    assert not run.ask("get_ledger").disruptions
    assert "no run of train" in run("ledger", "disrupt", "T9", DAY, status=2).err
    run.disrupt("T1", "--delay", 30)
    assert "nothing changes" in run.disrupt("T1", "--json").json["warnings"][0]
    assert run.ask("get_ledger").disruptions[0].times
    assert run.disrupt("T1", "--delay", 0).err == ""
    assert not any(each.times for each in run.ask("get_ledger").disruptions)


@pytest.mark.parametrize(("flags", "train"), [((), "T2"), (("--notice", 120), "T3")])
def test_a_rescue_heeds_the_notice(run, flags, train):
    run.book()
    run.go_to("08:30")
    run.disrupt("T1", "--cancel", *flags)
    assert run.trains_of("P1") == ["T1", train]


def test_a_station_is_closed_given_crews_and_reopened(run):
    run.book()
    closing = "ledger", "station", "A", "--close", "--until", f"{DAY} 12:00"
    assert "would change: 1 stranded" in run(*closing, "--dry-run").out
    assert run.trains_of("P1") == ["T1"]
    assert re.search(f"A +{DAY} 06:00 +{DAY} 12:00 +closed", run(*closing).out)
    staffing = "ledger", "station", "A", "--crews", 0, "--from", f"{DAY} 11:00", "--until", f"{DAY} 18:00"
    assert "stays closed" in run(*staffing).err
    assert re.search(f"A +{DAY} 11:00 +{DAY} 18:00 +0 crews", run("ledger", "show").out)
    reopened = run(*closing, "--withdraw", "--json").json
    assert (len(reopened["differences"]), run.trains_of("P1")) == (1, ["T1"])
    assert [each["crews"] for each in reopened["station_disruptions"]] == [0]
    assert run("ledger", "station", "A", "--withdraw", "--json").json["station_disruptions"] == []
    for flags, hint in [
        ((), "--close, --crews"),
        (("--close",), "--until"),
        (("--close", "--crews", 1), "not both"),
    ]:
        assert hint in run("ledger", "station", "A", *flags, status=2).err


@pytest.mark.parametrize("day", ["2023-12-15", "2023-12-25", "2024-02-01"])
def test_book_keeps_every_day_of_the_ledger(run, day):
    run.publish("--first-day", "2023-12-20", "--days", 30)
    run.orders(P1=100, ready=f"{day} 07:00")
    assert (
        f"Published a timetable of 3 trains for {day} to {day}"
        in run("book", run.case, "--first-day", day).out
    )
    again = run.book("--first-day", day)
    assert (again["published"], again["booked_already"], again["warnings"]) == (False, 1, [])
    for other in ("2023-12-20", "2023-12-26", "2024-01-18"):
        ready = datetime.fromisoformat(f"{other} 07:00+08:00")
        freight = {"origin": "A", "destination": "C", "product": "express", "weight_kg": 1, "ready": ready}
        assert run.ask("quote", shipment=freight).offers[0].legs[0].service_date == other


def test_book_does_not_publish_a_timetable_that_lacks_runs_of_the_ledger(run):
    run.publish("--days", 30)
    before = run.ask("get_ledger")
    run.trains(T1)
    booked = run.book()
    assert (booked["booked"], booked["published"]) == (1, False)
    assert "would remove or shorten 2 runs" in booked["warnings"][0]
    assert run.ask("get_ledger") == before


def test_publish_says_what_it_removes_and_can_keep_the_later_days(run):
    assert f"Published a timetable of 3 trains for {DAY} to 2024-01-13" in run.publish("--days", 30).out
    last_loading = run.ask("get_ledger").last_loading
    kept = run.publish("--days", 3, "--effective", "2023-12-16", "--keep-later-days")
    assert ("for 2023-12-16 to 2023-12-17" in kept.out, "removed" in kept.out, kept.err) == (True, False, "")
    assert "2023-12-16 2023-12-17" in " ".join(run("ledger", "show").out.split())
    trial = run.publish("--dry-run")
    assert trial.out.startswith("Would publish")
    assert run.ask("get_ledger").last_loading == last_loading
    done = run.publish()
    assert "Runs removed: 87" in done.out
    assert "removes 29 days" in done.err


def test_book_reports_a_cancellation_and_tries_an_old_refusal_afresh(run):
    run.orders(P1=900, P2=900)
    assert run.book()["refusals"] == {"P2": "full"}
    run("ledger", "cancel", "P1")
    shown = run("book", run.case)
    assert shown.out.startswith("Booked 1 of 2 shipments\n")
    assert 'only a new id books it again: "P1"' in shown.err
    later = run.book()
    assert (later["booked"], later["booked_already"], later["refusals"]) == (1, 1, {"P1": "cancelled"})
    run("ledger", "cancel", "P2")
    assert run.book()["refused_by_reason"] == {"cancelled": 2}


def test_a_refused_id_may_be_corrected_but_another_orders_booking_is_not_its_own(run):
    run.orders(P1=5000)
    assert run.book()["refusals"] == {"P1": "too_heavy"}
    run.orders(P1=500)
    assert [(each["booked"], each["booked_already"]) for each in (run.book(), run.book())] == [(1, 0), (1, 1)]
    run.orders(P1=5000)
    assert run.book()["refusals"] == {"P1": "duplicate_reference"}
    for other in ({"to": "B"}, {"ready": f"{DAY} 06:30"}):
        run.orders(P1=500, **other)
        assert run.book()["refusals"] == {"P1": "id_reused"}


def test_stranded_freight_is_reported_and_is_on_the_unloading_lists(run):
    run.trains(T1)
    run.book()
    run.orders(to="B", P0=10, P2=20)
    run.book()
    run.go_to("08:30")
    run.disrupt("T1", "--cancel")
    run.orders(P1=100)
    assert run.book()["stranded"] == {"P1": "B"}
    assert "Booked 1 of 1 shipment, 1 booked already, 1 now stranded" in run("book", run.case).out

    assert run("bookings", "--out", run.case / "plan.xlsx").err == ""
    book = load_workbook(run.case / "plan.xlsx")
    assert [row[3:] for row in book["By run"].values] == [
        ("station", "action", "shipment", "pieces", "weight_kg", "other_end", "note"),
        ("A", "load", "P0", 1, 10, "B", None),
        ("A", "load", "P1", 1, 100, "B", "stranded at B"),
        ("A", "load", "P2", 1, 20, "B", None),
        ("B", "unload", "P0", 1, 10, "A", None),
        ("B", "unload", "P1", 1, 100, "A", "stranded at B"),
        ("B", "unload", "P2", 1, 20, "A", None),
    ]
    assert list(book["By station"].values)[5][:3] == ("B", datetime(2023, 12, 15, 9), "T1")
    assert [row[2] for row in book["Plan"].values if row[0] == "P1"] == [None]
    (warning,) = run("bookings", "--out", run.case / "plan.csv", "--json").json["warnings"]
    assert warning.endswith(f'unloaded from train "T1" at "B" on {DAY} 09:00: "P1"')
    run.orders(to="B", P0=10, P1=100, P2=20)
    verdict = railexpress("evaluate", run.case, run.case / "plan.xlsx", "--json").json
    assert (verdict["carried"], verdict["violations"]) == (2, [])


def test_an_export_says_that_it_leaves_out_past_days(run):
    run.book()
    run("ledger", "clock", "2023-12-19 06:00")
    run.publish("--first-day", "2023-12-19")
    exported = run("bookings", "--out", run.case / "plan.csv", "--json")
    assert "leaves out past days" in exported.json["warnings"][0]
    assert "leaves out past days" in exported.err


def test_a_replan_that_is_cut_short_says_that_it_kept_the_prices(run):
    run.book()
    assert "prices" in run("ledger", "replan", "--forecast", run.case, "--time-limit", 1e-9).err


def test_every_write_survives_a_lost_answer_and_each_command_has_a_key_of_its_own(run):
    writes = (
        "Book",
        "Replan",
        "ReportDisruption",
        "RecordEvent",
        "Cancel",
        "SetClock",
        "ReportStationDisruption",
    )
    failures = dict.fromkeys(writes, (LOST,)) | {"PublishTimetable": (None, LOST, None, LOST)}
    run.publish("--first-day", "2023-12-16")
    with relaying(run.address, **failures) as relay:
        run.address = relay.address
        run.orders(P1=100, P2=100)
        assert run.book()["booked"] == 2
        for command in (
            ("publish", run.case, "--days", 2),
            ("replan",),
            ("disrupt", "T1", DAY, "--delay", 5),
            ("station", "C", "--crews", 2, "--until", f"{DAY} 20:00"),
            ("event", "P1", "loaded"),
            ("cancel", "P2"),
            ("clock", f"{DAY} 06:30"),
        ):
            assert run("ledger", *command, "--json").json["replayed"], command
        assert not run.disrupt("T1", "--delay", 5, "--json").json["replayed"]
