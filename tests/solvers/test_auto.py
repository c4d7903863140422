import threading
from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from support import scenarios
from support.crowds import crowd
from support.knapsacks import GAINS_BY, knapsack_case
from support.solve_states import state_of

import railexpress as rx
from railexpress.solvers.auto.beliefs import propagate_beliefs
from railexpress.solvers.auto.column_generation import ColumnGeneration
from railexpress.solvers.auto.params import AnnealingParams, AutoParams, BeliefParams, ColumnGenerationParams
from railexpress.solvers.auto.solver import solve_auto
from railexpress.solvers.plans import SOLVERS
from railexpress.solvers.routing.search import Groups
from railexpress.solvers.runtime.budget import UNLIMITED
from railexpress_core.routing.raptor import instruction_sets

ONE_TRAIN = "T1: A 08:00, B 09:00"


def solve(case, *, start=None, stop=None, on_progress=None, **options):
    return rx.solve(*case, rx.SolveOptions(**options), start=start, stop=stop, on_progress=on_progress)


def proven(solution):
    """The solver's own bound. The planner raises `solution.bound` to the profit."""
    return solution.history[-1].bound


def rides(solution):
    plan = solution.plan
    return list(zip(plan.shipment, plan.train, plan.departure, plan.arrival, strict=True))


@pytest.mark.parametrize(("count", "threads", "rounds"), [(200, 2, 34), (1500, 1, 60), (1500, 4, 60)])
def test_a_seed_and_iterations_give_the_same_plan(count, threads, rounds):
    case = crowd(count)
    first, again, other = (solve(case, seed=seed, iterations=rounds, threads=threads) for seed in (7, 7, 8))
    assert (first.iterations, first.stop_reason) == (rounds, rx.StopReason.ITERATIONS)
    assert rides(first) == rides(again) != rides(other)


def test_belief_propagation_gives_the_same_plan_with_every_instruction_set():
    with state_of(*crowd(1500), rx.SolveOptions()) as state:
        master = ColumnGeneration(state, ColumnGenerationParams())
        master.run(UNLIMITED)
        terms = state, UNLIMITED, BeliefParams(), master.relaxation, UNLIMITED, 0
        first, *others = (propagate_beliefs(*terms, name) for name in instruction_sets())
        assert (state.room(first) >= 0).all()
        assert state.offer(first).objective > 0.97 * state.bound
        assert all(np.array_equal(first.path, other.path) for other in others)


def test_more_subproblems_than_threads_keep_the_plan_feasible_and_good():
    with state_of(*crowd(1500), rx.SolveOptions(threads=2, iterations=70)) as state:
        solve_auto(state, UNLIMITED, AutoParams(annealing=AnnealingParams(most_subproblem_items=300)))
        assert (state.room(state.best.plan) >= 0).all()
        assert 0.995 * state.bound < state.best.profit <= state.bound


def test_the_bound_holds_however_early_the_search_stops():
    case, stop = crowd(800), threading.Event()
    stop.set()
    best = solve(case)
    early = [solve(case, stop=stop), *(solve(case, iterations=count) for count in (1, 2, 5))]
    assert early[0].stop_reason == rx.StopReason.INTERRUPTED
    assert all(solution.totals.profit <= best.totals.profit <= proven(solution) for solution in early)
    assert early[0].bound > early[1].bound > best.bound


def test_progress_only_improves_and_ends_at_the_answer():
    seen = []
    solution = solve(crowd(800), on_progress=seen.append)
    assert solution.stop_reason == rx.StopReason.STALLED
    assert len(seen) > 10
    assert all(a.profit <= b.profit and a.bound >= b.bound for a, b in pairwise(seen))
    assert (seen[-1].profit, seen[-1].bound) == pytest.approx((solution.totals.profit, solution.bound))


def test_it_stops_at_the_gap_asked_for():
    solution = solve(crowd(800), gap=0.05)
    assert solution.stop_reason == rx.StopReason.GAP
    assert 0.005 < solution.gap <= 0.05


