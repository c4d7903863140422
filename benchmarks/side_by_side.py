"""Compares this checkout with another installed version: a solve's result, and the time that calls take.

The two take turns, so that both meet the same load on the machine. Each is driven only through its commands
and its gRPC API. Every ratio is this checkout's figure divided by the other version's.

python benchmarks/side_by_side.py OTHER/.venv/bin/python CASES/china
"""

import argparse
import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

import numpy as np
from booking_speed import book_offer, fill, timed
from machine import describe_machine

import railexpress as rx
from railexpress.wire.requests import network_message, solve_request
from railexpress.wire.shipments import encode_shipments
from railexpress_client import Client, v1

RIGHTS = {"operator": "book,operate,plan", "customer": "book"}
SOLVE_FIGURES = {"profit": ",.0f", "bound": ",.0f", "seconds": ".2f"}
START_S = 60
NEW_SHARE, CHANGE_COST, START_PLAN_S = 0.02, 20, 10


@dataclass
class Version:
    name: str
    python: str
    environment: dict[str, str]

    def run(self, *arguments):
        command = [self.python, *map(str, arguments)]
        done = subprocess.run(command, env=self.environment, capture_output=True, encoding="utf-8")
        if done.returncode:
            sys.exit(f"{' '.join(command)} ended with status {done.returncode}:\n{done.stderr}{done.stdout}")
        return done.stdout.strip()

    def command(self, *arguments):
        return json.loads(self.run("-m", "railexpress", *arguments, "--json"))


def plain_environment():
    return {name: value for name, value in os.environ.items() if not name.startswith("RAILEXPRESS_")}


def other_version(python):
    """PYTHONPATH would make its Python import this checkout."""
    environment = {name: value for name, value in plain_environment().items() if name != "PYTHONPATH"}
    return Version("other", python, environment)


def in_turn(versions, number):
    """Each version goes first in every second round."""
    return versions[::-1] if number % 2 else versions


def compare_solves(versions, arguments):
    print("\n| seed | figure | this | other | ratio |\n|---|---|--:|--:|--:|")
    ratios = defaultdict(list)
    for seed in range(arguments.seeds):
        solve = ("solve", arguments.case, "--time-limit", arguments.time_limit, "--seed", seed)
        results = {version.name: version.command(*solve) for version in in_turn(versions, seed)}
        for figure, form in SOLVE_FIGURES.items():
            this, other = results["this"][figure], results["other"][figure]
            if this and other:  # A very short search may have no profit or no bound.
                ratios[figure].append(this / other)
                print(
                    f"| {seed} | {figure} | {this:{form}} | {other:{form}} | {this / other:.5f} |", flush=True
                )
    for figure, each in ratios.items():
        print(f"| median | {figure} | | | {np.median(each):.5f} |")


def free_address():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()


def wait_for_server(process, address, log):
    give_up = time.monotonic() + START_S
    while process.poll() is None and time.monotonic() < give_up:
        with socket.socket() as probe:
            if probe.connect_ex(address) == 0:
                return
        time.sleep(0.1)
    sys.exit(f"The server did not start:\n{log.read_text(encoding='utf-8')}")


