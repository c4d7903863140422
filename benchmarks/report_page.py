"""The size of a case's report, and how soon it is usable in Chromium.

Usable means that the tables, the map and the diagram are painted and answer the user. Stations
without coordinates get random ones, so that the page has a map.

python benchmarks/report_page.py CASES/china
"""

import argparse
import statistics
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from machine import describe_machine

import railexpress as rx
from railexpress.report.plan import write_report

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.browser import chromium, opened

MOST_MB, MOST_SECONDS = 15, 3
PAINTED = "new Promise(done => requestAnimationFrame(() => setTimeout(() => done(performance.now() / 1000))))"


def with_coordinates(spec):
    given = {station.name: station for station in spec.stations}
    names = {stop.station for train in spec.trains for stop in train.stops}
    draw, stations = np.random.default_rng(0), []
    for name in sorted(names | given.keys()):
        station = given.get(name, rx.Station(name=name))
        if station.latitude is None:
            station = replace(station, latitude=draw.uniform(20, 45), longitude=draw.uniform(100, 130))
        stations.append(station)
    return replace(spec, stations=stations)


def open_once(path, shipment):
    """Seconds, in a fresh browser: to the first screen, until usable, for a first search, for a choice."""
    with chromium() as browser, opened(browser, path) as page:
        usable = page.evaluate(PAINTED)
        first = page.evaluate("performance.getEntriesByName('first screen')[0].startTime / 1000")
        page.fill("#shipment-table input", shipment)
        searched = page.evaluate(PAINTED)
        page.locator("#shipment-table td button").first.dispatch_event("click")
        chosen = page.evaluate(PAINTED)
        assert shipment in page.locator("#detail h3").inner_text()
        return first, usable, searched - usable, chosen - searched


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", type=Path)
    parser.add_argument("--time-limit", type=float, default=30, help="seconds for the solve")
    parser.add_argument("--openings", type=int, default=5)
    arguments = parser.parse_args()
    case = rx.read_case(arguments.case)
    network = rx.build_network(with_coordinates(case.spec))
    solution = rx.solve(network, case.shipments, rx.SolveOptions(time_limit_s=arguments.time_limit))
    with tempfile.TemporaryDirectory() as folder:
        path, began = Path(folder) / "report.html", time.process_time()
        write_report(path, arguments.case.name, network, case.shipments, solution)
        writing, megabytes = time.process_time() - began, path.stat().st_size / 1e6
        timings = [open_once(path, solution.plan.shipment[-1]) for _ in range(arguments.openings)]
    labels = ("first screen", "usable", "first search", "choosing a shipment")
    measured = dict(zip(labels, zip(*timings, strict=True), strict=True))
    print(describe_machine())
    print(f"{solution.totals.carried:,} of {solution.totals.shipments:,} shipments carried")
    print(f"size: {megabytes:.1f} MB (at most {MOST_MB}), written in {writing:.1f} s of CPU")
    for label, seconds in measured.items():
        print(f"{label}: median {statistics.median(seconds):.2f} s, slowest {max(seconds):.2f} s")
    return megabytes > MOST_MB or statistics.median(measured["usable"]) > MOST_SECONDS


if __name__ == "__main__":
    sys.exit(main())
