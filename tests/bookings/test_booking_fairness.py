"""Long work keeps neither the ledger's lock nor other callers' turns, and health waits for the ledgers."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from support.scenarios import at
from support.servers.ledgers import Desk, health, outcome, shipment, told
from support.servers.serving import serving, wait_until

import railexpress as rx
from railexpress.bookings.cache import LedgerCache
from railexpress.bookings.operations.batch import OrderBatch
from railexpress.bookings.operations.publishing import Publishing
from railexpress.bookings.timetable.routing import Router
from railexpress.server.bookings import ledgers
from railexpress_client import v1

CHEAP, DEAR = "T1: A 08:00, B 09:00", "T2: A 10:00, B 11:00 @200"


def batch(name, count, weight_kg):
    orders = [{"shipment": shipment(f"{name}{n}", "A>B", weight_kg)} for n in range(count)]
    return {"orders": orders, "mode": "BATCH_MODE_ITEM_BY_ITEM"}


@pytest.fixture
def heavy_searches(monkeypatch):
    """A semaphore of which each search for over 100 kg takes a permit, and the list of those searches."""
    permits, made, best = threading.Semaphore(0), [], Router.best

    def rationed(router, *arguments, **keywords):
        if router.terms.load_g > 100_000:
            made.append(threading.get_ident())
            assert permits.acquire(timeout=120)
        return best(router, *arguments, **keywords)

    monkeypatch.setattr(Router, "best", rationed)
    yield permits, made
    permits.release(10_000)


def test_hopeless_batches_take_turns_with_other_calls_and_never_search_under_the_lock(desk, heavy_searches):
    permits, made = heavy_searches
    desk.publish(CHEAP)
    with ThreadPoolExecutor(3) as threads:
        batches = [threads.submit(desk.book, **batch(name, 500, 101)) for name in "xy"]
        wait_until(lambda: len(made) == 2)
        single = threads.submit(desk.order, "p")
        wait_until(lambda: permits.release() or single.done())
        assert (single.result(), [each.done() for each in batches]) == ("T1 A>B", [False, False])
        permits.release(1000)
        assert {outcome(result) for each in batches for result in each.result().results} == {"too_heavy"}
    assert len(made) == 1000


def test_a_cancelled_batch_stops(desk, service, heavy_searches):
    permits, made = heavy_searches
    desk.publish(CHEAP)
    call = desk.begin("Book", v1.BookRequest(ledger=desk.ledger, **batch("x", 1000, 101)))
    wait_until(lambda: made)
    call.cancel()
    active = service.server._limits[next(each.pool for each in service.server.methods if each.name == "Book")]
    wait_until(lambda: permits.release() or not active.active)
    assert len(made) < 1000


def test_a_busy_ledger_holds_up_no_other(desk, heavy_searches):
    permits, made = heavy_searches
    other = Desk(desk.client)
    for each in (desk, other):
        each.publish(CHEAP)
    with ThreadPoolExecutor(4) as threads:
        stuck = [
            threads.submit(work, *given)
            for work, given in [(desk.order, ("x", "A>B", 101)), (desk.offers, ("A>B", 101))] * 2
        ]
        wait_until(lambda: len(made) == 4)
        assert (other.offers(), other.order("p")) == (["T1 A>B"], "T1 A>B")
        permits.release(100)
        assert {each.result() for each in stuck} == {"too_heavy"}


def test_a_batch_whose_room_was_taken_meanwhile_is_rehearsed_again(desk, monkeypatch):
    desk.publish(CHEAP, DEAR)
    rehearsals, rehearse = [], OrderBatch.rehearse

    def interrupted(*arguments):
        rehearse(*arguments)
        rehearsals.append(1)
        if len(rehearsals) == 1:
            desk.order("first", "A>B", 95, on="T1")

    monkeypatch.setattr(OrderBatch, "rehearse", interrupted)
    outcomes = list(map(outcome, desk.book(**batch("x", 30, 5)).results))
    assert (outcomes, len(rehearsals)) == (["T1 A>B"] + ["T2 A>B"] * 20 + ["full"] * 9, 2)


@pytest.mark.parametrize(
    ("meanwhile", "change", "builds", "arrival"),
    [
        ("09:00", {"train": "T2: A 10:00, B 11:30 @200"}, 1, "11:30"),
        ("09:55", {"train": "T2: A 10:00, B 11:30 @200"}, 2, "11:00"),
        ("09:55", {"run_changes": [rx.RunChange(train="T2", capacity_kg=1)]}, 2, "11:00"),
        ("09:55", {}, 1, "11:00"),
    ],
)
def test_a_publication_is_prepared_again_only_if_a_run_that_it_changes_has_begun(
    desk, monkeypatch, meanwhile, change, builds, arrival
):
    desk.publish(CHEAP, DEAR)
    desk.order("p", on="T2")
    prepare, build, built = Publishing.prepare, Publishing._build, []
    monkeypatch.setattr(Publishing, "prepare", lambda *given: (prepare(*given), desk.go_to(meanwhile)))
    monkeypatch.setattr(Publishing, "_build", lambda *given: built.append(1) or build(*given))
    desk.publish(CHEAP, change.get("train", DEAR), run_changes=change.get("run_changes", []))
    assert (len(built), told(desk.find("p").arrival)) == (builds, arrival)


def test_health_passes_only_once_the_ledgers_are_loaded(desk, service, monkeypatch):
    desk.publish(CHEAP)
    may_load, load = threading.Event(), LedgerCache._load
    monkeypatch.setattr(LedgerCache, "_load", lambda *given: may_load.wait(120) and load(*given))
    monkeypatch.setattr(ledgers, "_BRIEF_LOAD_S", 0)
    with serving(database=service.url, now=at("05:00")) as (server, client):
        names = ("", "railexpress.v1.Bookings", "railexpress.v1.Planner")
        assert [health(server.address, name) for name in names] == ["NOT_SERVING", "NOT_SERVING", "SERVING"]
        may_load.set()
        wait_until(lambda: health(server.address) == health(server.address, "") == "SERVING")
        may_load.clear()
        assert Desk(client, desk.ledger).offers() == ["T1 A>B"]
