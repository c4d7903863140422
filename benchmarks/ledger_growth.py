"""Shows whether one customer can hold up another, and how the ledger's calls grow with its bookings.

The server has a process of its own, with SQLite and tokens. The first bookings are the case's shipments at
1 kg each, and the later ones are copies of those, which the server's process writes straight to the ledger.

python benchmarks/ledger_growth.py CASES/china
"""

import argparse
import multiprocessing
import tempfile
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from itertools import cycle, islice
from pathlib import Path
from statistics import median
from urllib.request import ProxyHandler, build_opener

import grpc
from grpc_health.v1 import health_pb2, health_pb2_grpc
from machine import describe_machine

import railexpress as rx
from railexpress.bookings.ledger import Write
from railexpress.bookings.store.database import Database
from railexpress.common.garbage import collect_less_often
from railexpress.server import Server, Settings
from railexpress.server.auth.rights import Right
from railexpress.server.auth.tokens import add_token
from railexpress.wire.requests import network_message
from railexpress.wire.shipments import encode_shipments
from railexpress_client import Client, v1

ONE_BY_ONE = v1.BatchMode.BATCH_MODE_ITEM_BY_ITEM
REPEATS, STRANDED = 9, 2_000


def serve(settings, pipe):
    """Answers a number by copying bookings until there are so many, and 0 with the longest write since."""
    collect_less_often()
    writing, held = Database.writing, []

    @contextmanager
    def timed_writing(*arguments):
        with writing(*arguments) as connection:
            began = time.perf_counter()
            yield connection
        held.append(time.perf_counter() - began)

    Database.writing = timed_writing
    with Server(settings) as server:
        pipe.send((server.address, server.metrics_address))
        for wanted in iter(pipe.recv, None):
            if wanted:
                copy_bookings(server._bookings.ledgers.get("default"), wanted)
            pipe.send(max(held, default=0))
            held.clear()


def copy_bookings(ledger, wanted):
    _, originals = ledger.contents()
    names = range(len(originals), wanted)
    terms = {each.key: each.terms._replace(weight_kg=0.001, chargeable_g=1, load_g=1) for each in originals}
    copies = (
        replace(each, reference=f"copy {name}", terms=terms[each.key], version=0)
        for name, each in zip(names, cycle(originals), strict=False)
    )

    def decide(txn):
        for each in islice(copies, 10_000):
            txn.put(each, each.last_change)
        return bytes(len(txn.differences))

    while ledger.write(Write(decide)).data:
        pass


@contextmanager
def running(settings):
    context = multiprocessing.get_context("spawn")
    pipe, theirs = context.Pipe()
    process = context.Process(target=serve, args=(settings, theirs))
    process.start()
    try:
        yield *pipe.recv(), lambda wanted=0: pipe.send(wanted) or pipe.recv()
    finally:
        pipe.send(None)
        process.join()


def seconds(call, *arguments):
    began = time.perf_counter()
    call(*arguments)
    return time.perf_counter() - began


def light_shipments(case):
    for number, row in enumerate(cycle(encode_shipments(case.shipments))):
        shipment = v1.Shipment.FromString(row)
        shipment.id, shipment.weight_kg = str(number), 1
        yield shipment


def book_all(client, orders):
    results = client.book(v1.BookRequest(orders=orders, mode=ONE_BY_ONE), timeout=600).results
    return [each.booking for each in results if each.HasField("booking")]


def fairness(customer, rival, shipments):
    """The slowest Book beside two batches of 1,000 hopeless orders, as a multiple of its median alone."""

    def book():
        return seconds(book_all, customer, [v1.Order(shipment=next(shipments))])

    hopeless = [v1.Order(shipment=each) for each in islice(shipments, 2_000)]
    for number, order in enumerate(hopeless):
        if number % 2:
            order.shipment.weight_kg = 90_000
        else:
            order.shipment.deadline.seconds = order.shipment.ready.seconds + 60
    alone, beside, began = median(book() for _ in range(300)), [], time.perf_counter()
    with ThreadPoolExecutor(2) as threads:
        batches = [threads.submit(book_all, rival, hopeless[at : at + 1_000]) for at in (0, 1_000)]
        while not all(each.done() for each in batches):
            beside.append(book())
    assert not any(each.result() for each in batches)
    print(
        f"Book: median {1000 * alone:.1f} ms alone; beside the batches, which took "
        f"{time.perf_counter() - began:.1f} s, median {1000 * median(beside):.1f} ms and slowest "
        f"{1000 * max(beside):.0f} ms of {len(beside):,}"
    )
    return max(beside) / alone


def report_seconds(operator, run, delays):
    disruptions = (
        {"train": run[0], "service_date": run[1], "delay": {"seconds": 60 * each}} for each in delays
    )
    requests = (v1.ReportDisruptionRequest(disruption=each) for each in disruptions)
    return median(seconds(operator.report_disruption, each) for each in requests)


def growing_calls(operator, metrics_address, ask, network_id, idle_run):
    def scrape():
        with build_opener(ProxyHandler({})).open(f"http://{metrics_address}/metrics") as answer:
            assert b'railexpress_bookings{state="booked"}' in answer.read()

    def publish():
        ask()
        assert not operator.publish_timetable(v1.PublishTimetableRequest(network_id=network_id)).differences
        return ask()

    return {
        "a scrape": median(seconds(scrape) for _ in range(REPEATS)),
        "an unchanged publication, under the lock": median(publish() for _ in range(REPEATS)),
        "a report that touches no booking": report_seconds(operator, idle_run, range(1, REPEATS + 1)),
    }


