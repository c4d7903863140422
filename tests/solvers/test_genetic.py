import threading
from dataclasses import replace
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np
import pytest
from support.random_cases import random_case
from support.references.brute_force import BruteForce
from support.references.plain_genetic import PlainGenetic
from support.solve_states import state_of

import railexpress as rx
from railexpress.formats.case.reader import read_case
from railexpress.formats.template import paper_case
from railexpress.solvers.genetic import solver
from railexpress.solvers.genetic.alternatives import find_alternatives
from railexpress.solvers.genetic.encoding import encode
from railexpress.solvers.genetic.params import GENETIC_PARAMS
from railexpress.solvers.genetic.solver import Evolution
from railexpress.solvers.runtime.budget import UNLIMITED, Budget
from railexpress.solvers.runtime.enumeration import as_columns, profit_to_beat, search_in_batches

BEST_KNOWN = 211_600
BOTH = pytest.mark.parametrize("algorithm", [rx.Algorithm.ADAPTIVE_GA, rx.Algorithm.CLASSIC_GA])


@pytest.fixture(scope="module")
def paper():
    case = read_case(paper_case())
    return rx.build_network(case.spec), case.shipments


def solve(paper, algorithm="adaptive-ga", *, stop=None, on_progress=None, start=None, **options):
    options = rx.SolveOptions(algorithm=algorithm, **options)
    return rx.solve(*paper, options, stop=stop, on_progress=on_progress, start=start)


def evolved_like_plain_python(state):
    """Holds the kernel's last population to the plain version's, and to loads that are counted afresh."""
    columns = find_alternatives(state, UNLIMITED, GENETIC_PARAMS)
    encoding = encode(state, UNLIMITED, columns)
    if encoding is None:
        return False
    *_, expected = PlainGenetic(state, columns, GENETIC_PARAMS).evolve(state.options.iterations)
    evolution = Evolution(state, GENETIC_PARAMS, encoding)
    evolution.run(UNLIMITED)
    population = evolution.population
    columns = population.alleles.tolist(), population.rank.tolist(), population.gain.tolist()
    assert list(zip(*columns, strict=True)) == expected.individuals
    for individual in range(len(population.rank)):
        assert (state.room(evolution.plan(individual)) >= 0).all()
    return True


@BOTH
def test_the_kernel_equals_plain_python_on_the_paper_case(paper, algorithm):
    options = rx.SolveOptions(algorithm=algorithm, iterations=15, genetic=rx.GeneticOptions(population=30))
    with state_of(*paper, options) as state:
        assert evolved_like_plain_python(state)


@BOTH
def test_the_kernel_equals_plain_python_on_random_cases(algorithm):
    compared = 0
    for seed in range(120):
        case = random_case(seed)
        options = rx.SolveOptions(
            algorithm=algorithm,
            iterations=6,
            seed=seed * 2**55,
            threads=1 + seed % 3,
            change_cost=case.change_cost,
            genetic=rx.GeneticOptions(population=2 + seed % 9, k4=0.8, mutation_rate=0.6),
        )
        with state_of(rx.build_network(case.spec), case.shipments, options, case.start, case.as_of) as state:
            compared += bool(len(state.items)) and evolved_like_plain_python(state)
    assert compared > 50


@BOTH
def test_plans_are_allowed_and_nearly_always_the_brute_force_optimum(algorithm):
    seeds, optimal = range(1000, 1100), 0
    for seed in seeds:
        case = random_case(seed)
        solution, oracle = case.solve(algorithm=algorithm, threads=1), BruteForce(case)
        score, best = oracle.score(case.rows_of(solution)), oracle.optimum()
        assert score is not None, seed
        assert score.profit == pytest.approx(solution.totals.profit), seed
        assert (score.rank, score.objective) <= (best.rank, best.objective + 1e-6), seed
        optimal += score[:2] == pytest.approx(best[:2])
    assert optimal >= 0.97 * len(seeds)


