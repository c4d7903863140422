"""Finds what a secured server can take, offers it a multiple of that, and checks that nothing was lost.

python -m benchmarks.soak CASES/harbin-dalian
"""

import argparse
import asyncio
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from types import SimpleNamespace

import grpc
import numpy as np
from support.servers.credentials import secured
from support.servers.ledgers import ServerProcess
from support.servers.serving import metric, wait_until

import railexpress as rx
from benchmarks.machine import describe_machine
from benchmarks.soak import probe
from benchmarks.soak.traffic import CUSTOMERS, PLANNERS, SHED, Code, Traffic, flood, saturate
from railexpress.server.auth.rights import Right
from railexpress.server.auth.tokens import add_token
from railexpress.wire.requests import solve_request
from railexpress_client import Client, Tls, v1

LEVEL = 1.05
"""Memory has levelled off if its median in the last fifth of the run is within this of the middle fifth's."""
LONG_ENOUGH_S = 300


def prepare(client, case):
    """Publishes the timetable, and gives the solve that planners send, on a network of its own."""
    solve = solve_request(case.spec, case.shipments, rx.SolveOptions(time_limit_s=1))
    client.publish_timetable(v1.PublishTimetableRequest(network=solve.network))
    longer = v1.BuildNetworkRequest(network=solve.network, days=case.spec.rules.days + 1)
    solve.network_id = client.build_network(longer).network_id
    return solve


async def drive(server, authority, tokens, solve, arguments):
    async with probe.connect(grpc.aio, server.address, authority) as channel:
        traffic = Traffic(channel, tokens, solve, solve.shipments, arguments.seed)
        streams = {"Planner": (traffic.planning, 4), "Bookings": (traffic.booking, 16)}
        rates = await asyncio.gather(*(saturate(*each, arguments.trial_seconds) for each in streams.values()))
        traffic.start_counting()
        for send, _ in streams.values():
            await saturate(send, 1, arguments.trial_seconds)
        unloaded = {
            kind: np.median(seconds) for kind in traffic.codes if (seconds := answered(traffic, kind))
        }
        traffic.start_counting()
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            watching = process.submit(probe.watch, server, authority, arguments.seconds)
            offered = await asyncio.gather(
                *(
                    flood(send, arguments.overload * rate, arguments.seconds, arguments.seed)
                    for (send, _), rate in zip(streams.values(), rates, strict=True)
                )
            )
            for name, rate, load in zip(streams, rates, offered, strict=True):
                print(f"{name}: takes {rate:.1f} calls a second, and was offered {load:.1f}")
            show_calls(traffic, unloaded)
            shed = sum(codes[SHED] for codes in traffic.codes.values())
            await traffic.settle()
            return traffic, shed, *watching.result()


def answered(traffic, kind):
    return traffic.seconds[kind, Code.OK] + traffic.seconds[kind, Code.INVALID_ARGUMENT]


def show_calls(traffic, unloaded):
    """The times under load are multiples of `unloaded`, each kind's median with one call at a time."""
    print("\n| call | sent | answered | shed | cancelled | unloaded |", end=" ")
    print("median answer | 99th percentile | median shed |")
    print("|---|" + "--:|" * 8)
    for kind, codes in sorted(traffic.codes.items()):
        answers = answered(traffic, kind)
        counts = (codes.total(), len(answers), codes[SHED], codes[Code.CANCELLED])
        times = ((answers, 50), (answers, 99), (traffic.seconds[kind, SHED], 50))
        cells = [""] * 4
        if base := unloaded.get(kind):
            ratios = (f"{np.percentile(each, rank) / base:,.2f}" if each else "" for each, rank in times)
            cells = [f"{1000 * base:,.1f} ms", *ratios]
        print("|", " | ".join([kind, *(f"{count:,}" for count in counts), *cells]), "|")
    print()


