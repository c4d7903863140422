"""How soon each view of the desk is usable in Chromium, on a SQLite ledger of 50,000 bookings.

It is ten in the morning, and a live feed has delayed 2,000 runs; the delays are synthetic. The station is the
one with the most work ahead. Each view is opened in a fresh browser after a write, so nothing is cached.
Usable means that its data is painted.

python benchmarks/desk_page.py CASES/china
"""

import argparse
import statistics
import sys
import tempfile
from collections import Counter
from datetime import datetime, timedelta
from itertools import count
from pathlib import Path
from urllib.parse import urlencode
from zoneinfo import ZoneInfo

import numpy as np
from booking_speed import fill
from machine import describe_machine
from realtime_snapshot import FIRST_DELAY_MIN, NOW_MIN, next_stops, snapshot
from report_page import PAINTED

import railexpress as rx
from railexpress.server import Server, Settings
from railexpress.wire.requests import network_message
from railexpress.wire.shipments import encode_shipments
from railexpress_client import Client, v1

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.browser import chromium, visited

MOST_SECONDS, LIST_SECONDS = 2, 6 * 3600


def prepare(client, case, now, bookings, runs):
    """Fills the ledger. Gives the address of each view, and an element that shows that it has its data."""
    random, shipments = (
        np.random.default_rng(0),
        list(map(v1.Shipment.FromString, encode_shipments(case.shipments))),
    )
    random.shuffle(shipments)
    client.publish_timetable(v1.PublishTimetableRequest(network=network_message(case.spec)))
    fill(client, iter(shipments), bookings)
    client.set_clock(v1.SetClockRequest(now=now))
    stops = next_stops(case.spec.trains, runs)
    delays = {train: int(random.integers(*FIRST_DELAY_MIN)) for train in stops}
    changed = client.apply_trip_updates(snapshot(stops, delays, now.date(), now)).differences[0].booking
    work = Counter(
        station
        for booking in client.all_bookings(v1.ListBookingsRequest(page_size=1000))
        for leg in booking.legs
        for station, time in ((leg.from_station, leg.departure), (leg.to_station, leg.arrival))
        if 0 <= time.seconds - now.timestamp() < LIST_SECONDS
    )
    ((busiest, parcels),) = work.most_common(1)
    print(f"{busiest} has {parcels:,} loadings and unloadings in the next six hours")
    return {
        "now": ({}, ".trains td"),
        "booking": ({"reference": changed.reference}, ".history li"),
        "station": ({"name": busiest}, ".tick"),
        "disruption": ({}, ".in-force p"),
    }


def open_once(url, proof):
    with chromium() as browser, visited(browser, url) as page:
        usable = page.evaluate(PAINTED)
        assert page.locator(proof).first.is_visible()
        return usable


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("case", type=Path)
    parser.add_argument("--bookings", type=int, default=50_000)
    parser.add_argument("--runs", type=int, default=2_000, help="how many are delayed")
    parser.add_argument("--openings", type=int, default=5)
    arguments = parser.parse_args()
    case = rx.read_case(arguments.case)
    midnight = datetime.combine(case.spec.rules.first_day, datetime.min.time())
    now = midnight.replace(tzinfo=ZoneInfo(case.spec.rules.timezone)) + timedelta(minutes=NOW_MIN)
    print(describe_machine())
    ports, medians, ticks = {"listen": "127.0.0.1:0", "http_listen": "127.0.0.1:0"}, [], count(1)
    with tempfile.TemporaryDirectory() as folder:
        database = f"sqlite:///{folder}/ledger.sqlite"
        settings = Settings(**ports, metrics_listen=None, workers=1, database=database, now=midnight)
        with Server(settings) as server, Client(server.address) as client:
            for view, (choices, proof) in prepare(
                client, case, now, arguments.bookings, arguments.runs
            ).items():
                seconds = []
                for _ in range(arguments.openings):
                    client.set_clock(v1.SetClockRequest(now=now + timedelta(seconds=next(ticks))))
                    seconds.append(
                        open_once(f"http://{server.http_address}/desk#{view}?{urlencode(choices)}", proof)
                    )
                medians.append(statistics.median(seconds))
                print(f"{view}: median {medians[-1]:.2f} s, slowest {max(seconds):.2f} s")
    return max(medians) > MOST_SECONDS


if __name__ == "__main__":
    sys.exit(main())
