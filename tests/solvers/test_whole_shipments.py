"""The dynamic programme, the knapsack bound and the fillable capacities, against every possible plan."""

from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest
from support import scenarios
from support.solve_states import state_of

import railexpress as rx
from railexpress.solvers.auto.knapsacks import bound_by_knapsacks
from railexpress.solvers.auto.params import KnapsackParams, ProgrammeParams
from railexpress.solvers.auto.programme import search_by_programme
from railexpress.solvers.auto.whole_model import whole_model
from railexpress.solvers.runtime.budget import UNLIMITED
from railexpress.solvers.runtime.capacities import fillable

STOPS = "ABCDEFGH"
FREE = {"handling_cost_per_kg": 0, "handling_kg_per_min": 1e4, "max_transfers": 0}
FREE["modes"] = {"piggyback": rx.Mode(capacity_kg=100, cost_per_kg_km=0)}


def line(seed, trains, stops, count):
    """Trains along the same stops, shipments for them, and the greatest profit of all their plans."""
    random = np.random.default_rng(seed)
    calls = ", ".join(f"{name} {8 + at:02}:00-{8 + at:02}:05" for at, name in enumerate(STOPS[:stops]))
    capacity = random.integers(60, 140, trains)
    runs = (scenarios.train(f"T{n}: {calls}", capacity_kg=int(kg)) for n, kg in enumerate(capacity))
    ends = np.sort([random.choice(stops, 2, replace=False) for _ in range(count)])
    kg = random.integers(10_000, 70_000, count) // random.choice([1, 1000]) / 1000
    kg *= 1000 if kg.max() < 1 else 1
    charge = np.round(kg * (ends[:, 1] - ends[:, 0]) * random.uniform(0.8, 1.2, count), 2)
    shipments = [
        scenarios.shipment(f"s{n}", f"{STOPS[a]}>{STOPS[b]}", float(kg[n]), charge=float(charge[n]))
        for n, (a, b) in enumerate(ends)
    ]
    plans, section = np.array(list(product(range(trains + 1), repeat=count))), np.arange(stops)
    load = kg[:, None] * ((ends[:, :1] <= section) & (section < ends[:, 1:]))
    fits = np.all(
        [((plans == n + 1) @ load <= most + 1e-9).all(axis=1) for n, most in enumerate(capacity)], 0
    )
    network = scenarios.network(*runs, product={"promise_min": 5000}, **FREE)
    return network, shipments, ((plans > 0) @ charge)[fits].max()


def priced_model(state, seed):
    """At random prices and with no plan, so that neither can hide a bound that is too low."""
    sections = state.problem.schedule.resources.section
    prices = np.zeros(len(state.capacity))
    prices[sections] = np.random.default_rng(seed).uniform(0.5, 1.2, len(sections))
    found = state.search.find(state.search.group(state.all_items), state.items.idle_value, prices=prices)
    state.prove(prices, found.best)
    return whole_model(state, UNLIMITED, 100)


@pytest.mark.parametrize(("trains", "stops", "count"), [(1, 8, 13), (2, 4, 8), (3, 2, 7)])
def test_a_programme_of_any_width_bounds_the_optimum_and_a_wide_one_finds_it(trains, stops, count):
    inexact = 0
    for seed, width in product(range(15), (1, 2, 5, 100_000)):
        network, shipments, optimum = line(seed, trains, stops, count)
        with state_of(network, shipments, rx.SolveOptions()) as state:
            params = ProgrammeParams(first_width=width, most_width=width)
            search_by_programme(state, UNLIMITED, params, priced_model(state, seed))
        assert (state.room(state.best.plan) >= 0).all()
        assert state.best.profit - 1e-7 <= optimum <= state.bound + 1e-7, (seed, width)
        assert state.optimal or width < 100_000, seed
        inexact += state.best.profit < optimum - 1e-7
    assert inexact > 5


@pytest.mark.parametrize("cells", [7, 4096])
@pytest.mark.parametrize(("trains", "stops", "count"), [(1, 4, 10), (2, 3, 8), (3, 2, 7)])
def test_the_knapsacks_bound_the_optimum(trains, stops, count, cells):
    gaps = []
    for seed in range(12):
        network, shipments, optimum = line(seed, trains, stops, count)
        with state_of(network, shipments, rx.SolveOptions()) as state:
            params = KnapsackParams(most_cells=cells, patience=10)
            bound_by_knapsacks(state, UNLIMITED, params, priced_model(state, seed))
        assert optimum <= state.bound + 1e-7, seed
        gaps.append(state.bound / optimum - 1)
    assert cells == 7 or stops > 2 or np.median(gaps) < 0.03


def test_a_fillable_capacity_holds_whatever_fitted_the_real_one():
    cut = 0
    for seed in range(300):
        random = np.random.default_rng(seed)
        weight_g = random.choice([3, 10, 33, 50, 200], 5) + random.integers(0, random.integers(1, 5), 5)
        pieces, capacity_g = random.integers(1, 4, 5), random.integers(0, 250, 20)
        items = type("Items", (SimpleNamespace,), {"__len__": lambda _: 5})(weight_g=weight_g, pieces=pieces)
        loads = np.array(list(product(*map(range, pieces + 1)))) @ weight_g
        most = fillable(capacity_g, items)
        assert (most <= capacity_g).all()
        assert (most >= [loads[loads <= each].max() for each in capacity_g]).all(), seed
        cut += (most < capacity_g).sum()
    assert cut > 300
