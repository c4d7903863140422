"""The ledgers' Prometheus series. No label takes a ledger's name, so each gauge covers them all."""

from collections.abc import Iterator
from typing import Any

from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from railexpress.bookings.domain.booking import BookingChangeKind, BookingState
from railexpress.bookings.domain.events import EventKind
from railexpress.bookings.domain.feeds import FeedStatus
from railexpress.bookings.domain.refusals import RefusalReason
from railexpress.bookings.operations.transaction import Transaction
from railexpress.server.bookings.ledgers import Ledgers
from railexpress.server.telemetry.metrics import Metrics
from railexpress_client import v1
from railexpress_client.v1 import bookings_pb2


def _may_hold_refusal(kind: Any) -> bool:
    """A list's `causes` do not count, as they refuse no order and only say why bookings are stranded."""
    parts = (field.message_type for field in kind.fields if field.message_type and field.name != "causes")
    return kind is v1.Refusal.DESCRIPTOR or any(map(_may_hold_refusal, parts))


def _by_state(name: str, text: str, counts: dict[BookingState, int]) -> GaugeMetricFamily:
    gauge = GaugeMetricFamily(name, text, labels=["state"])
    for state, count in counts.items():
        gauge.add_metric([state.value], count)
    return gauge


class BookingCounters:
    """What this server has done. Repeats of an idempotency key and dry runs do not count."""

    def __init__(self, metrics: Metrics) -> None:
        self._changes = metrics.counter("railexpress_booking_changes", "Changes to bookings.", ["kind"])
        self._refusals = metrics.counter(
            "railexpress_booking_refusals", "Shipments refused.", ["call", "reason"]
        )
        self._events = metrics.counter("railexpress_booking_events", "Events recorded.", ["kind"])
        for event in EventKind:
            self._events.labels(event.value)
        for kind in BookingChangeKind:
            self._changes.labels(kind.value)
        for method in bookings_pb2.DESCRIPTOR.services_by_name["Bookings"].methods:
            for reason in RefusalReason if _may_hold_refusal(method.output_type) else ():
                self._refusals.labels(method.name, reason.value)

    def committed(self, txn: Transaction) -> None:
        for _, booking in txn.differences.values():
            self._changes.labels(booking.last_change.value).inc()
            if booking.event:
                self._events.labels(booking.event.kind.value).inc()

    def refused(self, call: str, reason: RefusalReason) -> None:
        self._refusals.labels(call, reason.value).inc()


class LedgerGauges(Collector):
    """What the database holds, which every replica reports alike. Left out while it is away or slow."""

    def __init__(self, ledgers: Ledgers) -> None:
        self._ledgers = ledgers

    def collect(self) -> Iterator[GaugeMetricFamily]:
        database = self._ledgers.database
        yield GaugeMetricFamily(
            "railexpress_database_up", "1 if Bookings can be served.", int(database.available)
        )
        if (size := self._ledgers.best_effort(self._ledgers.database.size)) is None:
            return
        yield GaugeMetricFamily("railexpress_database_size_bytes", "The database's size on disk.", size)
        contents = None if self._ledgers.loading else self._ledgers.best_effort(self._ledgers.overviews)
        if contents is None:
            return
        counts = dict.fromkeys(BookingState, 0)
        del counts[BookingState.CANCELLED]
        presumed = dict.fromkeys((BookingState.LOADED, BookingState.DELIVERED), 0)
        hours, offered, taken = [], 0.0, 0.0
        feeds: list[tuple[FeedStatus, float]] = []
        for state, now, own_counts, own_presumed in (overview for _, overview in contents if overview):
            timetable = state.timetable
            feeds += [(feed, now) for feed in timetable.feeds.feeds]
            for status, count in own_counts.items():
                counts[status] += count
            for status, count in own_presumed.items():
                presumed[status] += count
            hours.append(max(0, (timetable.last_loading or 0) - now) / 3600)
            schedule, section = timetable.schedule, timetable.resources.section
            km = schedule.section_km * (schedule.departure >= timetable.clock.minute(now))
            offered += float((km * timetable.capacity[section]).sum())
            taken += float((km * (timetable.capacity - state.room)[section]).sum())
        yield _by_state("railexpress_bookings", "Bookings of the days in use.", counts)
        yield _by_state("railexpress_bookings_presumed", "Those whose state no scan has shown.", presumed)
        yield GaugeMetricFamily(
            "railexpress_load_factor_ratio",
            "The share of kg-km that is booked, on sections that have not begun.",
            taken / offered if offered else 0,
        )
        if hours:
            text = "The time until the last published loading, in the ledger that has least."
            yield GaugeMetricFamily("railexpress_timetable_left_hours", text, min(hours))
        if feeds:
            text = "The age of the last snapshot, in the GTFS-Realtime feed where that is oldest."
            age_s = max(feed.age_s(now) for feed, now in feeds)
            yield GaugeMetricFamily("railexpress_realtime_age_seconds", text, age_s)
            text = "The share of a snapshot's trips that did not match, in the feed where that is highest."
            ratio = max(feed.unmatched_ratio for feed, _ in feeds)
            yield GaugeMetricFamily("railexpress_realtime_unmatched_ratio", text, ratio)
