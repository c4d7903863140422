"""Times a GTFS-Realtime snapshot on a full ledger, beside another version that gets its changes as reports.

Both ledgers have the same bookings, and a clock that stands in the morning. The delays are synthetic. Each
snapshot lists the same delayed runs, and in each round a tenth of them become later still. The other version
is told only of the runs that ever change, which favours it, as its reports slow down with each one in force.

python benchmarks/realtime_snapshot.py OTHER/.venv/bin/python CASES/china
"""

import argparse
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import datetime, timedelta
from itertools import cycle
from pathlib import Path
from statistics import median
from zoneinfo import ZoneInfo

import numpy as np
from booking_speed import fill, timed
from google.transit import gtfs_realtime_pb2 as realtime
from ledger_growth import running, seconds
from machine import describe_machine
from side_by_side import other_version, serving

import railexpress as rx
from railexpress.server import Settings
from railexpress.wire.requests import network_message
from railexpress.wire.shipments import encode_shipments
from railexpress_client import Client, v1

NOW_MIN, TARGET = 10 * 60, 1 / 20
FIRST_DELAY_MIN, FURTHER_DELAY_MIN = (3, 30), (3, 20)


def next_stops(trains, count):
    """For the trains that leave a stop soonest after now: that stop's station, by train."""
    ahead = (
        min(
            (stop.departure_min, train.id, stop.station)
            for stop in train.stops[:-1]
            if stop.departure_min > NOW_MIN
        )
        for train in trains
        if train.stops[-2].departure_min > NOW_MIN
        and len({stop.station for stop in train.stops}) == len(train.stops)
    )
    return {train: station for _, train, station in sorted(ahead)[:count]}


def snapshot(stations, delays, day, made):
    feed = realtime.FeedMessage(header={"gtfs_realtime_version": "2.0", "timestamp": int(made.timestamp())})
    for train, minutes in delays.items():
        late = {"delay": 60 * minutes}
        stop = {"stop_id": stations[train], "arrival": late, "departure": late}
        trip = {"trip_id": train, "start_date": f"{day:%Y%m%d}"}
        feed.entity.add(id=train, trip_update={"trip": trip, "stop_time_update": [stop]})
    return v1.ApplyTripUpdatesRequest(feed_message=feed.SerializeToString())


def report_each(client, trains, stations, delays, day):
    """The seconds that the reports take together, and how many bookings they change."""
    taken, changed = [], set()
    for train in trains:
        disruption = v1.Disruption(
            train=train,
            service_date=str(day),
            from_station=stations[train],
            delay=timedelta(minutes=delays[train]),
        )
        answer = timed(taken, client.report_disruption, v1.ReportDisruptionRequest(disruption=disruption))
        changed.update(each.booking.reference for each in answer.differences)
    return sum(taken), len(changed)


def apply_beside_quotes(client, request, quotes):
    """The call's seconds, its answer, and the seconds of each quote that was made meanwhile."""
    taken, beside = [], []
    with ThreadPoolExecutor(1) as thread:
        applying = thread.submit(timed, taken, client.apply_trip_updates, request)
        while not applying.done():
            beside.append(seconds(client.quote, next(quotes)))
            time.sleep(0.01)
    return taken[0], applying.result(), beside


def compare(ours, longest_write, theirs, case, arguments):
    """Gives each round's time under the lock, as a share of the other version's time."""
    rules, random = case.spec.rules, np.random.default_rng(0)
    day, shipments = rules.first_day, list(map(v1.Shipment.FromString, encode_shipments(case.shipments)))
    random.shuffle(shipments)
    now = datetime.combine(day, datetime.min.time(), ZoneInfo(rules.timezone)) + timedelta(minutes=NOW_MIN)
    for client in ours, theirs:
        fill(client, iter(shipments), arguments.bookings)
        client.set_clock(v1.SetClockRequest(now=now))
    stations = next_stops(case.spec.trains, arguments.runs)
    delays = {train: int(random.integers(*FIRST_DELAY_MIN)) for train in stations}
    changing = random.choice(list(stations), len(stations) // 10, replace=False).tolist()
    later = (each for each in shipments if each.ready.seconds > now.timestamp())
    quotes = cycle([v1.QuoteRequest(shipment=each) for each in later][:1_000])
    alone = median(seconds(ours.quote, next(quotes)) for _ in range(200))
    print(f"A quote alone takes {1000 * alone:.1f} ms.\n")
    print("| runs | bookings | the call | under the lock | quotes meanwhile | other version | share |")
    print("|--:|---|--:|--:|---|---|--:|")
    shares = []
    for number in range(arguments.rounds + 1):
        for train in changing if number else ():
            delays[train] += int(random.integers(*FURTHER_DELAY_MIN))
        request = snapshot(stations, delays, day, now - timedelta(seconds=arguments.rounds - number))
        longest_write()
        call, answer, beside = apply_beside_quotes(ours, request, quotes)
        locked = longest_write()
        assert answer.matched == len(stations), answer.examples
        other, changed = report_each(theirs, changing, stations, delays, day)
        kinds = Counter(v1.BookingChangeKind.Name(each.booking.last_change) for each in answer.differences)
        shares += [locked / other] if number else []
        cells = (
            f"{answer.changed_runs:,}",
            ", ".join(
                f"{count:,} {kind.rpartition('_')[2].lower()}" for kind, count in sorted(kinds.items())
            ),
            f"{call:.2f} s",
            f"{locked:.2f} s",
            f"{len(beside)}: median {1000 * median(beside):.0f} ms, slowest {1000 * max(beside):.0f} ms",
            f"{other:.1f} s, {changed:,} bookings" if number else "",
            f"1/{other / locked:.0f}" if number else "",
        )
        print(f"| {' | '.join(cells)} |", flush=True)
    return shares


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("python", help="the Python of the other version's environment")
    parser.add_argument("case", type=Path)
    parser.add_argument("--bookings", type=int, default=50_000)
    parser.add_argument("--runs", type=int, default=2_000, help="how many are delayed")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--folder", help="where to put the databases; it must be on a real disk")
    arguments = parser.parse_args()
    case = rx.read_case(arguments.case)
    day = case.spec.rules.first_day
    print(describe_machine())
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory(dir=arguments.folder))
        settings = Settings(
            listen="127.0.0.1:0",
            metrics_listen=None,
            workers=1,
            database=f"sqlite:///{folder}/ledger.sqlite",
            now=datetime.combine(day, datetime.min.time()),
        )
        address, _, longest_write = stack.enter_context(running(settings))
        ours = stack.enter_context(Client(address))
        ours.publish_timetable(v1.PublishTimetableRequest(network=network_message(case.spec)))
        theirs = stack.enter_context(serving(other_version(arguments.python), day, arguments))["operator"]
        share = median(compare(ours, longest_write, theirs, case, arguments))
    print(f"\nThe median share is 1/{1 / share:.0f} (at most 1/{1 / TARGET:.0f})")
    return share > TARGET


if __name__ == "__main__":
    raise SystemExit(main())
