"""The runbook's own commands for backup and restore, and what it says of restores and upgrades."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from types import SimpleNamespace

import grpc
import pytest
import sqlalchemy as sa
from runbook import commands, program, shell
from support.scenarios import at, train
from support.servers import postgresql, stored_ledgers
from support.servers.ledgers import Desk, evaluate_database, health, opened, replay_of, shipment
from support.servers.serving import call_error, metric, paper_request, serving, wait_until

from railexpress.bookings.domain.errors import UnavailableError
from railexpress.bookings.store.database import SCHEMA_VERSION
from railexpress_client import CallError, Client

LEDGER = "default"
MOST_ORDERS = 5000
TRAIN = train("T1: A 08:00, B 09:00", capacity_kg=10 * MOST_ORDERS)


@pytest.fixture(scope="module")
def cluster():
    if postgresql.programs() is None:
        pytest.skip("PostgreSQL is not installed")
    with postgresql.running_cluster() as running:
        yield running


@pytest.fixture(params=["SQLite", "PostgreSQL"])
def database(request, tmp_path):
    """An empty one under the runbook's name, and the commands of its section."""
    if request.param == "SQLite":
        program("sqlite3")
        url, run = f"sqlite:///{tmp_path}/ledger.sqlite", partial(shell, folder=tmp_path)
    else:
        cluster = request.getfixturevalue("cluster")
        cluster.sql("DROP DATABASE IF EXISTS railexpress WITH (FORCE)")
        cluster.sql("CREATE DATABASE railexpress")
        url = postgresql.url_of("railexpress", cluster)
        run = partial(shell, folder=tmp_path, PGHOST=str(cluster.folder))
    back_up, restore = (partial(run, script) for script in commands(request.param))
    return SimpleNamespace(url=url, run=run, back_up=back_up, restore=restore)


def book(desk, number):
    return desk.book(orders=[{"shipment": shipment(str(number), "A>B", 1)}], idempotency_key=f"key {number}")


@contextmanager
def booking_meanwhile(desk):
    """Gives the answers so far. Bookings begin before the block, and go on after it."""
    answers, stop = [], threading.Event()

    def keep_booking():
        while not stop.wait(0.002) and len(answers) < MOST_ORDERS:
            answers.append(book(desk, len(answers)))

    def ten_more():
        wanted = len(answers) + 10
        wait_until(lambda: len(answers) >= wanted or work.done(), 120)

    with ThreadPoolExecutor(1) as thread:
        work = thread.submit(keep_booking)
        try:
            ten_more()
            yield answers
            ten_more()
        finally:
            stop.set()
        work.result()


def log_of(desk):
    changes, cursor = [], ""
    while (page := desk.list_changes(cursor=cursor, page_size=1000)).changes:
        changes, cursor = [*changes, *page.changes], page.next_cursor
    return changes


