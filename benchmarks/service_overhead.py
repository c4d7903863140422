"""The time that a solve over gRPC spends outside the search.

python benchmarks/service_overhead.py ../shared/cases/china
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from railexpress.common.garbage import collect_less_often
from railexpress.formats.case.reader import read_case
from railexpress.formats.plan.files import write_plan
from railexpress.model.inputs.options import SolveOptions
from railexpress.model.inputs.spec import NetworkSpec
from railexpress.model.results.types import Solution
from railexpress.server import Server, Settings
from railexpress.wire import records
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
    decode_shipments(request)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("case", type=Path)
    parser.add_argument("--time-limit", type=float, default=5, metavar="SECONDS")
    arguments = parser.parse_args()
    collect_less_often()  # as the command line does
    options = SolveOptions(time_limit_s=arguments.time_limit)

    settings = Settings(listen="127.0.0.1:0", metrics_listen=None, workers=1)
    with (
        Server(settings) as server,
        RemotePlanner(server.address) as remote,
        tempfile.TemporaryDirectory() as folder,
    ):
        began = time.monotonic()
        case = read_case(arguments.case)
        solution = remote.solve(case.spec, case.shipments, options)
        write_plan(Path(folder, "plan.csv"), solution, case.spec.rules.timezone)
        outside = time.monotonic() - began - solution.seconds
    print(f"{len(case.shipments):,} shipments, {len(solution.plan):,} legs")
    print(f"From the case's files to the plan's, outside the search: {outside:.2f} s. The conversions alone:")
    request = converted(
        "write the request", lambda: solve_request(case.spec, case.shipments, options).SerializeToString()
    )
    converted("read the request", read_request, request)
    response = converted("write the solution", encode_result, solution)
    converted("read the solution", lambda: decode_result(Solution, v1.Solution.FromString(response)))
    print(f"The request has {len(request) / 2**20:.1f} MiB and the solution {len(response) / 2**20:.1f} MiB.")


if __name__ == "__main__":
    main()
