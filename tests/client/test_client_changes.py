"""The client's stream of changes, through restarts and silence, and the command `ledger watch`."""

import json
import signal
import socket
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import pytest
from grpc import StatusCode
from support.command import COMMAND
from support.scenarios import at
from support.servers.ledgers import Desk
from support.servers.serving import call_error, metric, serving, wait_until

from railexpress.server.auth.rights import Right
from railexpress.server.auth.tokens import add_token
from railexpress.server.bookings.watching import stream
from railexpress_client import Client, changes, v1

OFTEN = {"nanos": 10**8}


@pytest.fixture(autouse=True)
def quick_checks(monkeypatch):
    monkeypatch.setattr(stream, "_CHECK_EVERY_S", 0.02)


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    folder = tmp_path_factory.mktemp("changes")
    url, file = f"sqlite:///{folder / 'ledger.sqlite'}", folder / "tokens.toml"
    token = add_token(file, "local", set(Right))
    with (
        serving(database=url, now=at("05:00"), tokens=file) as (server, _),
        Client(server.address, token=token) as client,
    ):
        yield SimpleNamespace(server=server, client=client, url=url, file=file, token=token)


@pytest.fixture
def desk(service):
    desk = Desk(service.client)
    desk.publish("T1: A 08:00, B 09:00")
    return desk


def next_references(watched):
    return next([each.booking.reference for each in page.changes] for page in watched if page.changes)


def test_it_outlasts_a_restart_unless_it_has_a_timeout_or_is_closed(service, desk):
    settings, outages = {"database": service.url, "now": at("05:00")}, []
    request = v1.WatchChangesRequest(ledger=desk.ledger, from_now=True)
    desk.order("before", "A>B", 1)
    with ThreadPoolExecutor(2) as threads, ExitStack() as cleanup:
        with serving(**settings) as (server, _):
            client = cleanup.enter_context(Client(server.address, retries=0))
            patient, closed = (client.watch_changes(request, on_outage=outages.append) for _ in range(2))
            limited = client.watch_changes(request, timeout=2)
            waiting, reading = threads.submit(next_references, patient), threads.submit(list, closed)
        desk.order("meanwhile", "A>B", 1)
        assert call_error(list, limited).code == StatusCode.UNAVAILABLE
        closed.close()
        assert len(reading.result(60)) == 1
        cleanup.enter_context(serving(listen=server.address, **settings))
        assert waiting.result(60) == ["meanwhile"]
    assert [each.code for each in outages] == [StatusCode.UNAVAILABLE] * 2
    assert (patient.cursor, request.cursor) == (desk.list_changes().next_cursor, "")


def test_it_outlasts_a_database_that_is_away(service, desk):
    file, outages = Path(service.url.removeprefix("sqlite:///")), []
    request = v1.WatchChangesRequest(ledger=desk.ledger)
    with (
        ThreadPoolExecutor(1) as one,
        desk.client.watch_changes(request, on_outage=outages.append) as watched,
    ):
        waiting = one.submit(next_references, watched)
        moved = file.rename(file.with_suffix(".away"))
        try:
            wait_until(lambda: outages)
        finally:
            moved.rename(file)
        desk.order("one", "A>B", 1, key="one")
        assert waiting.result(60) == ["one"]
    assert outages[0].code == StatusCode.UNAVAILABLE


def test_it_notices_a_connection_that_stays_open_and_silent(desk, monkeypatch):
    monkeypatch.setattr(changes, "_GRACE_S", 0.3)
    stuck, released, outages = [True], threading.Event(), []
    wait = stream.ChangeWatch._wait
    monkeypatch.setattr(
        stream.ChangeWatch, "_wait", lambda *given: released.wait() if stuck and stuck.pop() else wait(*given)
    )
    request = v1.WatchChangesRequest(ledger=desk.ledger, heartbeat_interval=OFTEN)
    try:
        with desk.client.watch_changes(request, on_outage=outages.append) as watched:
            wait_until(lambda: not stuck)
            desk.order("one", "A>B", 1)
            assert next_references(watched) == ["one"]
    finally:
        released.set()
    assert outages[0].message == "the server has sent no message in time"


