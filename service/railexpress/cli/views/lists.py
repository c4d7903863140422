"""A ledger's risks, a station's list and the reported trains, as they are shown."""

from collections.abc import Iterable, Iterator
from zoneinfo import ZoneInfo

from google.protobuf.timestamp_pb2 import Timestamp

from railexpress.cli.terminal import print_table, say
from railexpress.cli.views.bookings import local_time, minutes, reports_by_run, show_bookings
from railexpress.cli.views.wording import kg
from railexpress.common import clock
from railexpress.common.names import counted
from railexpress_client import v1


def show_risks(risks: v1.GetRisksResponse) -> None:
    zone = clock.zone(risks.timezone)
    say(
        f"At {local_time(risks.now, zone)}: {risks.stranded.count:,} stranded, {risks.late.count:,} late, "
        f"{risks.at_risk.count:,} with less than {minutes(risks.slack_below)} of slack"
    )
    if planned := risks.at_risk.count - risks.delayed_at_risk:
        say(f"Tight transfers: {risks.delayed_at_risk:,} after a late train, {planned:,} as planned")
    for title, group in (("Stranded", risks.stranded), ("Late", risks.late), ("At risk", risks.at_risk)):
        if group.bookings:
            show_bookings(title, group.bookings, zone, group.count, with_risk=True)
        causes = zip(group.bookings, group.causes, strict=False)
        rows = ((each.customer, each.reference, cause.description) for each, cause in causes)
        print_table("No way on", ("Customer", "Reference", "Cause"), rows)


def show_station_list(listed: v1.GetStationListResponse) -> None:
    zone = clock.zone(listed.timezone)
    start, end, now = (local_time(each, zone) for each in (listed.from_time, listed.until_time, listed.now))
    say(f"{listed.station} from {start} until {end}", "bold")
    say(f"The time is {now} in {listed.timezone}")
    for closure in listed.closures:
        say(f"Closed from {local_time(closure.from_time, zone)} until {local_time(closure.until_time, zone)}")
    if not listed.calls:
        say("Nothing to unload or load")
    header = ("Work", "Customer", "Reference", ">Leg", ">kg", ">Pieces", "Next", "Scanned")
    for call in listed.calls:
        print_table(_call_title(call, zone), header, _parcel_rows(listed.station, call, zone))
    if listed.omitted_calls:
        say(f"... and {counted(listed.omitted_calls, 'later call')}. Give a shorter span to see them.")


def _time_of_day(stamp: Timestamp, zone: ZoneInfo) -> str:
    return f"{clock.to_local(stamp.seconds, zone):%H:%M}"


def _call_title(call: v1.StationCall, zone: ZoneInfo) -> str:
    arrives = local_time(call.arrival, zone) if call.unloadings else ""
    leaves = _time_of_day(call.departure, zone) if arrives else local_time(call.departure, zone)
    late_min = call.delay.seconds // 60
    parts = (
        arrives and f"arrives {arrives}",
        f"leaves {leaves}" if call.loadings else "",
        f"{abs(late_min):,} min {'late' if late_min > 0 else 'early'}" if late_min else "",
        "while the station is closed" if call.closed else "",
    )
    return f"{call.train} {', '.join(filter(None, parts))}"


def _parcel_rows(station: str, call: v1.StationCall, zone: ZoneInfo) -> Iterator[tuple[str, ...]]:
    for work, parcels in (("unload", call.unloadings), ("load", call.loadings)):
        for each in parcels:
            then = _after_unloading(station, each, zone) if work == "unload" else f"to {each.next_location}"
            figures = str(each.leg), kg(each.weight_kg), f"{each.pieces:,}"
            yield work, each.customer, each.reference, *figures, then, "yes" if each.scanned else ""


def _after_unloading(station: str, parcel: v1.StationParcel, zone: ZoneInfo) -> str:
    if not parcel.next_location:
        return "stranded here"
    by_road = "" if parcel.next_location == station else f"by road to {parcel.next_location}"
    if not parcel.HasField("connection"):
        return by_road or "delivery here"
    train = f"{parcel.connection.train} at {_time_of_day(parcel.connection.time, zone)}"
    return f"{by_road}, {train}" if by_road else train


def show_reported_runs(ledger: v1.GetLedgerResponse, zone: ZoneInfo) -> None:
    """One row for each run, with all that the dispatcher has reported of it."""
    reported, reports = ledger.reported_runs, reports_by_run(ledger.disruptions, zone)
    header = ("Train", "Date", ">Delay", ">Dispatcher", ">Feed", ">Bookings", "Report")
    rows = (
        (
            each.train,
            each.service_date,
            minutes(each.delay) if each.delay.seconds or not each.cancelled else "",
            minutes(each.dispatcher_delay) if each.HasField("dispatcher_delay") else "",
            minutes(each.feed_delay) if each.HasField("feed_delay") else "",
            f"{each.bookings:,}",
            _report(each, reports.get((each.train, each.service_date), "")),
        )
        for each in reported.runs
    )
    title = f"Trains: {reported.late:,} late, {reported.cancelled:,} cancelled"
    if reported.count and not reported.runs:
        say(title)
    else:
        print_table(title, header, rows, total=reported.count)


def _report(run: v1.RunStatus, by_dispatcher: str) -> str:
    cancelled = f"cancelled from {run.cancelled_from}"
    by_feed = f"{cancelled} by the feed" if run.cancelled and cancelled not in by_dispatcher else ""
    return ", ".join(filter(None, (by_dispatcher, by_feed, "ended" if run.ended else "")))


def show_feeds(feeds: Iterable[v1.RealtimeFeed], zone: ZoneInfo) -> None:
    rows = (
        (
            each.source,
            local_time(each.snapshot_time, zone),
            minutes(each.age) if each.age.seconds >= 120 else f"{each.age.seconds} s",
            f"{each.trips:,}",
            f"{each.matched:,}",
        )
        for each in feeds
    )
    print_table("Live feeds", ("Feed", "Snapshot", ">Age", ">Trips", ">Matched"), rows)
