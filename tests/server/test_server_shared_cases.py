"""Real timetables through a running server, judged by the independent checker."""

import csv
import subprocess
import sys
from datetime import datetime, timedelta
from pathlib import Path

import pytest
from support.servers.serving import paper_request, second_opinion

from railexpress.formats.case.reader import read_case
from railexpress.formats.plan.files import write_plan
from railexpress.model.inputs.options import SolveOptions
from railexpress.wire.remote import RemotePlanner
from railexpress_client import v1

EXAMPLE = Path(__file__).parents[2] / "examples/replan_through_the_day.py"


@pytest.mark.parametrize(
    ("name", "iterations"), [("paper", 10), ("harbin-dalian", 5), ("beijing-shanghai", 2), ("china", 1)]
)
def test_a_shared_case(server, shared, tmp_path, name, iterations):
    case = read_case(shared / "cases" / name)
    with RemotePlanner(server.address) as remote:
        solution = remote.solve(
            case.spec, case.shipments, SolveOptions(time_limit_s=60, iterations=iterations)
        )
    write_plan(tmp_path / "plan.csv", solution, case.spec.rules.timezone)
    checked = second_opinion(shared, name, tmp_path / "plan.csv")
    assert checked["violations"] == []
    assert checked["carried"] == solution.totals.carried > 0
    assert checked["profit"] == pytest.approx(solution.totals.profit, abs=0.01)


def test_a_real_feed(client, shared):
    rules = paper_request().network.rules
    rules.timezone = ""
    feed = {"zip": (shared / "feeds/caltrain-2017.zip").read_bytes()}
    request = v1.BuildNetworkRequest(network={"rules": rules}, gtfs=feed, first_day="2017-07-25")
    assert client.build_network(request).statistics.runs == 187


def loading_starts(folder):
    """When each leg of each round's plan begins to load, worked out from the timetable alone."""
    spec = read_case(folder).spec
    rules, starts = spec.rules, {}
    for train in spec.trains:
        for stop in train.stops[:-1]:
            dwell = (
                rules.terminal_dwell_min
                if stop.arrival_min is None
                else stop.departure_min - stop.arrival_min
            )
            starts.setdefault((train.id, stop.station), stop.departure_min - max(dwell, rules.min_dwell_min))
    return lambda leg: datetime.fromisoformat(leg[3]) + timedelta(minutes=starts[leg[2], leg[4]])


def legs_in(plan):
    with plan.open(encoding="utf-8-sig", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["train"]]
    return {tuple(row[name] for name in ("shipment", "leg", "train", "date", "from", "to")) for row in rows}


def test_the_example_plans_again_as_orders_arrive(server, shared, tmp_path):
    folder = shared / "cases/harbin-dalian"
    flags = ["--server", server.address, "--out", tmp_path, "--time-limit", "0.3"]
    report = subprocess.check_output([sys.executable, EXAMPLE, folder, *flags], text=True).splitlines()
    plans = sorted(tmp_path.glob("*.csv"))
    assert len(plans) == len(report) > 3
    assert "of 1920 carried" in report[-1]
    assert second_opinion(shared, "harbin-dalian", plans[-1])["violations"] == []

    loading_start, earlier, last, loaded = loading_starts(folder), set(), legs_in(plans[-1]), set()
    for plan in plans:
        now, legs = datetime.fromisoformat(plan.stem), legs_in(plan)
        loaded = {leg for leg in earlier if loading_start(leg) < now}
        assert {leg for leg in legs if loading_start(leg) < now} == loaded
        assert loaded <= last
        earlier = legs
    assert len(loaded) > 100
