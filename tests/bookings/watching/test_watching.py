"""WatchChanges on two replicas: what a stream gives, and what ends it."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace

import grpc
import pytest
from support.scenarios import at
from support.servers.ledgers import Desk, shipment
from support.servers.serving import call_error, metric, scrape, serving, wait_until
from support.servers.snapshots import snapshot
from support.servers.stored_ledgers import connected

from railexpress.bookings import queries
from railexpress.bookings.store import tables
from railexpress.server.auth.rights import Right
from railexpress.server.auth.tokens import add_token
from railexpress.server.bookings.watching import stream, wakeups
from railexpress_client import Client, v1

Code = grpc.StatusCode
TRAINS = ("T1: A 08:00, B 09:00", "T2: A 10:00, B 11:00")
RARELY, OFTEN = {"seconds": 60}, {"nanos": 10**8}
"""Heartbeat intervals. The first is longer than any call here lasts, so only a wake-up brings a message."""
on_one_database = pytest.mark.parametrize("new_database", ["sqlite"], indirect=True)
"""For the rules in which the database has no part."""


@pytest.fixture(autouse=True)
def quick_checks(monkeypatch):
    monkeypatch.setattr(stream, "_CHECK_EVERY_S", 0.02)
    monkeypatch.setattr(wakeups, "_POLL_S", 0.02)


@pytest.fixture(scope="module")
def replica(service, tmp_path_factory):
    """A second server on the database of `service`, with tokens."""
    file = tmp_path_factory.mktemp("tokens") / "tokens.toml"
    holders = {"railway": set(Right), "acme": {Right.BOOK}, "globex": {Right.BOOK}}
    tokens = {name: add_token(file, name, rights) for name, rights in holders.items()}
    with serving(database=service.url, now=at("05:00"), tokens=file) as (server, _):
        yield SimpleNamespace(server=server, file=file, tokens=tokens)


@pytest.fixture
def desk(service):
    desk = Desk(service.client)
    desk.publish(*TRAINS, days=4)
    return desk


@contextmanager
def calling(server, desk, token=None, options=(), **fields):
    """The call itself, which nothing resumes."""
    request = v1.WatchChangesRequest(ledger=desk.ledger, **{"heartbeat_interval": RARELY} | fields)
    with grpc.insecure_channel(server.address, [("grpc.enable_http_proxy", 0), *options]) as channel:
        metadata = [("authorization", f"Bearer {token}")] if token else []
        yield v1.BookingsStub(channel).WatchChanges(request, metadata=metadata, timeout=50)


@pytest.fixture
def watch(replica, desk):
    """Opens a call on the other replica."""
    with ExitStack() as stack:
        yield lambda holder="railway", **fields: stack.enter_context(
            calling(replica.server, desk, replica.tokens[holder], **fields)
        )
    wait_until(lambda: not metric(replica.server, "railexpress_watches"))


def references(message):
    return [each.booking.reference for each in message.changes]


def take(call, count):
    changes = []
    while len(changes) < count:
        changes += next(call).changes
    return changes


def ending(call):
    with pytest.raises(grpc.RpcError) as caught:
        list(call)
    return caught.value.code(), caught.value.details()


def book_many(desk, count, prefix="", **fields):
    orders = [{"shipment": shipment(f"{prefix}{number}", "A>B", 0.1)} for number in range(count)]
    assert all(each.HasField("booking") for each in desk.book(orders=orders, **fields).results)


def test_it_starts_at_the_start_at_a_cursor_or_now(desk, watch):
    book_many(desk, 4)
    listed = desk.list_changes()
    paged = watch(page_size=2)
    assert [(references(each := next(paged)), each.caught_up) for _ in range(3)] == [
        (["0", "1"], False),
        (["2", "3"], False),
        ([], True),
    ]
    assert each.next_cursor == listed.next_cursor
    resumed, new = watch(cursor=listed.changes[1].cursor, from_now=True), watch(from_now=True)
    assert list(next(resumed).changes) == listed.changes[2:]
    first = next(new)
    assert (references(first), first.caught_up) == ([], True)
    desk.order("later", "A>B", 1)
    assert [references(next(call)) for call in (paged, resumed, new)] == [["later"]] * 3
    assert references(desk.list_changes(cursor=first.next_cursor)) == ["later"]


def test_writes_on_both_replicas_arrive_in_order_and_once(service, replica, desk, watch):
    def write(each, name):
        for number in range(10):
            each.order(f"{name}{number}", "A>B", 1, customer=name)
            each.cancel(reference=f"{name}{number}", customer=name)

    with (
        Client(replica.server.address, token=replica.tokens["railway"]) as client,
        calling(service.server, desk, page_size=3) as near,
        ThreadPoolExecutor(2) as threads,
    ):
        far, own, filtered = watch(), watch("acme"), watch(customer="globex")
        writing = [
            threads.submit(write, *each) for each in ((desk, "acme"), (Desk(client, desk.ledger), "globex"))
        ]
        seen = [take(near, 40), take(far, 40), take(own, 20), take(filtered, 20)]
        assert [each.result() for each in writing] == [None, None]
        assert seen[0] == seen[1] == list(desk.list_changes().changes)
        assert seen[3] == list(desk.list_changes(customer="globex").changes)
    with Client(replica.server.address, token=replica.tokens["acme"]) as client:
        assert seen[2] == list(Desk(client, desk.ledger).list_changes().changes)


@on_one_database
def test_a_write_on_this_replica_does_not_wait_for_the_poll(service, desk, monkeypatch):
    monkeypatch.setattr(wakeups, "_POLL_S", 600)
    with calling(service.server, desk) as call:
        next(call)
        for reference in "abc":
            desk.order(reference, "A>B", 1)
            assert references(next(call)) == [reference]
    monkeypatch.setattr(wakeups, "_POLL_S", 0.02)
    desk.order("ends the long wait", "A>B", 1)


def test_only_the_streams_that_a_write_concerns_read_the_log(desk, watch, monkeypatch):
    idle, busy = [watch("globex") for _ in range(3)], watch("acme")
    for call in (*idle, busy):
        next(call)
    desk.order("first", "A>B", 1, customer="globex")  # The first poll of a ledger wakes everyone.
    for call in idle:
        next(call)
    readers, list_changes = [], queries.list_changes
    monkeypatch.setattr(
        queries,
        "list_changes",
        lambda *a, customer: readers.append(customer) or list_changes(*a, customer=customer),
    )
    for number in range(10):
        desk.order(str(number), "A>B", 1, customer="acme")
        take(busy, 1)
    assert readers.count("acme") >= 10
    assert readers.count("globex") <= len(idle)
    assert sum(each.name == "wakeups" for each in threading.enumerate()) <= 2


@on_one_database
def test_heartbeats_repeat_the_cursor(desk, watch):
    desk.order("one", "A>B", 1)
    call = watch(heartbeat_interval=OFTEN)
    first, *beats = (next(call) for _ in range(3))
    del first.changes[:]
    assert beats == [first, first]


def test_an_operator_is_told_of_what_changes_no_booking(service, desk, watch):
    operator, customer = watch(), watch("acme")
    revisions = [next(operator).ledger_revision]
    assert next(customer).ledger_revision == ""
    for change in (
        lambda: desk.disrupt("T2", delay=5),
        lambda: desk.apply_trip_updates(feed_message=snapshot("T1: A +10")),
        lambda: desk.go_to("05:30"),
        lambda: desk.set_policy(max_held_kg=5),
        lambda: desk.publish(*TRAINS, days=5),
    ):
        change()
        message = next(operator)
        assert not message.changes
        revisions.append(message.ledger_revision)
    assert len(set(revisions)) == 6
    desk.order("one", "A>B", 1, customer="acme")
    assert next(operator).ledger_revision == revisions[-1]
    assert references(next(customer)) == ["one"]
    with calling(service.server, desk) as call:
        assert next(call).ledger_revision == revisions[-1]


@on_one_database
@pytest.mark.parametrize(
    ("holder", "fields", "code", "text"),
    [
        (
            "railway",
            {"cursor": "nonsense"},
            Code.INVALID_ARGUMENT,
            "cursor: is not one that this service gave",
        ),
        ("railway", {"cursor": "999"}, Code.INVALID_ARGUMENT, "cursor: is not in the ledger's log"),
        ("railway", {"page_size": -1}, Code.INVALID_ARGUMENT, "page_size: is negative"),
        (
            "railway",
            {"heartbeat_interval": {}},
            Code.INVALID_ARGUMENT,
            "heartbeat_interval: must be from 0.1",
        ),
        ("railway", {"heartbeat_interval": {"seconds": 61}}, Code.INVALID_ARGUMENT, "to 60 seconds"),
        ("acme", {"customer": "globex"}, Code.PERMISSION_DENIED, "naming another customer"),
    ],
)
def test_a_bad_request_is_refused(watch, holder, fields, code, text):
    found, message = ending(watch(holder, **fields))
    assert found == code
    assert text in message


@pytest.mark.parametrize("made_anew", [False, True])
def test_it_ends_when_the_ledger_is_deleted(desk, watch, made_anew):
    call = watch()
    next(call)
    desk.delete_ledger()
    if made_anew:
        desk.publish(*TRAINS)
        desk.order("of another ledger", "A>B", 1)
    with pytest.raises(grpc.RpcError) as caught:
        next(call)
    assert caught.value.code() == Code.NOT_FOUND


def test_it_ends_when_the_log_is_rewound_past_its_cursor(service, desk, watch):
    ledgers = tables.ledgers
    with connected(service.url) as connection:
        head = connection.execute(ledgers.select().where(ledgers.c.name == desk.ledger)).one()
    desk.order("lost", "A>B", 1, customer="globex")
    passed, untouched = watch(), watch("acme")
    assert [references(next(call)) for call in (passed, untouched)] == [["lost"], []]
    with connected(service.url) as connection:
        connection.execute(ledgers.update().where(ledgers.c.name == desk.ledger).values(head._asdict()))
        for table in (tables.changes, tables.bookings, tables.epochs):
            connection.execute(
                table.delete().where(table.c.ledger == desk.ledger, table.c.position > head.position)
            )
    code, message = ending(passed)
    assert (code, "a restore or a failover" in message) == (Code.INVALID_ARGUMENT, True)
    desk.order("after", "A>B", 1, customer="acme")
    assert references(next(untouched)) == ["after"]


SMALL_WINDOW = (("grpc.http2.bdp_probe", 0), ("grpc.http2.lookahead_bytes", 1024))


def stopped_reader(server, desk, stack, token=None):
    """A call whose server waits to send, since nobody reads it."""
    book_many(desk, 60, "x" * 200)
    call = stack.enter_context(calling(server, desk, token, SMALL_WINDOW, page_size=10))
    assert len(next(call).changes) == 10
    return call


def test_a_stopped_reader_holds_up_no_one_and_is_told_of_a_purge_that_passes_it(replica, desk, watch):
    with ExitStack() as stack:
        stopped = stopped_reader(replica.server, desk, stack, replica.tokens["railway"])
        current = watch(from_now=True)
        next(current)
        desk.go_to("53:00")
        assert desk.purge_ledger(before="2024-06-04", exported=60).bookings == 60
        desk.order("later", "A>B", 1, ready="54:00")
        assert [each.booking.reference for each in take(current, 1)] == ["later"]
        code, message = ending(stopped)
    assert (code, "purged" in message) == (Code.INVALID_ARGUMENT, True)
    assert references(next(watch())) == ["later"]


@on_one_database
def test_a_drain_waits_for_no_stream_and_the_client_goes_on_at_another_replica(service, desk):
    with ExitStack() as stack:
        server, _ = stack.enter_context(serving(database=service.url, now=at("05:00"), drain_seconds=600))
        stopped = stopped_reader(server, desk, stack)
        idle = stack.enter_context(calling(server, desk, from_now=True))
        next(idle)
        client = stack.enter_context(Client(f"ipv4:{server.address},{service.server.address}", retries=0))
        while metric(server, "railexpress_watches") < 3:  # The client takes the replicas in turn.
            resumed = Desk(client, desk.ledger).watch_changes(from_now=True)
            if metric(server, "railexpress_watches") < 3:
                resumed.close()
        server.drain(lambda: False)
        desk.order("meanwhile", "A>B", 1)
        assert [each.booking.reference for each in take(resumed, 1)] == ["meanwhile"]
        assert ending(idle) == ending(stopped) == (Code.UNAVAILABLE, "the server is shutting down")


@on_one_database
def test_it_heeds_the_token_file(replica, desk):
    cases = {
        "revoked": ("book", None, Code.UNAUTHENTICATED),
        "without the right": ("book", ("without the right", "plan"), Code.PERMISSION_DENIED),
        "no longer an operator": ("operate", ("no longer an operator", "book"), Code.PERMISSION_DENIED),
        "of another customer": ("book", ("globex", "book"), Code.PERMISSION_DENIED),
        "promoted": ("book", ("promoted", "operate"), None),
    }
    kept = replica.file.read_text()
    tokens = {name: add_token(replica.file, name, {Right(case[0])}) for name, case in cases.items()}
    with ExitStack() as stack:
        client = stack.enter_context(Client(replica.server.address, token=tokens["promoted"]))
        wait_until(lambda: replica.server._tokens.find(tokens["promoted"]))
        calls = {name: stack.enter_context(calling(replica.server, desk, tokens[name])) for name in cases}
        for call in calls.values():
            next(call)
        entries = replica.file.read_text().removeprefix(kept).split("[[tokens]]")[1:]
        for entry, (name, (right, new, _)) in zip(entries, cases.items(), strict=True):
            if new:
                kept += "[[tokens]]" + entry.replace(name, new[0]).replace(f'["{right}"]', f'["{new[1]}"]')
        replica.file.write_text(kept)
        for name, (*_, code) in cases.items():
            assert code is None or ending(calls[name])[0] == code, name
        Desk(client, desk.ledger).disrupt("T2", delay=1)
        desk.order("own", "A>B", 1, customer="promoted")
        assert references(next(calls["promoted"])) == ["own"]


@on_one_database
def test_watches_have_a_limit_of_their_own_and_no_latency(replica, desk, watch):
    calls = [watch("acme") for _ in range(32)]
    for call in calls:
        next(call)
    assert metric(replica.server, "railexpress_watches") == 32
    assert ending(watch("acme"))[0] == Code.RESOURCE_EXHAUSTED
    assert next(watch("globex")).caught_up
    with Client(replica.server.address, token=replica.tokens["acme"], retries=0) as client:
        assert Desk(client, desk.ledger).order("one", "A>B", 1) == "T1 A>B"
        assert call_error(Desk(client, desk.ledger).watch_changes).code == Code.RESOURCE_EXHAUSTED
    series = {
        line.partition("{")[0] for line in scrape(replica.server).splitlines() if '"WatchChanges"' in line
    }
    assert "grpc_server_handled_total" in series
    assert not any("seconds" in each for each in series)
