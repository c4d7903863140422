"""Servers with a ledger, and a booking desk that speaks in the words of `support.scenarios`."""

import json
import re
import resource
import subprocess
import tempfile
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, date
from itertools import count
from pathlib import Path

import grpc
import numpy as np
from grpc_health.v1 import health_pb2, health_pb2_grpc

import railexpress as rx
from railexpress.bookings.domain.service_record import Publication, ServiceRecord
from railexpress.bookings.ledger import Ledger
from railexpress.bookings.operations.live_bookings import LiveBookings
from railexpress.bookings.operations.transaction import LedgerState
from railexpress.bookings.store.database import Database
from railexpress.bookings.timetable.live import LiveTimetable
from railexpress.bookings.timetable.prices import BidPrices
from railexpress.bookings.timetable.published import PublishedTimetable
from railexpress.common import clock
from railexpress.server.bookings.ledgers import build_stored
from railexpress.wire import records, values
from railexpress.wire.requests import network_message
from railexpress_client import v1
from railexpress_client.v1.bookings_pb2_grpc import BookingsStub
from support import scenarios
from support.command import COMMAND
from support.servers.serving import wait_until

ZONE = clock.zone(scenarios.RULES.timezone)
DAWN = "2024-06-03 05:00"
_names = count()


def stamp(time):
    return scenarios.at(time).replace(tzinfo=ZONE).astimezone(UTC)


def told(moment):
    """A timestamp in the words of `at`."""
    minutes = (moment.seconds - int(stamp("00:00").timestamp())) // 60
    return f"{minutes // 60:02}:{minutes % 60:02}"


def shipment(*arguments, **terms):
    for name in ("ready", "due", "deadline"):
        if name in terms or name == "ready":
            terms[name] = stamp(terms.get(name, "06:00"))
    return v1.Shipment(**records.write(v1.Shipment, scenarios.shipment(*arguments, **terms)))


def rides(legs):
    days = ((date.fromisoformat(leg.service_date) - scenarios.MONDAY).days for leg in legs)
    return ", ".join(
        f"{leg.train}{f'{day:+}' if day else ''} {leg.from_station}>{leg.to_station}"
        for leg, day in zip(legs, days, strict=True)
    )


def word(kind, number):
    return values.read_enum(kind.DESCRIPTOR, number).lower()


def outcome(result):
    """The rides of a booking, or the reason of a refusal."""
    return (
        word(v1.RefusalReason, result.refusal.reason)
        if result.HasField("refusal")
        else rides(result.booking.legs)
    )


def replay_of(response):
    """The first answer that this one repeats, which it must say that it does."""
    assert response.replayed
    first = type(response).FromString(response.SerializeToString())
    first.ClearField("replayed")
    for result in getattr(first, "results", ()):
        result.ClearField("current")
    return first


def changed(response):
    bookings = (each.booking for each in response.differences)
    return {b.reference: f"{word(v1.BookingChangeKind, b.last_change)}: {rides(b.legs)}" for b in bookings}


class Desk:
    """One ledger, new unless it is named. Each call is a method that takes the request's fields."""

    def __init__(self, client, ledger=None):
        self.client, self.ledger = client, ledger or f"ledger {next(_names)}"

    def __getattr__(self, method):
        kind = getattr(v1, f"{method.title().replace('_', '')}Request")
        return lambda **fields: getattr(self.client, method)(kind(ledger=self.ledger, **fields), timeout=120)

    def begin(self, method, request):
        """A call that is under way, and can be cancelled."""
        return getattr(BookingsStub(self.client._channels[0]), method).future(request)

    @staticmethod
    def network(*trains, **changes):
        return network_message(scenarios.spec(*trains, **changes))

    def publish(self, *trains, effective_date="", dry_run=False, idempotency_key="", **changes):
        network = self.network(*trains, **changes)
        fields = {"effective_date": effective_date, "dry_run": dry_run, "idempotency_key": idempotency_key}
        return changed(self.publish_timetable(network=network, **fields))

    def offers(self, *arguments, limit=None, **terms):
        answer = self.quote(shipment=shipment("", *arguments, **terms), limit=limit)
        return [rides(offer.legs) for offer in answer.offers] or outcome(answer)

    def order(self, *arguments, customer="", key="", on=None, **terms):
        """Books one shipment, perhaps `on` the train of that name."""
        conditions = {
            name: terms.pop(name) for name in list(terms) if name in v1.Order.DESCRIPTOR.fields_by_name
        }
        freight = shipment(*arguments, **terms)
        if on:
            ends = {"from_station": freight.origin, "to_station": freight.destination}
            conditions["legs"] = [v1.Leg(train=on, service_date=str(scenarios.MONDAY), **ends)]
        order = v1.Order(shipment=freight, **conditions)
        return outcome(self.book(customer=customer, orders=[order], idempotency_key=key).results[0])

    def find(self, reference, **fields):
        return self.get_booking(reference=reference, **fields).booking

    def state(self, reference):
        return word(v1.BookingState, self.find(reference).state)

    def go_to(self, time):
        self.set_clock(now=stamp(time))

    def disrupt(self, train, *, delay=0, withdraw=False, dry_run=False, **fields):
        disruption = {
            "train": train,
            "service_date": str(scenarios.MONDAY),
            "delay": {"seconds": 60 * delay},
            **fields,
        }
        return changed(self.report_disruption(disruption=disruption, withdraw=withdraw, dry_run=dry_run))

    def report_station(self, station, start=None, end=None, *, closed=False, crews=None, **fields):
        times = {"from_time": start and stamp(start), "until_time": end and stamp(end)}
        disruption = v1.StationDisruption(station=station, closed=closed, crews=crews, **times)
        return self.report_station_disruption(disruption=disruption, **fields)

    def event(self, reference, kind, **fields):
        return self.record_event(reference=reference, kind=f"EVENT_KIND_{kind.upper()}", **fields).booking

    def everything(self):
        return list(self.client.all_bookings(v1.ListBookingsRequest(ledger=self.ledger), timeout=120))


