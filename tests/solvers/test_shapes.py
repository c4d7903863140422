"""Cases whose shape could make the plan or the bound collapse."""

from dataclasses import replace

import numpy as np
import pytest
from support import scenarios
from support.crowds import crowd
from support.solve_states import state_of

import railexpress as rx
from railexpress.solvers.auto.solver import solve_auto
from railexpress.solvers.runtime.budget import UNLIMITED


@pytest.mark.parametrize(("count", "pieces"), [(160, 25_000), (800, 3), (800, 100)])
def test_pieces_earn_at_least_as_much_and_are_routed_in_few_lots(count, pieces):
    network, shipments = crowd(count)
    shipments = replace(shipments, weight_kg=np.ceil(shipments.weight_kg / 25) * 25)
    whole = rx.solve(network, shipments)
    with state_of(network, replace(shipments, pieces=np.full(count, pieces)), rx.SolveOptions()) as state:
        solve_auto(state, UNLIMITED)
    assert whole.totals.profit <= state.best.profit <= state.bound
    assert len(state.best.plan.lots) < 3000


@pytest.mark.parametrize("light", [0, 4])
@pytest.mark.parametrize("least_kg", [501, 334])
def test_nearly_equal_weights_have_a_small_gap(least_kg, light):
    network, shipments = crowd(900)
    weight_kg = np.random.default_rng(0).uniform(least_kg, least_kg + 10, 900).round(1)
    weight_kg[:light] = 2
    assert rx.solve(network, replace(shipments, weight_kg=weight_kg)).gap < 0.04


def test_required_freight_that_cannot_all_fit_leaves_a_small_gap():
    network, shipments = crowd(1500)
    solution = rx.solve(network, replace(shipments, must_carry=np.arange(1500) % 10 < 9))
    left_out = [reason == rx.Reason.CROWDED_OUT for reason in solution.shipments.reason]
    assert np.count_nonzero(left_out[::10]) > 0
    assert (solution.outcome, solution.stop_reason) == (rx.Outcome.REQUIREMENTS_UNMET, rx.StopReason.STALLED)
    assert solution.gap < 0.06


@pytest.mark.parametrize("amount", [1e12, 1e15])
def test_one_huge_unserved_cost_does_not_spoil_the_rest_of_the_plan(amount):
    network, shipments = crowd(800)
    plain = rx.solve(network, shipments)
    row = plain.shipments.reason.index(rx.Reason.CROWDED_OUT)
    solution = rx.solve(network, replace(shipments, unserved_cost=amount * (np.arange(800) == row)))
    assert solution.shipments.reason[row] is None
    assert solution.gap < plain.gap + 0.005


@pytest.mark.parametrize("algorithm", [rx.Algorithm.AUTO, rx.Algorithm.EXACT])
@pytest.mark.parametrize("amount", [1e12, 1e15])
def test_nor_does_it_make_a_worse_plan_optimal(algorithm, amount):
    modes = {"piggyback": rx.Mode(capacity_kg=1000, cost_per_kg_km=0)}
    network = scenarios.network("T1: A 08:00, B 09:00", handling_cost_per_kg=0, modes=modes)
    terms = [(400, 1, amount), (600, 10, 0), (300, 6, 0), (300, 5, 0)]
    shipments = [
        scenarios.shipment(f"s{number}", weight_kg=kg, charge=charge, unserved_cost=cost)
        for number, (kg, charge, cost) in enumerate(terms)
    ]
    solution = rx.solve(network, shipments, rx.SolveOptions(algorithm=algorithm))
    assert (solution.totals.profit, solution.outcome) == (12, rx.Outcome.OPTIMAL)
