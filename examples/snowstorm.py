"""A made-up railway on a day of snow, for the guide docs/how-to/work-a-snowstorm.md.

    python examples/snowstorm.py write storm
    python examples/snowstorm.py scan-until 08:30

`write` makes a case, and a GTFS-Realtime snapshot of its late trains. `scan-until` stands in for the staff
on the platforms. It moves the ledger's clock on, and scans what each station's list had for that time.
"""

import argparse
import os
from collections.abc import Iterator
from datetime import date, datetime, time
from itertools import cycle, permutations
from pathlib import Path
from zoneinfo import ZoneInfo

from google.transit import gtfs_realtime_pb2 as realtime

from railexpress_client import Client, v1

DAY, ZONE = date(2030, 1, 14), ZoneInfo("Europe/Berlin")
MAIN_LINE, BRANCH = ["North", "Forest", "Central", "Lake", "South"], ["Central", "Harbour"]
STATIONS = [*MAIN_LINE, "Harbour"]
SERVICES = {100: (MAIN_LINE, 0), 200: (MAIN_LINE[::-1], 10), 300: (BRANCH, 30), 400: (BRANCH[::-1], 15)}
"""The stops and the starting minute of each hourly service. Its train of 07:00 has its number plus 7."""
RIDE_MIN, DWELL_MIN, SECTION_KM = 45, 5, 100
DELAYS_MIN = [25, 40, 15, 55, 30, 70, 20]
NOT_UNLOADED = {("P03", "110"), ("P22", "209")}
"""Parcels that stay on these trains when they should come off."""
RULES = f"""\
timezone = "{ZONE.key}"
first_day = {DAY}
days = 2
handling_kg_per_min = 100
handling_cost_per_kg = 0.05
transfer_cost_per_kg = 0.1
max_transfers = 1
min_transfer_min = 15
terminal_dwell_min = 10
min_dwell_min = 1
money_decimals = 2

[modes.piggyback]
capacity_kg = 300
cost_per_kg_km = 0.001

[products.express]
rate_per_kg_km = 0.01
promise_min = 360
critical_delay_min = 240
max_penalty_ratio = 0.5
"""


def instant(local: time) -> int:
    return int(datetime.combine(DAY, local, ZONE).timestamp())


def calls(service: int, hour: int) -> Iterator[tuple[str, int]]:
    """Each station of a train, with the minute of the day at which it would leave."""
    stations, minute = SERVICES[service]
    for number, station in enumerate(stations):
        yield station, 60 * hour + minute + number * (RIDE_MIN + DWELL_MIN)


def timetable() -> Iterator[str]:
    yield "train,station,arrival,departure,km"
    for service, (stations, _) in SERVICES.items():
        for hour in range(6, 21):
            for number, (station, leaves) in enumerate(calls(service, hour)):
                arrival, departure = (f"{at // 60:02}:{at % 60:02}" for at in (leaves - DWELL_MIN, leaves))
                times = f"{arrival * (number > 0)},{departure * (station != stations[-1])}"
                yield f"{service + hour},{station},{times},{number * SECTION_KM}"


def orders() -> Iterator[str]:
    """A parcel for each pair of stations, and a spare part that is of no use after its deadline."""
    yield "id,origin,destination,product,weight_kg,ready,deadline"
    for number, (origin, destination) in enumerate(permutations(STATIONS, 2), 1):
        ready = f"{DAY} {6 + number % 4:02}:30"
        yield f"P{number:02},{origin},{destination},express,{5 + 7 * number % 30},{ready},"
    yield f"PUMP,Central,Harbour,express,40,{DAY} 09:00,{DAY} 12:00"


def snapshot(made: time) -> bytes:
    """Twenty trains of the main line are late from their next stop on. A trip's id is that of its train."""
    feed, delays, minute = realtime.FeedMessage(), cycle(DELAYS_MIN), 60 * made.hour + made.minute
    feed.header.gtfs_realtime_version, feed.header.timestamp = "2.0", instant(made)
    for service in (100, 200):
        for hour in range(6, 16):
            update = feed.entity.add(id=str(service + hour)).trip_update
            update.trip.trip_id, update.trip.start_date = str(service + hour), f"{DAY:%Y%m%d}"
            reached = sum(leaves - DWELL_MIN <= minute for _, leaves in calls(service, hour))
            stop = update.stop_time_update.add(stop_sequence=reached + 1)
            stop.arrival.delay = stop.departure.delay = 60 * next(delays)
    return feed.SerializeToString()


def write(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "rules.toml").write_text(RULES, "utf-8")
    for name, rows in (("timetable.csv", timetable()), ("shipments.csv", orders())):
        (folder / name).write_text("".join(f"{row}\n" for row in rows), "utf-8")
    (folder / "trip-updates.pb").write_bytes(snapshot(time(8, 30)))


def scans(listed: v1.GetStationListResponse) -> Iterator[v1.RecordEventRequest]:
    """A parcel is scanned as its train arrives or leaves."""
    for call in listed.calls:
        coming_off = [each for each in call.unloadings if (each.reference, call.train) not in NOT_UNLOADED]
        for kind, parcels, at in (
            (v1.EventKind.EVENT_KIND_UNLOADED, coming_off, call.arrival),
            (v1.EventKind.EVENT_KIND_LOADED, call.loadings, call.departure),
        ):
            for each in parcels:
                if not each.scanned and listed.from_time.seconds <= at.seconds < listed.until_time.seconds:
                    yield v1.RecordEventRequest(
                        customer=each.customer, reference=each.reference, kind=kind, leg=each.leg, time=at
                    )


def scan_until(client: Client, until: time) -> None:
    start = client.get_ledger(v1.GetLedgerRequest()).now
    end = client.set_clock(v1.SetClockRequest(now={"seconds": instant(until)})).now
    requests = (v1.GetStationListRequest(station=each, from_time=start, until_time=end) for each in STATIONS)
    events = [event for request in requests for event in scans(client.get_station_list(request))]
    for event in sorted(events, key=lambda each: each.time.seconds):
        client.record_event(event)
    print(f"It is {until:%H:%M}, after {len(events)} more scans")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("write").add_argument("folder", type=Path)
    scanning = commands.add_parser("scan-until")
    scanning.add_argument("until", type=time.fromisoformat, metavar="HH:MM")
    server = os.environ.get("RAILEXPRESS_SERVER", "127.0.0.1:50051")
    scanning.add_argument("--server", default=server, metavar="HOST:PORT")
    arguments = parser.parse_args()
    if arguments.command == "write":
        write(arguments.folder)
    else:
        with Client(arguments.server) as client:
            scan_until(client, arguments.until)


if __name__ == "__main__":
    main()