def strand(operator, shipments):
    """Books freight whose deadline is its earliest arrival, and cancels the runs with most of it."""
    by_run = defaultdict(list)
    for shipment in islice(shipments, 5 * STRANDED):
        if offers := operator.quote(v1.QuoteRequest(shipment=shipment, limit=10)).offers:
            offer = min(offers, key=lambda each: each.arrival.seconds)
            shipment.deadline.CopyFrom(offer.arrival)
            order = v1.Order(shipment=shipment, legs=offer.legs, latest_arrival=offer.arrival)
            by_run[offer.legs[-1].train, offer.legs[-1].service_date].append(order)
    stranded = 0
    for (train, day), orders in sorted(by_run.items(), key=lambda each: -len(each[1])):
        book_all(operator, orders)
        request = v1.ReportDisruptionRequest(
            disruption={"train": train, "service_date": day, "cancelled": True}
        )
        stranded += sum(
            bool(each.booking.stranded_at) for each in operator.report_disruption(request).differences
        )
        if stranded >= STRANDED:
            break
    return stranded


def restart(settings, token, shipment):
    """The seconds until health passes, and those that the first quote then takes."""
    began = time.perf_counter()
    with (
        running(settings) as (address, *_),
        grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)]) as channel,
    ):
        health, request = health_pb2_grpc.HealthStub(channel), health_pb2.HealthCheckRequest()
        while health.Check(request).status != health_pb2.HealthCheckResponse.SERVING:
            time.sleep(0.05)
        with Client(address, token=token) as client:
            return time.perf_counter() - began, seconds(client.quote, v1.QuoteRequest(shipment=shipment))


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("case", type=Path)
    parser.add_argument("--bookings", type=int, nargs=2, default=(50_000, 500_000), metavar=("FEW", "MANY"))
    arguments = parser.parse_args()
    case, (few, many) = rx.read_case(arguments.case), arguments.bookings
    shipments, rules = light_shipments(case), case.spec.rules
    print(describe_machine())
    with tempfile.TemporaryDirectory() as folder:
        file, holders = (
            Path(folder, "tokens.toml"),
            {"rail": set(Right), "acme": {Right.BOOK}, "rival": {Right.BOOK}},
        )
        tokens = [add_token(file, *each) for each in holders.items()]
        settings = Settings(
            listen="127.0.0.1:0",
            metrics_listen="127.0.0.1:0",
            workers=1,
            tokens=file,
            database=f"sqlite:///{folder}/ledger.sqlite",
            now=datetime.combine(rules.first_day, datetime.min.time()),
        )
        with (
            running(settings) as (address, metrics_address, ask),
            Client(address, token=tokens[0]) as operator,
            Client(address, token=tokens[1]) as customer,
            Client(address, token=tokens[2]) as rival,
        ):
            request = v1.PublishTimetableRequest(network=network_message(case.spec))
            network_id = operator.publish_timetable(request).network_id
            idle_run = case.spec.trains[len(case.spec.trains) // 2].id, str(rules.first_day)
            cancelled = {"train": idle_run[0], "service_date": idle_run[1], "cancelled": True}
            operator.report_disruption(v1.ReportDisruptionRequest(disruption=cancelled))
            booked = 0
            while booked < few:
                some = islice(shipments, min(1_000, few - booked))
                booked += len(book_all(operator, [v1.Order(shipment=each) for each in some]))
            slowdown = fairness(customer, rival, shipments)
            before = growing_calls(operator, metrics_address, ask, network_id, idle_run)
            stranded = strand(operator, shipments)
            for name, delays in (("that changes nothing", [1] * REPEATS), ("of a new delay", range(REPEATS))):
                taken = report_seconds(operator, idle_run, delays)
                print(f"With {stranded:,} stranded, a report {name}: {1000 * taken:.0f} ms")
            for each in list(operator.all_bookings(v1.ListBookingsRequest(state="BOOKING_STATE_STRANDED"))):
                operator.cancel(v1.CancelRequest(customer=each.customer, reference=each.reference))
            for each in operator.get_ledger(v1.GetLedgerRequest()).disruptions:
                if (run := (each.train, each.service_date)) != idle_run:
                    withdrawn = {"train": run[0], "service_date": run[1]}
                    operator.report_disruption(
                        v1.ReportDisruptionRequest(disruption=withdrawn, withdraw=True)
                    )
            ask(many)
            after = growing_calls(operator, metrics_address, ask, network_id, idle_run)
        healthy, first_quote = restart(settings, tokens[1], next(shipments))
    print(f"The slowest Book beside the batches / its median alone: {slowdown:.0f} (at most 50)")
    for name in before:
        times = (
            f"{1000 * before[name]:.0f} ms with {few:,} bookings, {1000 * after[name]:.0f} ms with {many:,}"
        )
        print(f"{name}: {times}, ratio {after[name] / before[name]:.2f} (at most 2)")
    print(f"After a restart: healthy in {healthy:.0f} s, and then a quote in {first_quote:.3f} s (at most 1)")
    return slowdown > 50 or first_quote > 1 or any(after[name] > 2 * before[name] for name in before)


if __name__ == "__main__":
    raise SystemExit(main())