@BOTH
def test_the_plan_depends_on_the_seed_and_not_on_the_threads(paper, algorithm):
    def plan(**options):
        found = solve(paper, algorithm, iterations=30, **options).plan
        return found.shipment, found.train, found.service_date.tolist(), found.to_station

    assert plan(seed=1, threads=1) == plan(seed=1, threads=2) == plan(seed=1, threads=7) != plan(seed=2)


def test_with_no_limit_it_makes_a_hundred_generations_and_proves_nothing(paper):
    solution = solve(paper)
    assert (solution.iterations, solution.stop_reason) == (100, rx.StopReason.ITERATIONS)
    assert (solution.bound, solution.outcome) == (None, rx.Outcome.FEASIBLE)
    first_population = min(step.profit for step in solution.history if step.iteration == 0 and step.profit)
    assert solution.totals.profit > first_population


def test_with_only_a_time_limit_it_runs_until_then(paper):
    solution = solve(paper, time_limit_s=0.3, genetic=rx.GeneticOptions(population=4))
    assert solution.stop_reason == rx.StopReason.TIME_LIMIT
    assert solution.seconds >= 0.3


def test_a_stop_gives_the_best_plan_so_far(paper):
    stop = threading.Event()
    solution = solve(
        paper, iterations=10**9, stop=stop, on_progress=lambda step: step.iteration > 3 and stop.set()
    )
    assert solution.stop_reason == rx.StopReason.INTERRUPTED
    assert solution.totals.profit == pytest.approx(solution.history[-1].profit)
    assert solution.totals.profit > 0


def test_a_stop_inside_a_generation_leaves_no_half_made_individual(paper):
    stop = threading.Event()
    options = rx.SolveOptions(algorithm="classic-ga", genetic=rx.GeneticOptions(population=5000))
    with state_of(*paper, options) as state:
        evolution = Evolution(
            state,
            GENETIC_PARAMS,
            encode(state, UNLIMITED, find_alternatives(state, UNLIMITED, GENETIC_PARAMS)),
        )
        stop.set()
        assert evolution.run(Budget(stop=stop))
        finished = np.flatnonzero(evolution.population.rank >= 0)
        assert 0 < len(finished) < 5000
        assert (state.room(evolution.plan(finished[-1])) >= 0).all()


def test_a_stop_before_the_first_individual_still_gives_a_plan(paper, monkeypatch):
    stop = threading.Event()

    def find_then_stop(*given):
        columns = find_alternatives(*given)
        stop.set()
        return columns

    monkeypatch.setattr(solver, "find_alternatives", find_then_stop)
    solution = solve(paper, stop=stop)
    assert (solution.stop_reason, solution.iterations) == (rx.StopReason.INTERRUPTED, 0)
    assert solution.totals.profit > 0


def test_an_error_in_the_callback_ends_the_helper_threads(paper):
    def fail(step):
        raise KeyError(step.iteration)

    before = threading.active_count()
    with pytest.raises(KeyError):
        solve(paper, threads=3, on_progress=fail)
    assert threading.active_count() == before


class Alternative(NamedTuple):
    path: int
    gain: float
    runs: frozenset
    arrival: int


def listed(state, columns):
    """Each item's columns, in their order."""
    schedule, alternatives = state.problem.schedule, []
    for path, gain, route in zip(columns.path, columns.gain, state.pool.routes(columns.path), strict=True):
        boards, alights = route[route[:, 0] >= 0].T
        runs = frozenset(schedule.call_run[boards].tolist())
        alternatives.append(Alternative(path, round(gain, 6), runs, schedule.arrival[alights[-1]]))
    return [alternatives[begin:end] for begin, end in pairwise(columns.first)]


def alternatives_and_routes(paper, limit, params=GENETIC_PARAMS, seed=0):
    """For each item, its alternatives and all its routes."""
    options = rx.SolveOptions(seed=seed, genetic=rx.GeneticOptions(max_alternatives=limit))
    with state_of(*paper, options) as state:
        chosen = find_alternatives(state, UNLIMITED, params)
        batches = search_in_batches(state, UNLIMITED, state.all_items, profit_to_beat(state), 10_000)
        every = as_columns(state, ((batch.owner, batch.path) for batch in batches))
        return list(zip(listed(state, chosen), listed(state, every), strict=True))


