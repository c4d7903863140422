"""The runbook's own commands for backup and restore, and what it says of restores and upgrades."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from types import SimpleNamespace

import grpc
import pytest
import sqlalchemy as sa
from runbook import commands, program, shell
from support.scenarios import at, train
from support.servers import postgresql
from support.servers.ledgers import Desk, evaluate_database, health, opened, shipment
from support.servers.serving import call_error, metric, paper_request, serving, wait_until

from railexpress.bookings.store.database import SCHEMA_VERSION
from railexpress_client import Client

LEDGER = "default"
MOST_ORDERS = 5000
TRAIN = train("T1: A 08:00, B 09:00", capacity_kg=10 * MOST_ORDERS)


@pytest.fixture(params=["SQLite", "PostgreSQL"])
def database(request, tmp_path):
    """An empty one under the runbook's name, and the commands of its section."""

    def described(url, **variables):
        scripts = commands(request.param)
        back_up, restore = (partial(shell, script, tmp_path, **variables) for script in scripts)
        return SimpleNamespace(url=url, back_up=back_up, restore=restore)

    if request.param == "SQLite":
        program("sqlite3")
        yield described(f"sqlite:///{tmp_path}/ledger.sqlite")
        return
    if postgresql.programs() is None:
        pytest.skip("PostgreSQL is not installed")
    with postgresql.running_cluster() as cluster:
        shell("createdb --username railexpress railexpress", tmp_path, PGHOST=str(cluster.folder))
        url = f"postgresql://railexpress@/railexpress?host={cluster.folder}"
        yield described(url, PGHOST=str(cluster.folder))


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

        assert [book(desk, number) for number in range(kept)] == answers[:kept]
        assert call_error(desk.order, "other", key="key 0").code == grpc.StatusCode.ALREADY_EXISTS
        assert desk.everything() == restored

        late_cursor = log[-1].cursor
        assert call_error(desk.list_changes, cursor=late_cursor).code == grpc.StatusCode.INVALID_ARGUMENT
        for number in range(kept, len(answers)):
            book(desk, number)
        assert len(desk.everything()) == len(answers)
        assert not desk.list_changes(cursor=late_cursor).changes


def _upgrade_behind(server, desk, url):
    """Marks the schema as a later release would, and holds the running server to what the runbook says."""
    with opened(url, LEDGER) as ledger, ledger.database.writing() as connection:
        connection.execute(sa.text(f"UPDATE alembic_version SET version_num = '{SCHEMA_VERSION + 1}'"))
    wait_until(lambda: health(server.address) == "NOT_SERVING", 120)
    with Client(server.address, retries=0) as impatient:
        error = call_error(book, Desk(impatient, desk.ledger), "too late")
    assert error.code == grpc.StatusCode.UNAVAILABLE
    assert "upgrade railexpress" in str(error)
    assert metric(server, "railexpress_database_up") == 0
    assert health(server.address, "") == "SERVING"
    assert desk.client.solve(paper_request()).solution.plan.shipments