def test_it_goes_on_after_the_server_has_cancelled_it(desk, monkeypatch):
    """As a server does with a reader that has paused for a minute, and with a new call while it stops."""
    cancels, check = [True, True], stream.ChangeWatch._check

    def cancel_twice(watch):
        if cancels and cancels.pop():
            watch._call.context.cancel()
        check(watch)

    with desk.watch_changes() as watched:
        monkeypatch.setattr(stream.ChangeWatch, "_check", cancel_twice)
        desk.order("one", "A>B", 1)
        assert next_references(watched) == ["one"]
        desk.order("two", "A>B", 1)
        assert (next_references(watched), cancels) == (["two"], [])


def test_another_thread_closes_the_stream_or_the_client(service, desk):
    with Client(service.server.address, token=service.token) as client, ThreadPoolExecutor(2) as threads:
        closed, abandoned = (Desk(client, desk.ledger).watch_changes() for _ in range(2))
        next(closed), next(abandoned)
        reading, failing = threads.submit(list, closed), threads.submit(call_error, list, abandoned)
        closed.close()
        assert reading.result(60) == []
        client.close()
        assert failing.result(60).code == StatusCode.CANCELLED
    wait_until(lambda: not metric(service.server, "railexpress_watches"))


def test_what_no_new_connection_mends_is_raised(desk):
    assert call_error(desk.watch_changes, cursor="999").faults[0].field == "cursor"
    watched = desk.watch_changes()
    desk.delete_ledger()
    assert [call_error(list, watched).code for _ in range(2)] == [StatusCode.NOT_FOUND] * 2


def test_a_host_that_never_answers_is_given_up():
    with (
        socket.create_server(("127.0.0.1", 0)) as mute,
        Client(f"127.0.0.1:{mute.getsockname()[1]}") as client,
    ):
        error = call_error(client.watch_changes, v1.WatchChangesRequest(), timeout=0.1)
    assert error.code == StatusCode.UNAVAILABLE


def test_a_function_may_replace_a_revoked_token(service, desk):
    kept = service.file.read_text()
    tokens = [old := add_token(service.file, "acme", {Right.BOOK})]
    wait_until(lambda: service.server._tokens.find(old))
    with ExitStack() as stack:
        renewed, fixed = (
            Desk(
                stack.enter_context(Client(service.server.address, token=token)), desk.ledger
            ).watch_changes()
            for token in (lambda: tokens[-1], old)
        )
        tokens.append(service.token)
        service.file.write_text(kept)
        assert call_error(list, fixed).code == StatusCode.UNAUTHENTICATED
        desk.order("one", "A>B", 1, customer="acme")
        assert next_references(renewed) == ["one"]


@pytest.fixture
def command(service, desk, monkeypatch):
    monkeypatch.setenv("RAILEXPRESS_TOKEN", service.token)
    return "ledger", "watch", "--server", service.server.address, "--ledger", desk.ledger


@pytest.mark.parametrize("flags", [[], ["--jsonl"]])
def test_the_command_prints_each_change_at_once_and_ends_with_its_cursor(
    service, desk, command, flags, monkeypatch
):
    """The first is ended by revoking its token, and the second by SIGTERM."""
    kept = service.file.read_text()
    if not flags:
        monkeypatch.setenv("RAILEXPRESS_TOKEN", token := add_token(service.file, "local", {Right.BOOK}))
        wait_until(lambda: service.server._tokens.find(token))
    desk.order("before", "A>B", 1)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*COMMAND, *command, *flags], **pipes) as process:
        try:
            assert process.stderr.readline().startswith("note: watching from the cursor")
            desk.order("[b]one", "A>B", 1)
            line = process.stdout.readline()
        finally:
            service.file.write_text(kept)
            if flags:
                process.send_signal(signal.SIGTERM)
        out, err = process.communicate(timeout=60)
    cursor = desk.list_changes().next_cursor
    note, *errors = err.splitlines()
    assert (out, note) == ("", f"note: to go on from here, give --cursor {cursor}")
    assert (process.returncode, len(errors)) == ((0, 0) if flags else (3, 1))
    if flags:
        assert (json.loads(line)["cursor"], json.loads(line)["booking"]["reference"]) == (cursor, "[b]one")
    else:
        assert (
            line == "2024-06-03 05:00 local [b]one booked: A to B, booked, on T1, arrival 2024-06-03 09:00\n"
        )


def test_with_json_the_command_prints_one_object_and_ends(desk, command, in_process):
    for reference in "ab":
        desk.order(reference, "A>B", 1)
    listed = desk.list_changes()
    found = in_process(*command, "--json", "--cursor", listed.changes[0].cursor).json
    assert [each["booking"]["reference"] for each in found["changes"]] == ["b"]
    assert found["next_cursor"] == listed.next_cursor
