"""The planner's own duties: the final check, deadlines and stopping."""

import threading
import time

import numpy as np
import pytest
from support.scenarios import at, network, plan, shipment

import railexpress as rx
from railexpress.solvers.problem.items import Routing
from railexpress.solvers.runtime.state import SolveState

DIRECT = "T1: A 08:00, B 09:00"


@pytest.fixture
def tamper(monkeypatch):
    """Makes the real solver's answer wrong, as a bug in the kernel would."""
    return lambda name, wrong: monkeypatch.setattr(SolveState, name, wrong)


def all_aboard(items: int):
    return Routing(np.arange(items), np.ones(items, int), np.array([[[0, 1], [-1, -1]]] * items, np.int32))


def test_a_plan_that_breaks_a_rule_is_never_returned(tamper):
    tamper("routing", all_aboard(2))
    with pytest.raises(rx.InternalError, match=r"breaks a rule.*not ready there"):
        rx.solve(network(DIRECT), [shipment("a"), shipment("b", ready=at("08:30"))])
    with pytest.raises(rx.InternalError, match="room that is not free"):
        rx.solve(network(DIRECT), [shipment("a", weight_kg=60), shipment("b", weight_kg=60)])


def test_nor_one_that_loads_in_the_past(tamper):
    tamper("routing", all_aboard(1))
    with pytest.raises(rx.InternalError, match="in the past"):
        rx.solve(network(DIRECT), [shipment()], as_of=at("08:30"))


def test_nor_a_bound_below_the_profit(tamper):
    tamper("bound", 84.99)
    with pytest.raises(rx.InternalError, match="above the solver's bound"):
        rx.solve(network(DIRECT), [shipment()])


def test_a_deadline_that_leaves_no_time_is_an_error():
    with pytest.raises(TimeoutError):
        rx.solve(network(DIRECT), [shipment()], finish_by=time.monotonic())


@pytest.mark.parametrize("limit", [None, 3600])
def test_a_deadline_ends_a_longer_search(limit):
    options = rx.SolveOptions(algorithm=rx.Algorithm.ADAPTIVE_GA, iterations=10**9, time_limit_s=limit)
    solution = rx.solve(network(DIRECT), [shipment()], options, finish_by=time.monotonic() + 1.5)
    assert solution.stop_reason == rx.StopReason.TIME_LIMIT


def test_a_stopped_search_gives_at_least_its_start():
    stop = threading.Event()
    stop.set()
    loads = [shipment("a", weight_kg=60), shipment("b", weight_kg=50)]
    solution = rx.solve(
        network(DIRECT), loads, start=plan(b="T1 A>B"), stop=stop, finish_by=time.monotonic() + 600
    )
    assert solution.stop_reason == rx.StopReason.INTERRUPTED
    assert solution.totals.profit >= 425


def test_the_exported_model_names_the_shipments(tmp_path):
    rx.export_mps(network(DIRECT), [shipment("crate-7")], tmp_path / "model.mps")
    assert "crate-7" in (tmp_path / "model.mps").read_text(encoding="utf-8")
