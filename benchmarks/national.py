"""The default solver at national scale: its use of the cores, scattered ready times, memory and scaling.

python -m benchmarks.national CASES/china
"""

import argparse
import resource
import sys
import tempfile
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path
from unittest.mock import patch

import numpy as np

import railexpress as rx
from benchmarks.machine import describe_machine
from railexpress.solvers import PlanSolver

SCALE = 10
SCALING_GAP = 0.03


def peak_gib():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2 ** (30 if sys.platform == "darwin" else 20)


def as_given(folder, seconds):
    search, search_cpu = PlanSolver.solve, []

    def timed_search(*arguments, **keywords):
        began = time.process_time()
        result = search(*arguments, **keywords)
        search_cpu.append(time.process_time() - began)
        return result

    began, began_cpu = time.monotonic(), time.process_time()
    case = rx.read_case(folder)
    with patch.object(PlanSolver, "solve", timed_search):
        solution = rx.solve(
            rx.build_network(case.spec), case.shipments, rx.SolveOptions(time_limit_s=seconds)
        )
    with tempfile.TemporaryDirectory() as scratch:
        rx.write_plan(Path(scratch, "plan.csv"), solution, case.spec.rules.timezone)
    outside = time.monotonic() - began - solution.seconds
    outside_cpu = time.process_time() - began_cpu - search_cpu[0]
    print(
        f"As given, in {solution.seconds:.2f} s: profit {solution.totals.profit:,.0f}, gap {solution.gap:.2%}"
    )
    print(f"  {search_cpu[0] / solution.seconds:.2f} cores busy during the search")
    print(
        f"  outside the search {outside:.2f} s, {outside_cpu:.2f} s of CPU, peak memory {peak_gib():.2f} GiB"
    )


def scattered(folder, seconds):
    case = rx.read_case(folder)
    earlier = 60 * np.random.default_rng(0).integers(0, 180, len(case.shipments))
    shipments = replace(case.shipments, ready=case.shipments.ready - earlier)
    solution = rx.solve(rx.build_network(case.spec), shipments, rx.SolveOptions(time_limit_s=seconds))
    print(f"Ready 0 to 179 minutes earlier, in {solution.seconds:.2f} s: gap {solution.gap:.2%}")


def scaled(folder, scale):
    """The case's shipments resampled to `scale` times as many, with capacities and handling to match."""
    case = rx.read_case(folder)
    if scale == 1:
        return rx.build_network(case.spec), case.shipments
    rules, count = case.spec.rules, scale * len(case.shipments)
    modes = {name: replace(mode, capacity_kg=scale * mode.capacity_kg) for name, mode in rules.modes.items()}
    rules = replace(rules, modes=modes, handling_kg_per_min=scale * rules.handling_kg_per_min)
    trains = [
        replace(train, capacity_kg=train.capacity_kg and scale * train.capacity_kg)
        for train in case.spec.trains
    ]
    shipments = case.shipments.take(np.random.default_rng(0).integers(0, len(case.shipments), count))
    network = rx.build_network(replace(case.spec, rules=rules, trains=trains))
    return network, replace(shipments, id=[f"S{number}" for number in range(count)])


def to_the_gap(folder, scale):
    network, shipments = scaled(folder, scale)
    stop, reached = threading.Event(), []

    def watch(progress):
        if progress.profit >= (1 - SCALING_GAP) * progress.bound:
            reached.append((progress.seconds, time.process_time() - began_cpu))
            stop.set()

    began_cpu = time.process_time()
    rx.solve(network, shipments, stop=stop, on_progress=watch)
    seconds, cpu = reached[0]
    print(
        f"{len(shipments):,} shipments: a {SCALING_GAP:.0%} gap after {seconds:.1f} s of search, "
        f"{cpu:.1f} s of CPU since the solve began, {peak_gib():.2f} GiB"
    )
    return seconds, cpu, peak_gib()


def punctuality(folder, scale):
    network, shipments = scaled(folder, scale)
    for limit in 1, 5:
        solution = rx.solve(network, shipments, rx.SolveOptions(time_limit_s=limit))
        print(f"{len(shipments):,} shipments: a limit of {limit} s took {solution.seconds:.2f} s")
    stop = threading.Event()

    def stop_soon(progress):
        if progress.iteration == 0:
            threading.Timer(max(0, 3 - progress.seconds), stop.set).start()

    solution = rx.solve(network, shipments, stop=stop, on_progress=stop_soon)
    print(f"{len(shipments):,} shipments: a stop after 3 s ended the search after {solution.seconds:.2f} s")


def alone(measure, *arguments):
    """In a process of its own, so that the peak memory is this measurement's."""
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(measure, *arguments).result()


def main():
    parts = ["given", "scattered", "scaling", "limits"]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("case", type=Path)
    parser.add_argument("--time-limit", type=float, default=60, metavar="SECONDS")
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    arguments = parser.parse_args()
    print(describe_machine(), flush=True)
    if "given" in arguments.only:
        alone(as_given, arguments.case, arguments.time_limit)
    if "scattered" in arguments.only:
        alone(scattered, arguments.case, arguments.time_limit)
    if "scaling" in arguments.only:
        small, large = (alone(to_the_gap, arguments.case, scale) for scale in (1, SCALE))
        seconds, cpu, memory = np.divide(large, small)
        print(f"Growth: {seconds:.1f} times the time, {cpu:.1f} the CPU time, {memory:.1f} the memory")
    if "limits" in arguments.only:
        for scale in 1, SCALE:
            alone(punctuality, arguments.case, scale)


if __name__ == "__main__":
    main()