def ledger_checks(client, traffic):
    stored = {(each.customer, each.reference): each for each in client.all_bookings(v1.ListBookingsRequest())}
    gone = {key for key, each in stored.items() if each.state == v1.BookingState.BOOKING_STATE_CANCELLED}
    evaluation = client.export_plan(v1.ExportPlanRequest()).evaluation
    print(f"Bookings acknowledged: {len(traffic.booked):,}, of which cancelled: {len(traffic.cancelled):,}")
    return {
        "the ledger holds the acknowledged bookings and no other": stored.keys() == traffic.booked.keys(),
        "the acknowledged cancellations are the only ones": gone == traffic.cancelled,
        "every other booking is as it was answered": all(
            each == traffic.booked.get(key) for key, each in stored.items() if key not in gone
        ),
        "the evaluator passes them all": not evaluation.violations
        and evaluation.totals.carried == len(stored) - len(gone) > 0,
    }


def under_way(server, **labels):
    started, handled = (
        metric(server, f"grpc_server_{each}_total", **labels) for each in ("started", "handled")
    )
    return started - handled


def is_expected(event):
    return event.get("message", "").startswith("Made a new, empty database")


def server_checks(server, process, health, memory, seconds):
    tenths = [np.median(part) / 2**20 for part in np.array_split(memory, min(10, len(memory)))]
    times = ", ".join(f"{1000 * each:.0f}" for each in np.percentile(health, [50, 99, 100], method="nearest"))
    print(f"Health checks: {len(health):,}; median, 99th percentile and slowest in ms: {times}")
    print(f"Resident MiB, by tenths of the run: {', '.join(f'{each:.0f}' for each in tenths)}")
    print(f"Most resident MiB: {max(memory) / 2**20:.0f}")
    restarts = partial(metric, server, "railexpress_worker_restarts_total")
    print(f"Workers killed after a cancel: {restarts(cause='killed'):.0f}")
    wait_until(lambda: under_way(server) == under_way(server, grpc_method="Watch"))  # Clients watch health.
    levels = Counter(each["level"] for each in process.events if not is_expected(each))
    checks = {
        "health answered SERVING throughout": max(health) < np.inf,
        "no worker died": restarts(cause="died") == 0,
        "the log has no warning or error": levels.keys() == {"info"},
    }
    if seconds >= LONG_ENOUGH_S:
        _, _, middle, _, last = map(np.median, np.array_split(memory, 5))
        checks["memory levelled off"] = last <= LEVEL * middle
    return checks


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("case", type=Path)
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument(
        "--trial-seconds", type=float, default=30, help="for finding the capacity, and each unloaded latency"
    )
    parser.add_argument("--overload", type=float, default=2)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    case = rx.read_case(arguments.case)
    print(describe_machine())
    with tempfile.TemporaryDirectory() as folder:
        made = secured(Path(folder))
        holders = dict.fromkeys(PLANNERS, Right.PLAN) | dict.fromkeys(CUSTOMERS, Right.BOOK)
        tokens = {name: add_token(made.settings["tokens"], name, [right]) for name, right in holders.items()}
        flags = [*made.flags, "--database", f"sqlite:///{folder}/ledger", "--metrics-listen", "127.0.0.1:0"]
        with (
            ServerProcess(*flags, "--workers", "2", now=f"{case.spec.rules.first_day} 00:00") as process,
            Client(process.address, token=made.tokens["railway"], tls=Tls(ca=made.authority.cert)) as client,
        ):
            server = SimpleNamespace(address=process.address, metrics_address=process.metrics_address)
            run = drive(server, made.authority.cert, tokens, prepare(client, case), arguments)
            traffic, shed, health, memory = asyncio.run(run)
            checks = {
                "load was shed with RESOURCE_EXHAUSTED": shed > 0,
                f"no call had an unexpected end {dict(traffic.unexpected) or ''}": not traffic.unexpected,
                **ledger_checks(client, traffic),
                **server_checks(server, process, health, memory, arguments.seconds),
            }
    for claim, holds in checks.items():
        print("ok    " if holds else "FAILED", claim)
    sys.exit(not all(checks.values()))


if __name__ == "__main__":
    main()