def share_a_train(alternatives):
    return any(one.runs & other.runs for one, other in combinations(alternatives, 2))


@pytest.mark.parametrize("limit", [1, 5, 50])
def test_alternatives_include_the_best_route_and_are_in_order_of_arrival(paper, limit):
    for chosen, every in alternatives_and_routes(paper, limit):
        assert len(set(chosen)) == len(chosen)
        assert set(chosen) <= set(every)
        assert min(4, limit, len(every)) <= len(chosen) <= limit
        assert max(one.gain for one in chosen) == every[0].gain
        assert chosen == sorted(chosen, key=lambda one: (one.arrival, -one.gain))


def test_alternatives_share_a_train_only_to_make_up_four(paper):
    items = alternatives_and_routes(paper, 50)
    assert max(len(chosen) for chosen, _ in items if share_a_train(chosen)) == 4
    assert any(len(chosen) > 4 and share_a_train(every) for chosen, every in items)


def test_a_route_is_left_out_only_for_one_as_good_on_the_same_train(paper):
    left_out = [
        any(one.runs & route.runs and one.gain >= route.gain for one in chosen)
        for chosen, every in alternatives_and_routes(paper, 1000)
        for route in set(every) - set(chosen)
    ]
    assert set(left_out) == {True}


def test_direct_routes_are_found_behind_better_connections(paper):
    params = replace(GENETIC_PARAMS, candidates_per_alternative=1)
    behind = [
        one
        for chosen, every in alternatives_and_routes(paper, 8, params)
        for one in chosen
        if one.gain < every[:8][-1].gain
    ]
    assert {len(one.runs) for one in behind} == {1}


def test_the_seed_chooses_among_equally_good_routes(paper):
    def only_alternatives(seed):
        return [one for (one,), _ in alternatives_and_routes(paper, 1, seed=seed)]

    first, second = only_alternatives(0), only_alternatives(1)
    assert [one.gain for one in first] == [one.gain for one in second]
    assert [one.runs for one in first] != [one.runs for one in second]


@pytest.mark.parametrize(("algorithm", "gap"), [("adaptive-ga", 0.025), ("classic-ga", 0.035)])
def test_the_papers_setting_comes_near_the_best_plan_known(paper, algorithm, gap):
    profits = [solve(paper, algorithm, seed=seed).totals.profit for seed in range(10)]
    assert np.mean(profits) > (1 - gap) * BEST_KNOWN


@pytest.mark.parametrize("rate", ["k1", "k2", "k3", "k4", "crossover_rate", "mutation_rate"])
@BOTH
def test_each_rate_steers_its_own_algorithm_only(paper, algorithm, rate):
    def history(**rates):
        solution = solve(paper, algorithm, genetic=rx.GeneticOptions(**rates))
        return [(step.iteration, step.profit) for step in solution.history]

    is_its_own = rate.startswith("k") == (algorithm == rx.Algorithm.ADAPTIVE_GA)
    assert (history(**{rate: 0.0}) != history()) == is_its_own


def test_a_search_that_is_behind_time_lists_fewer_routes(paper):
    network, shipments = paper
    many = shipments.take(np.tile(np.arange(len(shipments)), 5))
    many = replace(many, id=[str(number) for number in range(len(many))])
    with state_of(network, many, rx.SolveOptions()) as state:
        batches = search_in_batches(
            state, UNLIMITED, state.all_items, profit_to_beat(state), 20, pace=Budget(0)
        )
        assert [np.bincount(batch.owner).max() for batch in batches] == [20, 4, 4]


def test_a_high_change_cost_keeps_the_start_plan(paper):
    first = solve(paper, iterations=2)
    again = solve(paper, start=first.plan, change_cost=1e6, seed=5)
    assert {change.kind for change in again.changes} <= {rx.ChangeKind.ADDED}
    assert again.totals.profit >= first.totals.profit - 1e-6
