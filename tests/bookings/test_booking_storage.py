"""What outlives a server: the schema, stored networks, the clock, and what replicas see of each other."""

import os
import sqlite3
import time
from contextlib import closing
from pathlib import Path

import grpc
import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from support.command import railexpress
from support.scenarios import at
from support.servers.ledgers import Desk, ServerProcess, health, opened, shipment, told
from support.servers.serving import call_error, metric, paper_request, scrape, serving
from support.servers.stored_ledgers import connected

from railexpress.bookings.domain.errors import UnavailableError
from railexpress.bookings.store import networks, tables
from railexpress.bookings.store.database import SCHEMA_VERSION, parse_url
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


def test_a_large_write_holds_up_no_reader_before_its_commit(new_database):
    with opened(new_database(), "") as ledger, ledger.database.writing() as writing:
        writing.execute(tables.networks.insert(), {"id": "large", "used": 0, "source": os.urandom(10**7)})
        with ledger.database.reading() as reading:
            assert reading.execute(sa.select(tables.networks.c.id)).all() == []


def _contents(url):
    if url.startswith("sqlite"):
        return Path(parse_url(url).database).read_bytes()
    found = sa.MetaData()
    with connected(url) as connection:
        found.reflect(connection)
        return {name: connection.execute(table.select()).all() for name, table in found.tables.items()}


def _alembic_table(*versions):
    rows = (f"INSERT INTO alembic_version VALUES ('{each}')" for each in versions)
    return ["CREATE TABLE alembic_version (version_num varchar(32) PRIMARY KEY)", *rows]


_OTHER_BOOKINGS = ["CREATE TABLE bookings (id integer PRIMARY KEY)", "INSERT INTO bookings VALUES (7)"]


@pytest.mark.parametrize(
    ("statements", "named"),
    [
        *((_alembic_table(each), "alembic_version") for each in ("1", "2", SCHEMA_VERSION, "99", "ae1027a6")),
        (_alembic_table(), "alembic_version"),
        (_alembic_table(SCHEMA_VERSION, "1"), "alembic_version"),
        (_alembic_table(SCHEMA_VERSION) + _OTHER_BOOKINGS, "alembic_version, bookings"),
        (_OTHER_BOOKINGS, "bookings"),
        (["CREATE TABLE Epochs (ledger text, position bigint, PRIMARY KEY (ledger, position))"], "epochs"),
        (["CREATE VIEW changes AS SELECT 1 AS one"], "changes"),
    ],
)
def test_another_applications_database_is_refused_and_left_as_it_is(new_database, statements, named):
    url = new_database()
    with connected(url) as connection:
        for statement in ["PRAGMA journal_mode = WAL"] * url.startswith("sqlite") + statements:
            connection.exec_driver_sql(statement)
    before = _contents(url)
    message = rf"another application's.*\({named}\); give railexpress a database of its own"
    with pytest.raises(OSError, match=message), serving(database=url):
        pass
    assert _contents(url) == before


def test_tables_with_other_names_may_share_the_database(new_database):
    url = new_database()
    with connected(url) as connection:
        connection.exec_driver_sql("CREATE TABLE notes AS SELECT 7 AS note")
    with opened(url, "") as ledger, ledger.database.reading() as connection:
        assert connection.scalar(sa.text("SELECT note FROM notes")) == 7


def test_a_database_whose_encoding_lacks_characters_is_refused(cluster):
    url = cluster.new_database("ENCODING LATIN1 TEMPLATE template0")
    with pytest.raises(OSError, match=r"encoding is LATIN1.*createdb --encoding UTF8"), serving(database=url):
        pass
    assert _contents(url) == {}


@pytest.mark.parametrize("encoding", ["SQL_ASCII", "UTF8"])
def test_any_name_is_stored_whatever_the_clients_encoding(cluster, encoding, monkeypatch):
    url = cluster.new_database(f"ENCODING {encoding} TEMPLATE template0")
    if encoding == "UTF8":
        monkeypatch.setenv("PGCLIENTENCODING", "LATIN1")
    with serving(database=url, now=at("05:00")) as (_, client):
        desk = Desk(client, "账本")
        desk.publish(*TRAINS)
        assert desk.order("货 é 🚆", "A>B", customer="港务", key="钥") == "T1 A>B"
        assert [(each.customer, each.reference) for each in desk.everything()] == [("港务", "货 é 🚆")]


def test_only_the_making_of_a_database_is_logged_and_with_its_name(new_database, caplog):
    url = new_database()
    for _ in range(2):
        with opened(url, ""):
            [message] = caplog.messages
    assert message.startswith("Made a new, empty database")
    assert parse_url(url).database in message


def test_a_database_whose_tables_are_gone_is_not_made_again(new_database):
    url = new_database()
    with opened(url, "") as ledger:
        with connected(url) as connection:
            tables.metadata.drop_all(connection)
            connection.exec_driver_sql("DROP TABLE alembic_version")
        before = _contents(url)
        for _ in range(2):
            with pytest.raises(UnavailableError) as caught:
                ledger.database.check()
    assert "its tables are gone" in str(caught.value.__cause__)
    assert _contents(url) == before


@pytest.mark.parametrize(
    ("rest", "host", "port"),
    [
        ("h1:5432,h2:5433/db", "h1,h2", "5432,5433"),
        ("h1,h2:5433/db", "h1,h2", ",5433"),
        ("[::1]:5432,[::2]/db", "::1,::2", "5432,"),
        ("%2Frun%2Fa,%2Frun%2Fb/db?port=7", "/run/a,/run/b", "7,7"),
        ("/db?host=h1,h2&port=7", "h1,h2", "7,7"),
        ("/db?host=h1,h2&port=7,8", "h1,h2", "7,8"),
        ("/db?host=h1:7&host=h2:8", "h1,h2", "7,8"),
        ("/db?host=h1&host=h2&port=7&port=8", "h1,h2", "7,8"),
        ("h:7/db?host=/run/a:b", "/run/a:b", "7"),
        ("h:7/db?port=8", "h", "8"),
        ("/db?host=::1", "::1", None),
        ("/db", None, None),
    ],
)
def test_a_url_may_list_its_hosts_in_each_usual_form(rest, host, port):
    url = parse_url(f"postgresql://me:a,b:%40@{rest}")
    _, given = url.get_dialect()().create_connect_args(url)
    wanted = {"user": "me", "password": "a,b:@", "dbname": "db", "host": host, "port": port}
    assert {key: given.get(key) for key in wanted} == wanted


@pytest.mark.parametrize(
    "rest", ["me:secret/db", "me:secret@h1:x,h2/db", "me:secret@/db?host=a,b,c&port=1,2"]
)
def test_a_url_with_wrong_ports_is_refused_without_its_password(rest):
    error = railexpress("serve", "--database", f"postgresql://{rest}", status=2).err
    assert "ports" in error
    assert "secret" not in error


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
