"""Times Quote and Book on a SQLite ledger of 50,000 bookings, beside the least that such calls could take.

The three baselines are served by a second gRPC server in the same process as the real one, and use the same
database code. Calls of all five kinds take turns, one at a time, from another process. Then the same
quotes are asked for over gRPC and as JSON over HTTP, in turn, each on a connection that stays open.

python benchmarks/booking_speed.py CASES/china
"""

import argparse
import json
import multiprocessing
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from datetime import datetime
from http.client import HTTPConnection
from pathlib import Path

import grpc
import numpy as np
import sqlalchemy as sa
from google.protobuf.json_format import MessageToDict
from machine import describe_machine

from railexpress.bookings.store import tables
from railexpress.bookings.store.database import Database
from railexpress.formats.case.reader import read_case
from railexpress.model.inputs.options import SolveOptions
from railexpress.server import Server, Settings
from railexpress.wire.requests import network_message, solve_request
from railexpress.wire.shipments import encode_shipments
from railexpress_client import Client, v1

BATCH = 500


def serve(folder, first_day, pipe):
    url = f"sqlite:///{folder}/ledger.sqlite"
    now = datetime.combine(first_day, datetime.min.time())
    ports = {"listen": "127.0.0.1:0", "http_listen": "127.0.0.1:0", "metrics_listen": None}
    with Server(Settings(workers=1, database=url, now=now, **ports)) as real:
        database, head = Database(url), sa.select(tables.ledgers.c.position)
        database.check()

        def one_row(*_):
            with database.reading() as connection:
                return str(connection.scalar(head)).encode()

        def commit(*_):
            """Answers with its own time, which thus holds no call."""
            began = time.perf_counter()
            with database.writing() as connection:
                connection.exec_driver_sql("UPDATE networks SET used = used + 1 WHERE id = 'bare'")
            return repr(time.perf_counter() - began).encode()

        with database.writing() as connection:
            connection.execute(
                tables.networks.insert(), {"id": "bare", "used": int(time.time()), "source": b""}
            )
        calls = {"Empty": lambda *_: b"", "OneRow": one_row, "Commit": commit}
        handlers = {name: grpc.unary_unary_rpc_method_handler(call) for name, call in calls.items()}
        bare = grpc.server(ThreadPoolExecutor(4), [grpc.method_handlers_generic_handler("Bare", handlers)])
        port = bare.add_insecure_port("127.0.0.1:0")
        bare.start()
        pipe.send((real.address, real.http_address, f"127.0.0.1:{port}"))
        pipe.recv()
        bare.stop(0)


def fill(client, shipments, wanted):
    booked = 0
    while booked < wanted:
        orders = [v1.Order(shipment=next(shipments)) for _ in range(min(BATCH, wanted - booked))]
        results = client.book(
            v1.BookRequest(orders=orders, mode=v1.BatchMode.BATCH_MODE_ITEM_BY_ITEM)
        ).results
        booked += sum(result.HasField("booking") for result in results)


def timed(seconds, call, request):
    began = time.perf_counter()
    answer = call(request)
    seconds.append(time.perf_counter() - began)
    return answer


def book_offer(client, shipment, offer, seconds):
    order = v1.Order(shipment=shipment, legs=offer.legs, latest_arrival=offer.arrival)
    request = v1.BookRequest(orders=[order], idempotency_key=shipment.id)
    assert timed(seconds, client.book, request).results[0].HasField("booking")


def measure(client, channel, shipments, rounds):
    seconds = {name: [] for name in ("empty call", "one-row call", "bare commit", "Quote", "Book")}
    empty, one_row, commit = (channel.unary_unary(f"/Bare/{name}") for name in ("Empty", "OneRow", "Commit"))
    for _ in range(rounds):
        shipment = next(shipments)
        timed(seconds["empty call"], empty, b"")
        timed(seconds["one-row call"], one_row, b"")
        offers = timed(seconds["Quote"], client.quote, v1.QuoteRequest(shipment=shipment)).offers
        seconds["bare commit"].append(float(commit(b"")))
        if offers:
            book_offer(client, shipment, offers[0], seconds["Book"])
    ms = {name: 1000 * np.percentile(each, [50, 99]) for name, each in seconds.items()}
    return ms, len(seconds["Book"])


