"""The frozen sample of each schema version opens, holds what it held, and takes new bookings."""

import time
from contextlib import contextmanager
from datetime import datetime

import grpc
import pytest
import sqlalchemy as sa
from support.scenarios import at
from support.servers.ledgers import Desk, rides, shipment, word
from support.servers.parcels import story
from support.servers.serving import call_error, serving
from support.servers.stored_ledgers import SAMPLES, connected, copying_to, restored

from railexpress.bookings.store.database import SCHEMA_VERSION
from railexpress_client import Client, v1


@pytest.fixture(params=["sqlite", "postgresql"])
def version_1(request, tmp_path):
    """The URL of the sample, with one more network, which was only built."""
    url = restored("ledger_v1", tmp_path)
    with connected(url) as connection:
        connection.exec_driver_sql("INSERT INTO networks VALUES ('built', ?, X'')", (int(time.time()),))
    with copying_to(request.param) as copy:
        yield copy(url)


@contextmanager
def served(url):
    """The default ledger, as an operator. It checks that a mere planner is kept from the ledger's network."""
    with (
        serving(database=url, now=at("05:00"), tokens=SAMPLES / "tokens.toml") as (server, _),
        Client(server.address, token="sample-railway") as operator,
        Client(server.address, token="sample-planner") as planner,
    ):
        desk = Desk(operator, "default")
        request = v1.EvaluatePlanRequest(network_id=desk.get_ledger().publications[0].network_id, plan={})
        assert call_error(planner.evaluate_plan, request).code == grpc.StatusCode.PERMISSION_DENIED
        yield desk


def test_version_1_is_migrated(version_1, caplog):
    with served(version_1) as desk:
        assert {
            each.reference: (word(v1.BookingState, each.state), rides(each.legs))
            for each in desk.everything()
        } == {
            "rerouted": ("loaded", "T1 A>B, T2 B>C"),
            "stranded": ("stranded", "T1 A>B"),
            "cancelled": ("cancelled", ""),
            "booked": ("booked", "T2 B>C"),
        }
        assert [story(desk, name, customer="local") for name in ("rerouted", "cancelled")] == [
            "booked rerouted",
            "booked cancelled",
        ]
        assert desk.order("rerouted", "A>C", 50, customer="local", key="first") == "T1 A>C"
        assert desk.export_plan().evaluation.totals.carried == 2
        assert desk.quote(shipment=shipment("", "A>B", ready="09:00")).offers[0].appraisal.bid_price > 0
        assert desk.order("new", "B>C", 11) == "full"
        assert desk.order("new", "B>C", 10) == "T2 B>C"
    with connected(version_1) as connection:
        assert connection.scalar(sa.text("SELECT version_num FROM alembic_version")) == str(SCHEMA_VERSION)
        marks = dict(connection.execute(sa.text("SELECT id, published FROM networks")).all())
    assert marks == {"81beb907a140043e386e76e5e3ed840a": True, "built": False}
    assert caplog.messages.count(f"Migrated the database from schema 1 to {SCHEMA_VERSION}.") == 1


def test_a_ledger_with_renamed_trains_has_the_runs_that_it_had(tmp_path):
    """P and S were joined as N while Monday's P was under way, and X became Y."""
    with serving(database=restored("ledger_v5_renamed_trains", tmp_path), now=at("05:00")) as (_, client):
        desk = Desk(client, "default")
        assert {
            each.reference: (word(v1.BookingChangeKind, each.last_change), rides(each.legs))
            for each in desk.everything()
        } == {
            "under way": ("booked", "S B>C"),
            "followed": ("renamed", "Y A>B"),
            "next day": ("renamed", "N+1 B>C"),
        }
        assert desk.order("new", "B>C", 1, ready="08:30") == "full"
        assert desk.disrupt("X", delay=5) == {"followed": "retimed: Y A>B"}
        assert desk.export_plan().evaluation.totals.carried == 3


def local(text):
    return datetime.fromisoformat(f"2030-06-{text}+02:00")


def order(reference, ends, weight_kg, ready="03 06:00"):
    origin, destination = ends.split(">")
    freight = {"origin": origin, "destination": destination, "weight_kg": weight_kg, "ready": local(ready)}
    return v1.Order(shipment=v1.Shipment(id=reference, product="next_day", **freight))


def test_version_2_opens(tmp_path):
    """It has the network of the sample case."""
    with served(restored("ledger_v2", tmp_path)) as desk:
        ledger = desk.get_ledger()
        assert (ledger.now.seconds, ledger.currency) == (local("03 08:30").timestamp(), "EUR")
        assert [(each.train, each.service_date) for each in ledger.disruptions] == [("202", "2030-06-03")]
        assert {
            (each.customer, each.reference): (
                word(v1.BookingState, each.state),
                [leg.train for leg in each.legs],
                each.chargeable_kg,
                round(each.charge, 2),
            )
            for each in desk.everything()
        } == {
            ("acme", "door"): ("loaded", ["101", "202"], 10, 110),
            ("acme", "amended"): ("booked", ["202"], 480, 2880),
            ("港务", "door"): ("cancelled", [], 5, 30),
        }
        assert desk.find("door", customer="acme").arrival.seconds == local("04 01:15").timestamp()
        kinds = [word(v1.BookingChangeKind, each.booking.last_change) for each in desk.list_changes().changes]
        assert kinds == [
            "booked",
            "booked",
            "booked",
            "amended",
            "cancelled",
            "scanned",
            "retimed",
            "retimed",
        ]
        repeat = desk.book(customer="acme", orders=[order("door", "Depot>Quay", 10)], idempotency_key="first")
        assert repeat.results[0].booking.version == 1
        assert desk.quote(shipment=order("", "North>Centre", 1).shipment).offers[0].appraisal.bid_price > 0
        answer = desk.book(
            orders=[order(f"{kg} kg", "Centre>港口", kg) for kg in (11, 10)], mode="BATCH_MODE_ITEM_BY_ITEM"
        )
        assert [each.WhichOneof("result") for each in answer.results] == ["refusal", "booking"]
        assert desk.export_plan().evaluation.totals.carried == 3
