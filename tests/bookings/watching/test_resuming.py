"""The client's stream of changes, through restarts, lost replicas and silence; and `ledger watch`."""

import json
import signal
import socket
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest
from grpc import StatusCode
from support.command import COMMAND, railexpress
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


@pytest.fixture
def desk(service):
    desk = Desk(service.client)
    desk.publish("T1: A 08:00, B 09:00")
    return desk


def next_references(watched):
    return next([each.booking.reference for each in page.changes] for page in watched if page.changes)


def replica(service, stack, **settings):
    return stack.enter_context(serving(database=service.url, now=at("05:00"), **settings))[0]


def test_it_goes_on_at_another_replica_and_after_a_restart(service, desk):
    outages, stacks = [], {}
    with ExitStack() as cleanup:
        for _ in range(2):
            stack = cleanup.enter_context(ExitStack())
            stacks[replica(service, stack)] = stack
        client = cleanup.enter_context(Client(f"ipv4:{','.join(each.address for each in stacks)}", retries=0))
        desk.order("before", "A>B", 1)
        request = v1.WatchChangesRequest(ledger=desk.ledger, from_now=True)
        watched = client.watch_changes(request, on_outage=outages.append)
        first, second = sorted(stacks, key=lambda each: -metric(each, "railexpress_watches"))
        stacks[first].close()
        desk.order("while the first is away", "A>B", 1)
        assert next_references(watched) == ["while the first is away"]
        stacks[second].close()
        desk.order("while both are away", "A>B", 1)
        waiting = cleanup.enter_context(ThreadPoolExecutor(1)).submit(next_references, watched)
        cleanup.callback(watched.close)
        wait_until(lambda: len(outages) == 2)
        replica(service, cleanup, listen=first.address)
        assert waiting.result(60) == ["while both are away"]
        assert [each.code for each in outages] == [StatusCode.UNAVAILABLE] * 2
        assert (watched.cursor, request.cursor) == (desk.list_changes().next_cursor, "")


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
    """As the server does with a reader that has paused for a minute."""
    first, wait = [True], stream.ChangeWatch._wait

    def cancel_once(watch, until):
        if first and first.pop():
            watch._call.context.cancel()
        wait(watch, until)

    monkeypatch.setattr(stream.ChangeWatch, "_wait", cancel_once)
    with desk.watch_changes() as watched:
        wait_until(lambda: not first)
        desk.order("one", "A>B", 1)
        assert next_references(watched) == ["one"]


def test_another_thread_closes_the_stream_or_the_client(service, desk):
    with Client(service.server.address) as client, ThreadPoolExecutor(2) as threads:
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


def test_a_timeout_limits_an_outage_and_closing_ends_one(service, desk):
    outage = threading.Event()
    with (
        ExitStack() as stack,
        Client(replica(service, stack).address) as client,
        ThreadPoolExecutor(1) as one,
    ):
        request = v1.WatchChangesRequest(ledger=desk.ledger)
        limited = client.watch_changes(request, timeout=2)
        patient = client.watch_changes(request, on_outage=lambda _: outage.set())
        reading = one.submit(list, patient)
        stack.close()
        assert call_error(list, limited).code == StatusCode.UNAVAILABLE
        assert outage.wait(60)
        assert not reading.done()
        patient.close()
        assert len(reading.result(60)) == 1


def test_a_host_that_never_answers_is_given_up():
    with (
        socket.create_server(("127.0.0.1", 0)) as mute,
        Client(f"127.0.0.1:{mute.getsockname()[1]}") as client,
    ):
        error = call_error(client.watch_changes, v1.WatchChangesRequest(), timeout=0.1)
    assert error.code == StatusCode.UNAVAILABLE


def test_a_function_may_replace_a_revoked_token(service, desk, tmp_path):
    file = tmp_path / "tokens.toml"
    new = add_token(file, "acme", {Right.BOOK})
    kept = file.read_text()
    tokens = [old := add_token(file, "acme", {Right.BOOK})]
    with ExitStack() as stack:
        address = replica(service, stack, tokens=file).address
        renewed, fixed = (
            Desk(stack.enter_context(Client(address, token=token)), desk.ledger).watch_changes()
            for token in (lambda: tokens[-1], old)
        )
        tokens.append(new)
        file.write_text(kept)
        assert call_error(list, fixed).code == StatusCode.UNAUTHENTICATED
        desk.order("one", "A>B", 1, customer="acme")
        assert next_references(renewed) == ["one"]


@pytest.fixture
def command(service, desk):
    if not service.url.startswith("sqlite"):
        pytest.skip("the command is the same on both databases")
    return "ledger", "watch", "--server", service.server.address, "--ledger", desk.ledger


@pytest.mark.parametrize(("flags", "stop"), [([], signal.SIGINT), (["--jsonl"], signal.SIGTERM)])
def test_the_command_prints_each_change_at_once_until_it_is_stopped(desk, command, flags, stop):
    desk.order("before", "A>B", 1)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*COMMAND, *command, *flags], **pipes) as process:
        try:
            assert process.stderr.readline().startswith("note: watching from the cursor")
            desk.order("[b]one", "A>B", 1)
            line = process.stdout.readline()
        finally:
            process.send_signal(stop)
        out, err = process.communicate(timeout=60)
    cursor = desk.list_changes().next_cursor
    assert (process.returncode, out, err) == (0, "", f"note: to go on from here, give --cursor {cursor}\n")
    if flags:
        assert (json.loads(line)["cursor"], json.loads(line)["booking"]["reference"]) == (cursor, "[b]one")
    else:
        assert (
            line == "2024-06-03 05:00 local [b]one booked: A to B, booked, on T1, arrival 2024-06-03 09:00\n"
        )


def test_with_json_the_command_prints_one_object_and_ends(desk, command):
    for reference in "ab":
        desk.order(reference, "A>B", 1)
    listed = desk.list_changes()
    found = railexpress(*command, "--json", "--cursor", listed.changes[0].cursor).json
    assert [each["booking"]["reference"] for each in found["changes"]] == ["b"]
    assert found["next_cursor"] == listed.next_cursor
