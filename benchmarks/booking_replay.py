"""Replays a case one order at a time, in order of ready time, and compares the profit with hindsight.

Each order is placed `--lead` minutes before it is ready, and those of one minute come in a seeded random
order. Customers accept a late arrival, with its penalty, as the plan made with hindsight may. First come,
first served takes every order that fits and pays. The other policy takes those that also cover their bid
price, and replans every so many orders with a forecast of those still to come.

The forecast is not the replayed demand. It is drawn once, from a model that knows the case's margins only:
how many orders each ready time has, each pair's and each product's share, and the mean and spread of each
pair's log weight, to which it adds an error of its own.
"""

import argparse
import tempfile
from collections import Counter
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from machine import describe_machine

import railexpress as rx
from railexpress.common.clock import to_local
from railexpress.server import Server, Settings
from railexpress.wire.requests import network_message
from railexpress.wire.results import decode_result
from railexpress.wire.shipments import encode_shipments
from railexpress_client import Client, v1

ANY_TIME = datetime(2200, 1, 1, tzinfo=UTC)
PAIR_ERROR = 0.1
"""The standard deviation of the forecast's error in each pair's log weight."""


def in_order_of_arrival(shipments, random):
    ordered = shipments.take(np.lexsort((random.random(len(shipments)), shipments.ready)))
    return [v1.Shipment.FromString(row) for row in encode_shipments(ordered)]


def draw_forecast(shipments, random):
    count = len(shipments)
    pair = np.unique(
        [f"{a}\n{b}" for a, b in zip(shipments.origin, shipments.destination, strict=True)],
        return_inverse=True,
    )[1]
    log_kg = np.log(shipments.weight_kg)
    mean = np.bincount(pair, log_kg) / np.bincount(pair)
    spread, rows = (log_kg - mean[pair]).std(), random.integers(count, size=count)
    mean += random.normal(0, PAIR_ERROR, len(mean))
    return replace(
        shipments.take(rows),
        id=[f"forecast {number}" for number in range(count)],
        product=shipments.take(random.integers(count, size=count)).product,
        ready=shipments.ready,
        weight_kg=np.exp(random.normal(mean[pair[rows]], spread)).round(1).clip(0.1),
    )


def replay(client, ledger, case, orders, forecast, arguments):
    """The ledger's plan at the end, and the refusals. With no forecast, there is no replan and no price."""
    client.publish_timetable(v1.PublishTimetableRequest(ledger=ledger, network=network_message(case.spec)))
    refused, now, every = Counter(), None, -(-len(orders) // arguments.replans)
    for number, shipment in enumerate(orders):
        if now != (now := shipment.ready.seconds - 60 * arguments.lead):
            client.set_clock(v1.SetClockRequest(ledger=ledger, now={"seconds": now}))
        if forecast and number % every == 0:
            limit = {
                "seconds": int(arguments.replan_seconds),
                "nanos": int(arguments.replan_seconds % 1 * 1e9),
            }
            client.replan(v1.ReplanRequest(ledger=ledger, forecast=forecast[number:], time_limit=limit))
        order = v1.Order(shipment=shipment, latest_arrival=ANY_TIME, only_if_advised=True)
        result = client.book(v1.BookRequest(ledger=ledger, orders=[order])).results[0]
        if result.HasField("refusal"):
            refused[v1.RefusalReason.Name(result.refusal.reason).removeprefix("REFUSAL_REASON_").lower()] += 1
    if forecast:
        client.replan(v1.ReplanRequest(ledger=ledger, time_limit=limit))
    exported = client.export_plan(v1.ExportPlanRequest(ledger=ledger)).evaluation
    return decode_result(rx.Evaluation, exported).plan, refused


def show(name, totals, best, remark):
    share = totals.profit / best.profit
    print(f"{name:26}{totals.profit:12,.0f}{share:8.1%}  {totals.carried:,} carried, {remark}", flush=True)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("case", type=Path)
    parser.add_argument("--lead", type=int, default=60, metavar="MINUTES")
    parser.add_argument("--replans", type=int, default=24)
    parser.add_argument("--replan-seconds", type=float, default=1)
    parser.add_argument("--hindsight-seconds", type=float, default=10)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    case, random = rx.read_case(arguments.case), np.random.default_rng(arguments.seed)
    network, orders = rx.build_network(case.spec), in_order_of_arrival(case.shipments, random)
    forecast = in_order_of_arrival(draw_forecast(case.shipments, random), random)
    best = rx.solve(network, case.shipments, rx.SolveOptions(time_limit_s=arguments.hindsight_seconds))
    print(f"{describe_machine()}\n{arguments.case.name}, seed {arguments.seed}")
    show("hindsight", best.totals, best.totals, f"bound {best.bound:,.0f}")
    start = to_local(orders[0].ready.seconds - 60 * arguments.lead, network.schedule.clock.zone)
    with tempfile.TemporaryDirectory() as folder:
        url = f"sqlite:///{folder}/ledger.sqlite"
        settings = Settings(listen="127.0.0.1:0", metrics_listen=None, workers=1, database=url, now=start)
        with Server(settings) as server, Client(server.address) as client:
            for name, expected in (("first come, first served", []), ("bid prices and replans", forecast)):
                plan, refused = replay(client, name, case, orders, expected, arguments)
                checked = rx.evaluate(network, case.shipments, plan)
                assert not checked.violations, checked.violations[0]
                show(name, checked.totals, best.totals, f"refused {dict(refused)}")


if __name__ == "__main__":
    main()
