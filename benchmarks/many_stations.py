"""Networks of 20,000 stations with no distance table: how soon a solve starts, ends and heeds Ctrl-C.

python -m benchmarks.many_stations
"""

import argparse
import json
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from itertools import product
from math import isqrt
from pathlib import Path

import numpy as np

from benchmarks.machine import describe_machine
from railexpress.formats.template import paper_case

START_S, CTRL_C_S = 5, 1
"""The targets."""
STOPS_OF_A_TRAIN, HUBS = 11, 20

TIMED_COMMAND = """
import sys
from railexpress.cli import main
from railexpress.solvers import PlanSolver

def solve(*arguments, search=PlanSolver.solve):
    print("search begins", file=sys.stderr, flush=True)
    solved = search(*arguments)
    print("search ends", file=sys.stderr, flush=True)
    return solved

PlanSolver.solve = solve
main()
"""


def cut_into_trains(line):
    step = STOPS_OF_A_TRAIN - 1
    return [line[first : first + STOPS_OF_A_TRAIN] for first in range(0, len(line) - 1, step)]


def chain(stations, rng):
    return cut_into_trains(np.arange(stations))


def grid(stations, rng):
    square = np.arange(isqrt(stations) ** 2).reshape(isqrt(stations), -1)
    return [train for line in (*square, *square.T) for train in cut_into_trains(line)]


def tree(stations, rng):
    """Each branch line leaves from a station of an earlier one."""
    return [np.append(rng.integers(line[1]), line[1:]) for line in chain(stations, rng)]


def random_graph(stations, rng):
    """Two lines through all the stations, each in a random order."""
    return [train for _ in range(2) for train in cut_into_trains(rng.permutation(stations))]


def hubs(stations, rng):
    """Each branch line leaves from a hub, and trains join every two hubs."""
    branches = [
        np.append(rng.integers(HUBS), line[1:]) for line in cut_into_trains(np.arange(HUBS - 1, stations))
    ]
    return branches + [np.array([one, other]) for one in range(HUBS) for other in range(one)]


SHAPES = {"chain": chain, "grid": grid, "tree": tree, "random": random_graph, "hubs": hubs}


def write_case(folder, shape, pairs, charges, size):
    """A train runs each way along every line. Near pairs lie on one train, and far ones anywhere."""
    rng = np.random.default_rng(0)
    lines = SHAPES[shape](size, rng)
    rows = ["train,station,arrival,departure,km"]
    for number, line in enumerate(lines):
        km = rng.uniform(5, 30, len(line)).round(1).cumsum()
        for way, step in ("a", 1), ("b", -1):
            minutes = rng.integers(6 * 60, 20 * 60) + 10 * np.arange(len(line))
            for station, minute, at in zip(
                line[::step], minutes, abs(km[::step] - km[::step][0]), strict=True
            ):
                times = ",".join(f"{each // 60:02}:{each % 60:02}" for each in (minute, minute + 2))
                rows.append(f"T{number}{way},S{station},{times},{at:.1f}")
    (folder / "timetable.csv").write_text("\n".join(rows), encoding="utf-8")

    shutil.copyfile(paper_case() / "rules.toml", folder / "rules.toml")
    example = (paper_case() / "shipments.csv").read_text(encoding="utf-8").splitlines()
    day = dict(zip(example[0].split(","), example[1].split(","), strict=True))["ready"].split()[0]
    served, rows = np.unique(np.concatenate(lines)), ["id,origin,destination,product,weight_kg,ready,charge"]
    for number in range(size):
        ends = rng.choice(lines[rng.integers(len(lines))] if pairs == "near" else served, 2, replace=False)
        terms = (
            f"next_day,{rng.integers(10, 300)},{day} {rng.integers(5, 12):02}:00,{2000 if charges else ''}"
        )
        rows.append(f"O{number},S{ends[0]},S{ends[1]},{terms}")
    (folder / "shipments.csv").write_text("\n".join(rows), encoding="utf-8")


def solve(folder, time_limit):
    arguments = ["solve", folder, "--time-limit", str(time_limit), "--out", folder / "plan.out.csv", "--json"]
    command = [sys.executable, "-c", TIMED_COMMAND, *arguments]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, encoding="utf-8")


def wait_for(process, line):
    if not any(each.strip() == line for each in process.stderr):
        sys.exit(f"The command ended with status {process.wait()} before it said: {line}")
    return time.monotonic()


def whole_run(folder, time_limit):
    """The seconds before, in and after the search, and the shipments that are carried."""
    moments = [time.monotonic()]
    with solve(folder, time_limit) as process:
        moments += [wait_for(process, "search begins"), wait_for(process, "search ends")]
        carried = json.loads(process.communicate()[0])["carried"]
    return *np.diff([*moments, time.monotonic()]), carried


def ctrl_c(folder, time_limit, line, delay_s):
    """The seconds from a Ctrl-C, so long after the start or after that line, until the command has ended."""
    with solve(folder, time_limit) as process:
        if line:
            wait_for(process, line)
        time.sleep(delay_s)
        process.send_signal(signal.SIGINT)
        sent = time.monotonic()
        output = process.communicate()
    if process.returncode not in (0, 130, -signal.SIGINT):
        sys.exit(f"The command ended with status {process.returncode}: {output}")
    return time.monotonic() - sent


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--shapes", nargs="+", choices=SHAPES, default=SHAPES)
    parser.add_argument("--pairs", nargs="+", choices=["near", "far"], default=["near", "far"])
    parser.add_argument("--charges", action="store_true", help="give each shipment its own charge")
    parser.add_argument("--size", type=int, default=20_000, help="stations, and also shipments")
    parser.add_argument("--time-limit", type=float, default=3, metavar="SECONDS")
    arguments = parser.parse_args()
    print(describe_machine())
    print(
        "| shape | pairs | before the search | search | after it | carried | Ctrl-C: before, during, after |"
    )
    print("|---|---|--:|--:|--:|--:|--:|")
    missed, limit = False, arguments.time_limit
    for shape, pairs in product(arguments.shapes, arguments.pairs):
        with tempfile.TemporaryDirectory() as scratch:
            write_case(folder := Path(scratch), shape, pairs, arguments.charges, arguments.size)
            before, search, after, carried = whole_run(folder, limit)
            heeded = [
                max(ctrl_c(folder, limit, None, share * before) for share in (0.4, 0.8)),
                ctrl_c(folder, limit, "search begins", min(1, search / 2)),
                ctrl_c(folder, min(1, limit), "search ends", 0.1),
            ]
        missed |= before > START_S or max(heeded) > CTRL_C_S
        times = " | ".join(f"{each:.1f} s" for each in (before, search, after))
        print(
            f"| {shape} | {pairs} | {times} | {carried:,} | {', '.join(f'{each:.1f}' for each in heeded)} s |"
        )
        sys.stdout.flush()
    if missed:
        sys.exit(
            f"Missed: the search must start within {START_S} s, and Ctrl-C be heeded within {CTRL_C_S} s."
        )


if __name__ == "__main__":
    main()
