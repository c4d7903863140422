"""The state that one solve hands to the next."""

import pickle
import threading
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from support import scenarios
from support.crowds import crowd

import railexpress as rx
from railexpress.common import limits
from railexpress.solvers.runtime.saved_state import load_prices, save_prices


@pytest.fixture(scope="module")
def day():
    """The network, all shipments, and the solution without every fiftieth."""
    network, shipments = crowd(1500)
    return network, shipments, rx.solve(network, shipments.take(np.flatnonzero(np.arange(1500) % 50)))


def state_warnings(solution):
    return [each for each in solution.warnings if "solver state" in each]


def test_one_iteration_from_a_state_proves_a_tight_bound(day):
    network, shipments, earlier = day
    options = rx.SolveOptions(iterations=1)
    cold, warm = (rx.solve(network, shipments, options, solver_state=s) for s in (b"", earlier.solver_state))
    assert state_warnings(warm) == []
    assert warm.bound < 1.01 * rx.solve(network, shipments).totals.profit < 0.9 * cold.bound


def test_new_orders_are_added_with_few_changes(day):
    network, shipments, earlier = day
    options = rx.SolveOptions(change_cost=20)
    again = rx.solve(network, shipments, options, start=earlier.plan, solver_state=earlier.solver_state)
    assert again.totals.profit > 0.997 * rx.solve(network, shipments).totals.profit
    assert sum(change.kind != rx.ChangeKind.ADDED for change in again.changes) <= 2 * 30


def test_with_a_change_cost_the_gap_option_refers_to_what_the_search_maximises(day):
    network, shipments, _ = day
    rough = rx.solve(network, shipments, rx.SolveOptions(iterations=3))
    again = rx.solve(network, shipments, rx.SolveOptions(change_cost=1e6, gap=0.01), start=rough.plan)
    assert again.stop_reason in (rx.StopReason.GAP, rx.StopReason.OPTIMAL)
    assert again.gap > 0.01


def test_a_search_that_is_stopped_at_once_passes_its_state_on(day):
    network, shipments, earlier = day
    stop = threading.Event()
    stop.set()
    stopped = rx.solve(network, shipments, stop=stop, solver_state=earlier.solver_state)
    assert stopped.solver_state == earlier.solver_state


def test_prices_follow_their_calls_into_a_changed_timetable():
    before = scenarios.network("T1: A 08:00, B 09:00-09:05, A 10:00-10:05, C 11:00", days=2).schedule
    after = scenarios.network(
        "T0: A 06:00, B 07:00",
        "T1: Z 07:00, A 08:20-08:30, B 09:00-09:05, A 10:00-10:05, C 11:00",
        first_day=scenarios.MONDAY + timedelta(1),
    ).schedule
    prices = np.arange(1.0, len(before.resources) + 1)
    assert load_prices(before, save_prices(before, prices)).tolist() == prices.tolist()
    assert load_prices(after, save_prices(before, prices)).tolist() == [0] * 9 + prices[12:].tolist()


def test_a_saved_state_keeps_its_size_limit_by_dropping_the_lowest_prices(day, monkeypatch):
    monkeypatch.setattr(limits, "MAX_STATE_BYTES", 100)
    schedule = day[0].schedule
    prices = np.arange(1.0, len(schedule.resources) + 1)
    assert np.flatnonzero(load_prices(schedule, save_prices(schedule, prices))[::-1]).tolist() == [*range(6)]


def test_required_freight_does_not_let_absurd_prices_in(day):
    network, shipments, _ = day
    state = save_prices(network.schedule, np.full(len(network.schedule.resources), 1e20))
    shipments = replace(shipments, must_carry=np.arange(1500) == 3)
    assert state_warnings(rx.solve(network, shipments, rx.SolveOptions(iterations=1), solver_state=state))


def other_week(network):
    rules = replace(network.rules, first_day=network.rules.first_day + timedelta(7))
    return rx.build_network(replace(network.spec, rules=rules)).schedule


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda _, state: state[:-5], "is damaged"),
        (lambda _, state: state[:-12], "is damaged"),
        (lambda _, state: state + bytes(limits.MAX_STATE_BYTES), "limit of 8 MiB"),
        (lambda *_: pickle.dumps(print), "not written by this version"),
        (lambda n, _: save_prices(other_week(n), np.ones(len(n.schedule.resources))), "other days"),
        (lambda n, _: save_prices(n.schedule, np.full(len(n.schedule.resources), 1e9)), "too high"),
    ],
)
def test_an_unusable_state_is_ignored_with_a_warning(day, spoil, cause):
    network, shipments, earlier = day
    options = rx.SolveOptions(iterations=3)
    solution = rx.solve(network, shipments, options, solver_state=spoil(network, earlier.solver_state))
    [warning] = state_warnings(solution)
    assert cause in warning
    assert solution.totals == rx.solve(network, shipments, options).totals
