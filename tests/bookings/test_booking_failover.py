"""Running replicas on a real PostgreSQL, through promotions, switchovers, lost connections and PgBouncer."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from types import SimpleNamespace
from urllib.parse import quote

import grpc
import pytest
import sqlalchemy as sa
from support.scenarios import at, train
from support.servers import postgresql
from support.servers.ledgers import Desk, evaluate_database, health, opened, outcome, shipment
from support.servers.postgresql import url_of
from support.servers.serving import call_error, serving, wait_until

from railexpress.bookings.domain.errors import UnavailableError
from railexpress.bookings.store import tables
from railexpress_client import CallError

LEDGER = "default"
TRAIN = train("T1: A 08:00, B 09:00", capacity_kg=1000)
BOOKED = "T1 A>B"


@pytest.fixture
def pair(cluster):
    """A primary with an empty database, and its standby. It takes `cluster` to be skipped along with it."""
    with postgresql.running_cluster() as primary:
        name = primary.create_database()
        with postgresql.running_cluster(primary=primary) as standby:
            yield SimpleNamespace(primary=primary, standby=standby, name=name)


@contextmanager
def replica(url):
    with serving(database=url, now=at("05:00")) as (server, client):
        desk = Desk(client, LEDGER)
        desk.health = lambda: health(server.address)
        yield desk


def recovered(*desks):
    """Waits for a write to pass, since a health status may be from before the fault."""

    def writes(desk):
        try:
            return desk.disrupt("T1", delay=1, dry_run=True) is not None
        except CallError as error:
            if error.code != grpc.StatusCode.UNAVAILABLE:
                raise
        return False

    wait_until(lambda: all(writes(each) and each.health() == "SERVING" for each in desks), 120)


def stored_kg(url):
    bookings, evaluation = evaluate_database(url, LEDGER)
    assert evaluation.violations == []
    return {each.reference: each.terms.weight_kg for each in bookings}


def references(page):
    return [each.booking.reference for each in page.changes]


@pytest.mark.parametrize("more", [0, 2], ids=["to the same length", "to a greater length"])
def test_a_promotion_that_loses_commits_oversells_nothing(pair, more):
    """`late` is not asked, and no thread keeps it up to date, until the log has grown again."""
    url = url_of(pair.name, pair.primary, pair.standby)
    with replica(url) as one, replica(url) as other, opened(url, LEDGER) as late:
        one.publish(TRAIN, handling_kg_per_min=10**6)
        assert one.order("kept", "A>B", 10, key="kept") == BOOKED
        kept_cursor = one.list_changes().next_cursor
        pair.standby.catch_up_with(pair.primary)
        pair.standby.stop()

        assert one.order("lost", "A>B", 95, key="lost") == BOOKED
        lost_cursor, remembered = other.list_changes().next_cursor, late.state()
        pair.primary.crash()
        pair.standby.start()
        pair.standby.promote()
        recovered(one, other)

        def assert_refused():
            for desk in (one, other):
                error = call_error(desk.list_changes, cursor=lost_cursor)
                assert (error.code, "failover" in str(error)) == (grpc.StatusCode.INVALID_ARGUMENT, True)

        assert_refused()
        assert other.order("first", "A>B", 900) == BOOKED
        small = [f"small {number}" for number in range(more)]
        assert [one.order(name, "A>B", 1) for name in small] == [BOOKED] * more
        assert late.head().position == remembered.position + more
        assert sorted(each.reference for each in late.contents()[1]) == ["first", "kept", *small]
        assert one.order("second", "A>B", 900) == "full"

        assert_refused()
        assert references(one.list_changes(cursor=kept_cursor)) == ["first", *small]
        repeats = [
            one.book(orders=[{"shipment": shipment(name, "A>B", kg)}], idempotency_key=name)
            for name, kg in (("kept", 10), ("lost", 95))
        ]
        assert [(each.replayed, outcome(each.results[0])) for each in repeats] == [
            (True, BOOKED),
            (False, "full"),
        ]
    assert stored_kg(url) == {"kept": 10, "first": 900} | dict.fromkeys(small, 1)


@pytest.mark.parametrize("pooled", [False, True], ids=["direct", "a pooler for each server"])
def test_replicas_follow_a_switchover_and_serve_nothing_from_a_standby(pair, pooled, request, caplog):
    with ExitStack() as stack:
        hosts = [pair.standby, pair.primary]
        if pooled:
            hosts = [stack.enter_context(request.getfixturevalue("running_pooler")(each)) for each in hosts]
        listed = ",".join(f"{quote(str(each.folder), safe='')}:5432" for each in hosts)
        url = f"postgresql://railexpress@{listed}/{pair.name}"
        desk = stack.enter_context(replica(url))
        desk.publish(TRAIN, handling_kg_per_min=10**6)
        assert desk.order("before", "A>B", 900) == BOOKED
        cursor = desk.list_changes().next_cursor
        pair.standby.catch_up_with(pair.primary)

        pair.primary.stop()
        pair.primary.follow(pair.standby)
        pair.primary.start()
        wait_until(lambda: desk.health() == "NOT_SERVING", 120)
        both = [f"{each.folder}:5432: the server is a standby" for each in hosts]
        wait_until(lambda: all(cause in caplog.text for cause in both), 120)
        for call in (lambda: desk.offers("A>B"), lambda: desk.find("before"), lambda: desk.order("x", "A>B")):
            assert call_error(call).code == grpc.StatusCode.UNAVAILABLE

        pair.standby.promote()
        recovered(desk)
        assert [desk.order("after", "A>B", kg) for kg in (101, 100)] == ["full", BOOKED]
        assert references(desk.list_changes(cursor=cursor)) == ["after"]
    assert stored_kg(url_of(pair.name, pair.standby)) == {"before": 900, "after": 100}


def test_open_connections_leave_a_server_that_turns_read_only_or_loses_its_name(pair, tmp_path, monkeypatch):
    monkeypatch.setattr("railexpress.bookings.store.postgresql._FOLLOW_EVERY_S", 0)
    name = SimpleNamespace(folder=tmp_path / "db")
    name.folder.symlink_to(pair.primary.folder)
    with opened(url_of(pair.name, name, pair.primary), LEDGER) as ledger:
        database = ledger.database

        def servers():
            """Those that three connections of the pool lead to after a check, if that passes."""
            with suppress(UnavailableError), ExitStack() as stack:
                database.check()
                connections = [stack.enter_context(database.reading()) for _ in range(3)]
                return {each.scalar(sa.text("SHOW unix_socket_directories")) for each in connections}

        assert servers() == {str(pair.primary.folder)}
        pair.standby.catch_up_with(pair.primary)
        pair.standby.promote()
        name.folder.unlink()
        name.folder.symlink_to(pair.standby.folder)
        wait_until(lambda: servers() == {str(pair.standby.folder)}, 120)

        pair.standby.sql("ALTER SYSTEM SET default_transaction_read_only = on")
        pair.standby.sql("SELECT pg_reload_conf()")
        wait_until(lambda: servers() == {str(pair.primary.folder)}, 120)


def test_a_pooler_that_passes_a_transaction_to_a_standby_gets_no_answer_from_it(pair, running_pooler):
    with running_pooler(pair.primary) as pooler, opened(url_of(pair.name, pooler), LEDGER) as ledger:
        pair.primary.stop()
        pair.primary.follow(pair.standby)
        pair.primary.start()
        for transaction in (ledger.database.snapshot, ledger.database.writing):
            with pytest.raises(UnavailableError) as caught, transaction():
                pass
            assert "standby" in str(caught.value.__cause__)


def test_a_call_does_not_fail_on_a_connection_that_was_closed_while_idle(cluster):
    name = cluster.create_database()
    with opened(url_of(name, cluster), LEDGER) as ledger:
        for use in (ledger.database.reading, ledger.database.snapshot, ledger.database.writing):
            assert cluster.sql(
                f"SELECT bool_and(pg_terminate_backend(pid, 60000)) IS NOT NULL "
                f"FROM pg_stat_activity WHERE datname = '{name}'"
            )
            with use() as connection:
                assert connection.execute(tables.ledgers.select()).all() == []
        assert ledger.database.available


def test_replicas_book_side_by_side_through_a_pooler(cluster, running_pooler):
    name = cluster.create_database()
    with (
        running_pooler(cluster) as pooler,
        replica(url_of(name, pooler)) as one,
        replica(url_of(name, pooler)) as other,
        ThreadPoolExecutor(8) as clients,
    ):
        one.publish(TRAIN, handling_kg_per_min=10**6)

        def order(number):
            return (one, other)[number % 2].order(str(number), "A>B", 20, key=str(number))

        assert sorted(clients.map(order, range(60))) == [BOOKED] * 50 + ["full"] * 10
    assert sum(stored_kg(url_of(name, cluster)).values()) == 1000


def test_a_write_has_its_settings_and_leaves_none_to_a_poolers_other_clients(cluster, running_pooler):
    name = cluster.create_database()
    cluster.sql(f"ALTER DATABASE {name} SET synchronous_commit = off")
    names = "lock_timeout", "idle_in_transaction_session_timeout", "synchronous_commit"
    settings = "SELECT ARRAY[" + ", ".join(f"current_setting('{each}')" for each in names) + "]"
    with running_pooler(cluster, sessions=1) as pooler, opened(url_of(name, pooler), LEDGER) as ledger:
        for _ in range(8):
            with ledger.database.writing() as connection:
                assert connection.scalar(sa.text(settings)) == ["30s", "10min", "on"]
            assert pooler.sql(settings, name) == ["0", "0", "off"]
            assert pooler.sql("SELECT count(*) FROM pg_prepared_statements", name) == 0
            pooler.sql("DISCARD ALL", name)
