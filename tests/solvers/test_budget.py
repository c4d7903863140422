"""Budgets, on a clock that moves only when a test says so."""

import itertools
import math
import threading
import time
from types import SimpleNamespace

import pytest
from support.crowds import crowd
from support.solve_states import state_of

import railexpress as rx
from railexpress.solvers.auto import solver
from railexpress.solvers.auto.params import AutoParams, BeliefParams
from railexpress.solvers.runtime.budget import UNLIMITED, Budget


def set_clock(monkeypatch, read):
    """For this thread alone, since the servers of other tests still run in the process."""
    real, own = time.monotonic, threading.get_ident()
    monkeypatch.setattr(time, "monotonic", lambda: read() if threading.get_ident() == own else real())


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    set_clock(monkeypatch, lambda: clock.now)
    return clock


def test_a_stage_gets_its_share_of_what_is_left_and_never_more_than_all(clock):
    budget, clock.now = Budget(15).reserving(2), 5
    assert [stage.remaining for stage in budget.split(4)] == [2, 4, 6, 8]
    assert [budget.at_most(seconds).remaining for seconds in (3, 9)] == [3, 8]
    clock.now = 14
    assert budget.share(0.5) == budget
    assert budget.halted() == rx.StopReason.TIME_LIMIT
    assert UNLIMITED.share(0.5).reserving(2).remaining == math.inf


def test_a_stop_reaches_every_stage(clock):
    stop = threading.Event()
    budget = Budget(10, stop)
    stages = [budget.share(0.5), budget.at_most(1), budget.reserving(1), *budget.split(2)]
    assert {stage.halted() for stage in stages} == {None}
    stop.set()
    assert {stage.halted() for stage in stages} == {rx.StopReason.INTERRUPTED}


def test_auto_takes_its_reserve_from_a_stage_only_once(clock, monkeypatch):
    """Setting up takes 5 s of 15, so 2 s are reserved. The dive gets its share of the other 8."""
    given, params = [], AutoParams(beliefs=BeliefParams(most_distance=-1))
    monkeypatch.setattr(solver, "dive", lambda _, budget, *terms: given.extend([budget, terms[-1]]))
    with state_of(*crowd(200), rx.SolveOptions()) as state:
        clock.now = 5
        solver.solve_auto(state, Budget(15), params)
    assert [budget.remaining for budget in given] == pytest.approx([8, 8 * params.rounding_share])


@pytest.mark.parametrize("count", [200, 1500])
def test_auto_uses_its_limit_and_keeps_it(count, monkeypatch):
    """Each look at this clock takes 2 ms."""
    set_clock(monkeypatch, itertools.count(step=0.002).__next__)
    solution = rx.solve(*crowd(count), rx.SolveOptions(time_limit_s=2, threads=1))
    assert solution.stop_reason == rx.StopReason.TIME_LIMIT
    assert solution.seconds == pytest.approx(2, rel=0.03)