@contextmanager
def serving(version, first_day, arguments):
    """Starts a server with a new SQLite ledger of the case's timetable, and gives each role's client."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=arguments.folder)))
        tokens = {
            role: version.command("token", folder / "tokens.toml", "--customer", role, "--rights", rights)[
                "token"
            ]
            for role, rights in RIGHTS.items()
        }
        (folder / "token").write_text(tokens["operator"], encoding="utf-8")
        host, port = free_address()
        address, log = f"{host}:{port}", folder / "log"
        flags = [
            "--listen",
            address,
            "--metrics-listen",
            "none",
            "--workers",
            "1",
            "--now",
            f"{first_day} 00:00",
        ]
        flags += ["--database", f"sqlite:///{folder}/ledger.sqlite", "--tokens", folder / "tokens.toml"]
        command, output = (
            [version.python, "-m", "railexpress", "serve", *flags],
            stack.enter_context(log.open("wb")),
        )
        process = stack.enter_context(
            subprocess.Popen(command, env=version.environment, stdout=output, stderr=output)
        )
        stack.callback(process.terminate)
        wait_for_server(process, (host, port), log)
        version.command(
            "ledger", "publish", arguments.case, "--server", address, "--token-file", folder / "token"
        )
        yield {role: stack.enter_context(Client(address, token=token)) for role, token in tokens.items()}


def round_trips(client, case, network_id, arguments):
    """The requests to time, by name. A re-solve adds the last orders to a plan that was made without them."""
    options = rx.SolveOptions(time_limit_s=arguments.trip_time_limit)
    inline = solve_request(case.spec, case.shipments, options)
    cold = changed(inline, network_id=network_id)
    earlier = np.flatnonzero(np.random.default_rng(0).random(len(case.shipments)) >= NEW_SHARE)
    first = solve_request(case.spec, case.shipments.take(earlier), rx.SolveOptions(time_limit_s=START_PLAN_S))
    again = changed(cold, start_plan=client.solve(first).solution.plan, options={"change_cost": CHANGE_COST})
    return {
        "first solve": cold,
        "first solve, the same network inline": inline,
        "first solve, a new network inline": changed(inline),
        "re-solve": again,
        "re-solve, the same network inline": changed(again, network=inline.network),
        "re-solve, `changes_only`": changed(again, changes_only=True),
    }


def changed(request, **fields):
    copy = v1.SolveRequest()
    copy.CopyFrom(request)
    copy.MergeFrom(v1.SolveRequest(**fields))
    return copy


def compare_round_trips(versions, arguments):
    """The client's time for a Solve, less the search's. A version without `changes_only` answers in full."""
    case = rx.read_case(arguments.case)
    build = v1.BuildNetworkRequest(network=network_message(case.spec))
    print("\n| outside the search | this | other | ratio | answer: this, other |\n|---|--:|--:|--:|--:|")
    with ExitStack() as stack:
        clients = {
            version.name: stack.enter_context(serving(version, case.spec.rules.first_day, arguments))[
                "operator"
            ]
            for version in versions
        }
        ids = {name: client.build_network(build).network_id for name, client in clients.items()}
        for name, request in round_trips(clients["this"], case, ids["this"], arguments).items():
            if arguments.trips and name not in arguments.trips:
                continue
            seconds, mib = defaultdict(list), {}
            for number in range(arguments.trip_repeats):
                if "a new network" in name:
                    request.network.rules.currency += "X"
                for version in in_turn(versions, number):
                    if request.network_id:
                        request.network_id = ids[version.name]
                    call = []
                    solution = timed(call, clients[version.name].solve, request).solution
                    seconds[version.name].append(call[0] - solution.elapsed.ToTimedelta().total_seconds())
                    mib[version.name] = solution.ByteSize() / 2**20
            this, other = np.median(seconds["this"]), np.median(seconds["other"])
            sizes = f"{mib['this']:.2f}, {mib['other']:.2f} MiB"
            print(f"| {name} | {this:.2f} s | {other:.2f} s | {this / other:.2f} | {sizes} |", flush=True)


def compare_bookings(versions, arguments):
    case = rx.read_case(arguments.case)
    shipments = list(map(v1.Shipment.FromString, encode_shipments(case.shipments)))
    np.random.default_rng(0).shuffle(shipments)
    timed_count, seconds = len(RIGHTS) * arguments.rounds, defaultdict(list)
    with ExitStack() as stack:
        clients = {}
        for version in versions:
            clients[version.name] = stack.enter_context(
                serving(version, case.spec.rules.first_day, arguments)
            )
            try:
                fill(clients[version.name]["operator"], iter(shipments[timed_count:]), arguments.bookings)
            except StopIteration:
                sys.exit("The case has too few shipments. Lower --bookings or --rounds.")
            if arguments.replan_seconds:
                limit = timedelta(seconds=arguments.replan_seconds)
                replan = v1.ReplanRequest(forecast=shipments, prices_only=True, time_limit=limit)
                priced = clients[version.name]["operator"].replan(replan).priced_resources
                print(f"{version.name}: {priced:,} resources have a bid price")
        for number, shipment in enumerate(shipments[:timed_count]):
            turn, position = divmod(number, len(RIGHTS))
            role = list(RIGHTS)[position]
            for version in in_turn(versions, turn):
                client, request = clients[version.name][role], v1.QuoteRequest(shipment=shipment)
                if offers := timed(seconds["Quote", role, version.name], client.quote, request).offers:
                    book_offer(client, shipment, offers[0], seconds["Book", role, version.name])
    print("\n| call | token | calls: this, other | median: this | median: other | ratio |")
    print("|---|---|--:|--:|--:|--:|")
    for call in "Quote", "Book":
        for role in RIGHTS:
            ours, theirs = seconds[call, role, "this"], seconds[call, role, "other"]
            this, other = 1000 * np.median(ours), 1000 * np.median(theirs)
            counts = f"{len(ours):,}, {len(theirs):,}"
            print(f"| `{call}` | {role} | {counts} | {this:.2f} ms | {other:.2f} ms | {this / other:.3f} |")


def main():
    parts = {"solve": compare_solves, "round-trip": compare_round_trips, "bookings": compare_bookings}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("python", help="the Python of the other version's environment")
    parser.add_argument("case", type=Path)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--time-limit", type=float, default=60, metavar="SECONDS")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--trip-time-limit", type=float, default=2, metavar="SECONDS", help="of a round trip")
    parser.add_argument("--trip-repeats", type=int, default=5)
    parser.add_argument("--trips", nargs="+", metavar="NAME", help="time only these rows of the round trips")
    parser.add_argument("--bookings", type=int, default=5_000, help="to make before the timed calls")
    parser.add_argument("--rounds", type=int, default=1_000, help="quotes for each token")
    parser.add_argument(
        "--replan-seconds", type=float, help="set bid prices first, with the case as the forecast"
    )
    parser.add_argument("--folder", help="where to put the databases; it must be on a real disk")
    arguments = parser.parse_args()
    versions = [Version("this", sys.executable, plain_environment()), other_version(arguments.python)]
    print(describe_machine())
    for version in versions:
        print(f"{version.name}: {version.run('-c', 'import railexpress; print(*railexpress.__path__)')}")
    for part in arguments.only:
        parts[part](versions, arguments)


if __name__ == "__main__":
    main()