def quotes_over_http(client, address, shipments, rounds):
    """Both times include the client's work, from its own form of the request to that of the answer."""
    seconds = {"Quote, gRPC": [], "Quote, HTTP": []}
    with closing(HTTPConnection(address)) as connection:

        def post(request):
            body, headers = json.dumps(request).encode(), {"content-type": "application/json"}
            connection.request("POST", "/railexpress.v1.Bookings/Quote", body, headers)
            return json.load(connection.getresponse())

        for number in range(rounds):
            request = v1.QuoteRequest(shipment=next(shipments))
            calls = [("Quote, gRPC", client.quote, request), ("Quote, HTTP", post, MessageToDict(request))]
            # The second finds the processor's caches warm, so they take turns to go first.
            answers = {name: timed(seconds[name], *call) for name, *call in calls[:: (-1) ** number]}
            assert answers["Quote, HTTP"] == MessageToDict(answers["Quote, gRPC"])
    return {name: 1000 * np.percentile(each, [50, 99]) for name, each in seconds.items()}


def quotes_beside_a_solve(client, case, shipments):
    """The same quotes twice: alone, and while the whole case is being solved."""
    requests = [v1.QuoteRequest(shipment=next(shipments)) for _ in range(1000)]

    def report(name):
        seconds = []
        for request in requests:
            timed(seconds, client.quote, request)
        median, tail, slowest = 1000 * np.percentile(seconds, [50, 99, 100])
        print(
            f"Quotes {name}: median {median:.2f} ms, 99th percentile {tail:.1f} ms, slowest {slowest:.0f} ms"
        )
        return np.array([median, tail])

    alone = report("alone")
    with client.solve_stream(
        solve_request(case.spec, case.shipments, SolveOptions(time_limit_s=600))
    ) as solve:
        next(iter(solve))
        median, tail = report("beside a solve") / alone
    print(f"Quotes beside a solve / alone: median {median:.2f}, 99th percentile {tail:.2f}")


def republish(client, case):
    """Seconds to publish the timetable with one more day, for which every booking is checked."""
    spec = replace(case.spec, rules=replace(case.spec.rules, days=case.spec.rules.days + 1))
    request, seconds = v1.PublishTimetableRequest(network=network_message(spec)), []
    timed(seconds, client.publish_timetable, request)
    return seconds[0]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", type=Path)
    parser.add_argument("--bookings", type=int, default=50_000)
    parser.add_argument("--rounds", type=int, default=2_000)
    parser.add_argument("--folder", help="where to put the database; it must be on a real disk")
    arguments = parser.parse_args()
    case = read_case(arguments.case)
    shipments = map(v1.Shipment.FromString, encode_shipments(case.shipments))
    context = multiprocessing.get_context("spawn")
    pipe, theirs = context.Pipe()
    with tempfile.TemporaryDirectory(dir=arguments.folder) as folder:
        process = context.Process(target=serve, args=(folder, case.spec.rules.first_day, theirs))
        process.start()
        real, http, bare = pipe.recv()
        try:
            with (
                Client(real) as client,
                grpc.insecure_channel(bare, [("grpc.enable_http_proxy", 0)]) as channel,
            ):
                client.publish_timetable(v1.PublishTimetableRequest(network=network_message(case.spec)))
                began = time.perf_counter()
                fill(client, shipments, arguments.bookings)
                print(f"{arguments.bookings:,} bookings in batches: {time.perf_counter() - began:.0f} s")
                ms, offered = measure(client, channel, shipments, arguments.rounds)
                ms |= quotes_over_http(client, http, shipments, arguments.rounds)
                quotes_beside_a_solve(client, case, shipments)
                began = time.perf_counter()
                totals = client.export_plan(v1.ExportPlanRequest()).evaluation.totals
                print(f"Export of {totals.carried:,} bookings: {time.perf_counter() - began:.1f} s")
                print(f"Publication that checks them: {republish(client, case):.1f} s")
        finally:
            pipe.send(None)
            process.join()
    print(f"{describe_machine()}\n{offered:,} of {arguments.rounds:,} quotes had an offer, which was booked")
    for name, (median, tail) in ms.items():
        print(f"{name:14}median {median:6.2f} ms   99th percentile {tail:6.2f} ms")
    quote, book = (
        ms["Quote"] / ms["one-row call"][0],
        ms["Book"][0] / (ms["empty call"][0] + ms["bare commit"][0]),
    )
    print(f"Quote / one-row call: median {quote[0]:.1f} (at most 5), 99th {quote[1]:.1f} (at most 25)")
    print(f"Book / (empty call + bare commit): median {book:.1f} (at most 3)")
    median, tail = ms["Quote, HTTP"] / ms["Quote, gRPC"]
    print(f"Quote over HTTP / over gRPC: median {median:.2f} (at most 2), 99th {tail:.2f}")


if __name__ == "__main__":
    main()