def empty_ledger(network):
    record = ServiceRecord((Publication(network.id, str(network.rules.first_day), 0, True),))
    published = PublishedTimetable(record, lambda _: network)
    timetable = LiveTimetable(published, record, BidPrices(np.zeros(len(published.schedule.resources))))
    return LedgerState(1, timetable, timetable.capacity, LiveBookings())


def with_offsets(shipment, zone):
    times = {name: getattr(shipment, name) for name in ("ready", "due", "deadline")}
    return replace(shipment, **{k: t.replace(tzinfo=t.tzinfo or zone) for k, t in times.items() if t})


@contextmanager
def opened(url, name):
    """A ledger read afresh from the database, with no server."""
    database = Database(url)
    try:
        database.check()
        yield Ledger(database, name, build_stored)
    finally:
        database.close()


def evaluate_database(url, name):
    """The stored bookings, and the public evaluator's verdict on them against the published network."""
    with opened(url, name) as ledger:
        state, bookings = ledger.contents()
    network = state.timetable.published.latest
    shipments, rows = [], []
    for booking in bookings:
        terms = booking.terms._asdict()
        fields = {each: terms[each] for each in ("origin", "destination", "product", "weight_kg", "charge")}
        ready, promised = (clock.to_local(each, ZONE) for each in (terms["ready"], booking.promised))
        shipments.append(
            rx.Shipment(id=booking.reference, ready=ready, deadline=promised, must_carry=True, **fields)
        )
        for number, leg in enumerate(booking.legs, 1):
            ride = {"train": leg.train, "from_station": leg.from_station, "to_station": leg.to_station}
            day = date.fromisoformat(leg.service_date)
            rows.append(rx.PlanRow(shipment=booking.reference, leg=number, service_date=day, **ride))
    return bookings, rx.evaluate(network, shipments, rx.Plan.from_rows(rows, network.rules.timezone))


def health(address, service="railexpress.v1.Bookings"):
    with grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)]) as channel:
        answer = health_pb2_grpc.HealthStub(channel).Check(
            health_pb2.HealthCheckRequest(service=service), timeout=30
        )
    return health_pb2.HealthCheckResponse.ServingStatus.Name(answer.status)


class ServerProcess:
    """`railexpress serve` in a process of its own. It is killed at the end of a `with` block."""

    def __init__(self, *flags, now=DAWN, **popen):
        self._log = tempfile.NamedTemporaryFile()  # noqa: SIM115
        fixed = ["--listen", "127.0.0.1:0", "--metrics-listen", "none", "--workers", "1", "--now", now]
        self.process = subprocess.Popen([*COMMAND, "serve", *fixed, *flags], stderr=self._log, **popen)

    @property
    def log(self):
        return Path(self._log.name).read_text()

    @property
    def address(self):
        """Waits until it listens."""
        wait_until(lambda: "Listening on" in self.log or self.process.poll() is not None, 180)
        found = re.search(r"Listening on ([\d.:]+)", self.log)
        assert found, self.log
        return found[1]

    @property
    def metrics_address(self):
        assert self.address
        return re.search(r"Metrics are at http://([\d.:]+)", self.log)[1]

    @property
    def http_url(self):
        assert self.address
        return re.search(r"HTTP is at (https?://[\d.:]+)", self.log)[1]

    @property
    def events(self):
        """The whole lines of the log, each of which must be JSON."""
        return [json.loads(line) for line in self.log.split("\n")[:-1]]

    def limit_files(self, size):
        """Makes writes past this size fail, as on a full disk. None lifts the limit."""
        limit = resource.RLIM_INFINITY if size is None else size
        resource.prlimit(self.process.pid, resource.RLIMIT_FSIZE, (limit, resource.RLIM_INFINITY))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        self._log.close()