@pytest.mark.parametrize("options", [{}, {"gap": 0.3}])
def test_when_it_stops_by_itself_no_item_can_be_added_or_moved_for_a_gain(options):
    with state_of(*crowd(250, seed=3), rx.SolveOptions(**options)) as state:
        assert solve_auto(state, UNLIMITED) in (rx.StopReason.STALLED, rx.StopReason.GAP)
        each = Groups(state.all_items, np.arange(len(state.items) + 1, dtype=np.int32))
        every = state.search.find(
            each, state.pool.profit(state.all_items, state.best.plan.path) + 1e-6, limit=10_000
        )
        assert len(every.item) > 100
        for item, path in zip(every.item, state.paths_of(every.item, every.routes), strict=True):
            moved = state.best.plan.path.copy()
            moved[item] = path
            assert (state.room(state.best.plan._replace(path=moved)) < 0).any()


@pytest.mark.parametrize("count", [30, 200, 2000])
@pytest.mark.parametrize("gains_by", GAINS_BY)
def test_a_single_overbooked_train_is_packed_as_well_as_a_network(count, gains_by):
    *case, optimum = knapsack_case(count, gains_by)
    solution = solve(case)
    assert 0.9999 * optimum <= solution.totals.profit <= optimum + 1e-6 <= proven(solution) + 2e-6


def test_a_full_section_is_priced_at_the_margin_of_the_freight_that_it_turns_away():
    shipments = [
        scenarios.shipment(f"s{n}", weight_kg=30, charge=45 + 30 * margin)
        for n, margin in enumerate([9, 7, 5, 3, 1])
    ]
    solution = solve((scenarios.network(ONE_TRAIN), shipments))
    prices = dict(zip(solution.resources.kind, solution.resources.price_per_kg, strict=True))
    assert prices == pytest.approx({"section": 3, "loading": 0, "unloading": 0}, abs=0.05)


def test_must_carry_freight_goes_first_even_at_a_loss():
    network, shipments = crowd(1500)
    plain = solve((network, shipments), iterations=35)
    crowded = np.flatnonzero([reason == rx.Reason.CROWDED_OUT for reason in plain.shipments.reason])[:40]
    must_carry = np.isin(np.arange(1500), crowded)
    charge = np.where(must_carry, 0.0, np.nan)
    case = network, replace(shipments, must_carry=must_carry, charge=charge)
    early, solution = solve(case, iterations=30), solve(case, iterations=70)
    assert len(crowded) == 40
    assert early.unmet == solution.unmet == []
    assert early.totals.profit < solution.totals.profit <= proven(early) < plain.bound
    assert solution.gap < 0.01


def test_a_change_cost_keeps_the_plan_steady_and_a_start_is_never_worsened():
    case = crowd(800)
    rough = solve(case, iterations=3)
    hasty, steady, free = (
        solve(case, start=rough.plan, **options)
        for options in ({"iterations": 1}, {"iterations": 40, "change_cost": 200}, {"iterations": 40})
    )
    assert rough.totals.profit <= min(hasty.totals.profit, steady.totals.profit)
    assert steady.totals.profit < free.totals.profit

    def moved(solution):
        return Counter(change.kind != rx.ChangeKind.ADDED for change in solution.changes)[True]

    assert moved(steady) < moved(free) / 2


@pytest.mark.parametrize("algorithm", [rx.Algorithm.AUTO, rx.Algorithm.EXACT])
def test_the_bound_covers_pieces_whose_grams_round_down(algorithm):
    shipments = [
        scenarios.shipment("split", weight_kg=100.09, pieces=100, charge=1000),
        scenarios.shipment("rival", weight_kg=50, charge=300),
    ]
    optimum = 1000 - 1.5 * 100.09
    with state_of(scenarios.network(ONE_TRAIN), shipments, rx.SolveOptions()) as state:
        SOLVERS[algorithm](state, UNLIMITED)
    assert state.best.profit == pytest.approx(optimum)
    assert optimum - 1e-9 <= state.bound < optimum + 1


def test_required_freight_with_no_itinerary_does_not_hold_up_a_gap():
    network, shipments = crowd(800)
    first = np.arange(800) == 0
    shipments = replace(shipments, must_carry=first, weight_kg=np.where(first, 1e6, shipments.weight_kg))
    solution = solve((network, shipments), gap=0.05)
    assert (solution.stop_reason, solution.unmet) == (rx.StopReason.GAP, ["s0"])


def test_a_train_with_no_capacity_is_no_connection():
    network = scenarios.network(scenarios.train(ONE_TRAIN, capacity_kg=0))
    assert solve((network, [scenarios.shipment()])).shipments.reason == [rx.Reason.NO_CONNECTION]
