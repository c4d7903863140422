"""The time that a solve over gRPC spends outside the search, as a ratio to the same work in process.

python benchmarks/service_overhead.py CASES/china
"""

import argparse
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from machine import describe_machine

import railexpress as rx
from railexpress.common.garbage import collect_less_often
from railexpress.formats.case.reader import read_case
from railexpress.formats.plan.files import write_plan
from railexpress.formats.template import paper_case
from railexpress.model.inputs.options import SolveOptions
from railexpress.model.inputs.spec import NetworkSpec
from railexpress.model.results.types import Solution
from railexpress.server import Server, Settings
from railexpress.wire import records
from railexpress.wire.column_reader import ColumnReader
from railexpress.wire.remote import RemotePlanner
from railexpress.wire.requests import solve_request
from railexpress.wire.results import decode_result, encode_result
from railexpress.wire.shipments import decode_shipments
from railexpress_client import v1

Result = TypeVar("Result")


def converted(label: str, work: Callable[..., Result], *arguments: Any) -> Result:
    began = time.process_time()
    result = work(*arguments)
    print(f"  {label:<22}{time.process_time() - began:6.2f} s of CPU")
    return result


def read_request(data: bytes) -> None:
    request = v1.SolveRequest.FromString(data)
    records.read(NetworkSpec, request.network)
    decode_shipments(ColumnReader.of(request, data).inside("shipments"))


def solve_in_process(spec: NetworkSpec, shipments: rx.Shipments, options: SolveOptions) -> Solution:
    return rx.solve(rx.build_network(spec), shipments, options)


def outside_the_search(
    solve: Callable[..., Solution], folder: Path, options: SolveOptions
) -> tuple[float, Solution]:
    """Seconds from the case's files to the plan's file. A small case goes first, so that no import counts."""
    for case_folder, case_options in (paper_case(), SolveOptions(time_limit_s=0.1)), (folder, options):
        with tempfile.TemporaryDirectory() as scratch:
            began = time.monotonic()
            case = read_case(case_folder)
            solution = solve(case.spec, case.shipments, case_options)
            write_plan(Path(scratch, "plan.csv"), solution, case.spec.rules.timezone)
            outside = time.monotonic() - began - solution.seconds
    return outside, solution


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("case", type=Path)
    parser.add_argument("--time-limit", type=float, default=5, metavar="SECONDS")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    collect_less_often()  # as the command line does
    options = SolveOptions(time_limit_s=arguments.time_limit)

    print(describe_machine())
    ratios = []
    for _ in range(arguments.repeats):
        local, _ = outside_the_search(solve_in_process, arguments.case, options)
        # A new server each time, so that it has to build the network too.
        settings = Settings(listen="127.0.0.1:0", metrics_listen=None, workers=1)
        with Server(settings) as server, RemotePlanner(server.address) as remote:
            served, solution = outside_the_search(remote.solve, arguments.case, options)
        ratios.append(served / local)
        print(f"Outside the search: {served:.2f} s over gRPC, {local:.2f} s in process", flush=True)
    median = statistics.median(ratios)
    print(f"Over gRPC / in process: median {median:.2f}, from {min(ratios):.2f} to {max(ratios):.2f}")
    case = read_case(arguments.case)
    print(f"{len(case.shipments):,} shipments, {len(solution.plan):,} legs. The conversions alone:")
    request = converted(
        "write the request", lambda: solve_request(case.spec, case.shipments, options).SerializeToString()
    )
    converted("read the request", read_request, request)
    response = converted("write the solution", encode_result, solution)
    converted("read the solution", lambda: decode_result(Solution, v1.Solution.FromString(response)))
    print(f"The request has {len(request) / 2**20:.1f} MiB and the solution {len(response) / 2**20:.1f} MiB.")


if __name__ == "__main__":
    main()
