"""What outlives a server: the schema, stored networks, the clock, and what replicas see of each other."""

import os
import sqlite3
import time
from contextlib import closing

import grpc
import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from support.command import railexpress
from support.scenarios import at
from support.servers.ledgers import Desk, ServerProcess, health, opened, shipment, told
from support.servers.serving import call_error, metric, paper_request, scrape, serving

from railexpress.bookings.store import networks, tables
from railexpress.server import Server, Settings
from railexpress_client import Client, v1

TRAINS = ("T1: A 08:00, B 09:00", "T2: A 10:00, B 11:00 @150")


def test_the_migrations_make_the_tables_that_the_code_uses(service):
    with opened(service.url, "") as ledger, ledger.database.reading() as connection:
        assert compare_metadata(MigrationContext.configure(connection), tables.metadata) == []


def test_a_newer_database_is_refused(new_database):
    url = new_database()
    with opened(url, "") as ledger, ledger.database.writing() as connection:
        connection.execute(sa.text("UPDATE alembic_version SET version_num = '99'"))
    settings = Settings(listen="127.0.0.1:0", metrics_listen=None, database=url)
    with pytest.raises(OSError, match=r'schema version "99".*upgrade railexpress'), Server(settings):
        pass


def test_a_second_server_sees_everything_and_goes_on_with_it(new_database):
    settings = {"database": new_database(), "now": at("05:00")}
    with serving(**settings) as (_, client), serving(**settings) as (second, other_client):
        one, other = Desk(client, "shared"), Desk(other_client, "shared")
        network_id = client.build_network(v1.BuildNetworkRequest(network=paper_request().network)).network_id
        assert other_client.solve(paper_request(network_id=network_id)).solution.network_id == network_id
        one.publish(*TRAINS)
        assert other.order("a", "A>B", 60, key="k") == one.order("a", "A>B", 60, key="k") == "T1 A>B"
        one.disrupt("T1", capacity_kg=70)
        assert other.offers("A>B", 11) == ["T2 A>B"]
        one.replan(forecast=[shipment(f"f{n}", "A>B", 30) for n in range(9)])
        assert other.quote(shipment=shipment()) == one.quote(shipment=shipment())
        assert other.quote(shipment=shipment()).offers[0].appraisal.bid_price > 0
        other.publish(*TRAINS, "T3: A 12:00, B 13:00 @200")
        assert one.quote(shipment=shipment()) == other.quote(shipment=shipment())
        one.go_to("05:50")
        assert told(other.get_ledger().now) == "05:50"
        assert metric(second, "railexpress_bookings", state="booked") == 1
        assert metric(second, "railexpress_booking_changes_total", kind="booked") == 1
        assert metric(second, "railexpress_timetable_left_hours") == 6
        km = one.find("a").legs[0].km
        assert metric(second, "railexpress_load_factor_ratio") == pytest.approx(
            60 * km / (7000 + 15000 + 20000)
        )


def test_networks_that_nothing_uses_expire(new_database):
    url = new_database()
    with opened(url, "") as ledger:
        database = ledger.database
        with serving(database=url) as (_, client):
            desk = Desk(client)
            desk.publish(*TRAINS)
            published = desk.get_ledger().publications[0].network_id
            assert call_error(desk.go_to, "06:00").code == grpc.StatusCode.FAILED_PRECONDITION
        with database.writing() as connection:
            for name in ("idle", "used"):
                networks.store(database, connection, name, b"")
        for days, kept in ((6, {published, "idle", "used"}), (8, {published, "used"})):
            networks.expire(database, ["used"], time.time() + days * 86_400)
            with database.reading() as connection:
                assert set(connection.scalars(sa.select(tables.networks.c.id))) == kept


def test_the_default_ledger_is_in_the_data_directory_and_none_writes_nothing(tmp_path):
    home = tmp_path / "a ?% home"
    home.mkdir()
    environment = {
        name: value for name, value in os.environ.items() if not name.startswith(("XDG_", "RAILEXPRESS_"))
    }
    popen = {"env": environment | {"HOME": str(home)}, "cwd": home}
    with ServerProcess("--database", "none", **popen) as server, Client(server.address) as client:
        client.build_network(v1.BuildNetworkRequest(network=paper_request().network))
        assert "--database none" in railexpress("bookings", "--server", server.address, status=3).err
    assert list(home.iterdir()) == []
    with ServerProcess(**popen) as server:
        assert health(server.address) == "SERVING"
    assert [path.name for path in home.rglob("*.sqlite")] == ["ledger.sqlite"]


def test_a_database_that_cannot_be_used_is_refused_without_its_password(tmp_path):
    flags = ("serve", "--listen", "127.0.0.1:0", "--metrics-listen", "none", "--database")
    assert "secret" not in railexpress(*flags, "mysql://me:secret@/ledger", status=2).err
    (tmp_path / "notes").write_text("These are not a ledger. " * 10)
    assert "not a database" in railexpress(*flags, f"sqlite:///{tmp_path}/notes", status=3).err
    assert (tmp_path / "notes").read_text().startswith("These")


def test_metrics_and_planner_answer_while_the_database_hangs(tmp_path):
    with serving(database=f"sqlite:///{tmp_path}/ledger", now=at("05:00")) as (server, client):
        Desk(client).publish(*TRAINS)
        assert "railexpress_load_factor_ratio" in scrape(server)
        with closing(sqlite3.connect(tmp_path / "ledger", timeout=30)) as connection:
            connection.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE")
            assert "railexpress_load_factor_ratio" not in scrape(server)
            assert client.solve(paper_request()).solution.totals.profit > 0