def test_a_backup_among_bookings_undoes_an_upgrade_and_restores_a_whole_ledger(database, tmp_path):
    settings = {"database": database.url, "now": at("05:00")}
    with serving(**settings) as (server, client):
        desk = Desk(client, LEDGER)
        desk.publish(TRAIN, handling_kg_per_min=10**6)
        with booking_meanwhile(desk) as answers:
            answered_before = len(answers)
            database.back_up()
            answered_after = len(answers)
        log = log_of(desk)
        _upgrade_behind(server, desk, database.url)

    [backup] = tmp_path.glob("backup.*")
    whole = backup.read_bytes()
    for length in (0, len(whole) // 2):
        backup.write_bytes(whole[:length])
        database.restore(succeeds=False)
    with pytest.raises(OSError, match="upgrade railexpress"), serving(**settings):
        pass
    backup.write_bytes(whole)
    database.restore()

    with serving(**settings) as (_, client):
        desk = Desk(client, LEDGER)
        restored = desk.everything()
        kept = len(restored)
        assert answered_before <= kept <= answered_after + 1 < len(answers)
        assert restored == [answer.results[0].booking for answer in answers[:kept]]
        assert log_of(desk) == log[:kept]
        stored, evaluation = evaluate_database(database.url, LEDGER)
        assert (len(stored), evaluation.violations) == (kept, [])

        assert [replay_of(book(desk, number)) for number in range(kept)] == answers[:kept]
        assert call_error(desk.order, "other", key="key 0").code == grpc.StatusCode.ALREADY_EXISTS
        assert desk.everything() == restored

        late_cursor = log[-1].cursor
        assert call_error(desk.list_changes, cursor=late_cursor).code == grpc.StatusCode.INVALID_ARGUMENT
        for number in range(kept, len(answers)):
            book(desk, number)
        assert len(desk.everything()) == len(answers)
        assert call_error(desk.list_changes, cursor=late_cursor).code == grpc.StatusCode.INVALID_ARGUMENT


_IN_PLACE = "pg_restore --username railexpress --dbname railexpress --clean --if-exists backup.dump"
each_restore = pytest.mark.parametrize(
    ("database", "script"),
    [
        ("SQLite", None),
        ("SQLite", "mkdir old; mv ledger.sqlite* old; cp backup.sqlite ledger.sqlite"),
        ("SQLite", "sqlite3 -cmd '.timeout 30000' ledger.sqlite '.restore backup.sqlite'"),
        ("PostgreSQL", None),
        # It may lose a deadlock with the server's expiry of networks, as the runbook warns.
        ("PostgreSQL", f"{_IN_PLACE} --single-transaction || {_IN_PLACE} --single-transaction"),
        ("PostgreSQL", _IN_PLACE),
    ],
    ids=["SQLite's runbook", "mv and cp", ".restore", "PostgreSQL's runbook", "--clean at once", "--clean"],
    indirect=["database"],
)


def once_available(call, *arguments, **keywords):
    answers = []

    def answered():
        try:
            answers.append(call(*arguments, **keywords))
        except CallError as error:
            if error.code != grpc.StatusCode.UNAVAILABLE:
                raise
        return answers

    wait_until(answered, 120)
    return answers[0]


@each_restore
def test_a_restore_under_running_replicas_oversells_nothing(database, script):
    """The backup has 900 kg that the replicas remember as cancelled. `late` is asked last."""
    with serving(database=database.url, now=at("05:00")) as (_, client), opened(database.url, LEDGER) as late:
        desk = Desk(client, LEDGER)
        desk.publish(train("T1: A 08:00, B 09:00", capacity_kg=1000), handling_kg_per_min=10**6)
        assert desk.order("kept", "A>B", 900) == "T1 A>B"
        kept_cursor = desk.list_changes().next_cursor
        database.back_up()
        desk.cancel(reference="kept")
        lost_cursor, remembered = desk.list_changes().next_cursor, late.state()
        database.run(script) if script else database.restore()

        assert once_available(desk.order, "large", "A>B", 900) == "full"
        assert once_available(desk.order, "small", "A>B", 100) == "T1 A>B"
        assert once_available(log_of, desk)[-1].booking.reference == "small"
        assert call_error(desk.list_changes, cursor=lost_cursor).code == grpc.StatusCode.INVALID_ARGUMENT
        assert len(desk.list_changes(cursor=kept_cursor).changes) == 1
        with suppress(UnavailableError):
            late.database.check()
        late.database.check()
        assert late.head().position == remembered.position
        assert sorted(each.reference for each in late.contents()[1]) == ["kept", "small"]
    stored, evaluation = evaluate_database(database.url, LEDGER)
    assert (sorted(each.reference for each in stored), evaluation.violations) == (["kept", "small"], [])


@each_restore
def test_a_restored_backup_of_an_older_schema_is_migrated_again(database, script, tmp_path, caplog):
    stored_ledgers._copied(stored_ledgers.restored("ledger_v1", tmp_path), database.url)
    database.back_up()
    with serving(database=database.url, now=at("05:00")) as (_, client):
        desk = Desk(client, LEDGER)
        assert desk.order("lost", "B>C", 10) == "T2 B>C"
        database.run(script) if script else database.restore()
        assert once_available(desk.order, "new", "B>C", 10) == "T2 B>C"
    steps = [f"{verb} the database from schema 1 to {SCHEMA_VERSION}." for verb in ("Migrating", "Migrated")]
    assert [each for each in caplog.messages if each.startswith(("Migrat", "Made"))] == steps * 2


def test_a_file_that_is_moved_away_is_neither_written_nor_made_again(tmp_path):
    file, moved = tmp_path / "ledger.sqlite", tmp_path / "moved"
    with opened(f"sqlite:///{file}", LEDGER) as ledger:

        def write(meanwhile=lambda: None):
            with ledger.database.writing() as connection:
                ledger.log.make_if_new(connection)
                meanwhile()

        before = file.read_bytes()
        for attempt in (lambda: write(lambda: file.rename(moved)), write, ledger.head, ledger.database.check):
            with pytest.raises(UnavailableError):
                attempt()
        assert (moved.read_bytes(), file.exists()) == (before, False)
        for length in (0, len(before) // 2):
            file.write_bytes(before[:length])
            with pytest.raises(UnavailableError):
                ledger.database.check()
            assert file.read_bytes() == before[:length]
        file.write_bytes(before)
        ledger.database.check()
        write()
        assert (ledger.head().position, moved.read_bytes()) == (0, before)


@pytest.mark.parametrize("database", ["PostgreSQL"], indirect=True)
def test_no_transaction_begins_on_tables_that_are_half_restored(database):
    with opened(database.url, LEDGER) as ledger:
        database.back_up()
        database.run(
            "psql --username railexpress --command 'DROP SCHEMA public CASCADE; CREATE SCHEMA public'"
        )
        restore = "pg_restore --username railexpress --dbname railexpress backup.dump --section"
        database.run(f"{restore} pre-data --section data")
        for transaction in (ledger.database.snapshot, ledger.database.writing):
            with pytest.raises(UnavailableError), transaction():
                pass
        with pytest.raises(UnavailableError):
            ledger.database.check()
        with pytest.raises(UnavailableError, match="finish the restore"):
            ledger.database.check()
        database.run(f"{restore} post-data")
        ledger.database.check()
        assert ledger.database.available


def _upgrade_behind(server, desk, url):
    """Marks the schema as a later release would, and holds the running server to what the runbook says."""
    with opened(url, LEDGER) as ledger, ledger.database.writing() as connection:
        connection.execute(sa.text(f"UPDATE alembic_version SET version_num = '{SCHEMA_VERSION + 1}'"))
    wait_until(lambda: health(server.address) == "NOT_SERVING", 120)
    with Client(server.address, retries=0) as impatient:
        refusal = partial(call_error, book, Desk(impatient, desk.ledger), "too late")
        assert refusal().code == grpc.StatusCode.UNAVAILABLE
        wait_until(lambda: "upgrade railexpress" in str(refusal()), 120)
    assert metric(server, "railexpress_database_up") == 0
    assert health(server.address, "") == "SERVING"
    assert desk.client.solve(paper_request()).solution.plan.shipments
