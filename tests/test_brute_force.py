"""Every algorithm against brute force, through the planner, with every optional term and replanning."""

from collections import Counter

import numpy as np
import pytest
from support.examples import TIMES
from support.random_cases import ODDITIES, SHAPES, TERMS, RandomCase, random_case
from support.references.brute_force import UNDER_WAY_RANK, BruteForce, Score
from support.references.plain_model import Freight

import railexpress as rx
from railexpress.solvers.runtime.saved_state import save_prices

BATCH = 250
BATCHES = range(2 * TIMES)
SMALL_GA = {"iterations": 5, "genetic": rx.GeneticOptions(population=8)}


def solved(case: RandomCase, seed: int, **options) -> tuple[rx.Solution, Score, Score]:
    """Checks what every algorithm promises, and gives the solution, its score and the optimum."""
    solution, oracle = case.solve(seed=seed, threads=1, **options), BruteForce(case)
    score, best = oracle.score(case.rows_of(solution)), oracle.optimum()
    assert score is not None, f"seed {seed}: the plan breaks a rule"
    slack = tolerance(best)
    assert solution.totals.profit == pytest.approx(score.profit, abs=slack), seed
    assert (score.rank, score.objective - slack) <= (best.rank, best.objective), seed
    if solution.bound is not None:
        assert solution.bound >= oracle.optimum(count_changes=False).profit - slack, seed
    if solution.outcome == rx.Outcome.OPTIMAL:
        assert (score.rank, score.objective + slack) >= (best.rank, best.objective), seed
    if case.start_rows is not None and (start := oracle.score(case.start_rows)):
        assert (score.rank, score.objective + slack) >= (start.rank, start.objective), seed
    carried = dict(zip(solution.shipments.id, solution.shipments.carried_pieces, strict=True))
    assert {s.id for s in case.shipments if s.must_carry and carried[s.id] < s.pieces} <= set(
        solution.unmet
    ), seed
    assert (solution.outcome == rx.Outcome.REQUIREMENTS_UNMET) == bool(solution.unmet), seed
    return solution, score, best


def tolerance(best: Score) -> float:
    """Of a huge amount, only the last digits of a double may be lost."""
    return 1e-5 + 1e-9 * min(abs(best.profit), 1e8) + 1e-14 * abs(best.profit)


@pytest.mark.parametrize("batch", BATCHES)
def test_auto_lies_between_the_start_and_the_optimum_and_its_bound_above(batch):
    for seed in range(batch * BATCH, (batch + 1) * BATCH):
        solution, score, best = solved(random_case(seed), seed)
        assert solution.bound is not None
        assert score.rank == best.rank, f"seed {seed}: required freight is left out although it fits"


@pytest.mark.parametrize("batch", BATCHES)
def test_exact_finds_the_optimum(batch):
    for seed in range(batch * BATCH, (batch + 1) * BATCH):
        solution, score, best = solved(random_case(seed), seed, algorithm=rx.Algorithm.EXACT)
        assert (score.rank, score.objective) == (
            best.rank,
            pytest.approx(best.objective, abs=tolerance(best)),
        ), seed
        assert solution.unmet or solution.outcome == rx.Outcome.OPTIMAL, seed


@pytest.mark.parametrize("algorithm", [rx.Algorithm.ADAPTIVE_GA, rx.Algorithm.CLASSIC_GA])
def test_genetic_plans_are_feasible(algorithm):
    for seed in range(BATCH):
        solved(random_case(seed), seed, algorithm=algorithm, **SMALL_GA)


@pytest.mark.parametrize("switch", [*TERMS, *ODDITIES])
def test_each_term_and_oddity_alone(switch):
    terms, oddity = ([switch], None) if switch in TERMS else ([], switch)
    for seed in range(15):
        solved(random_case(seed, terms, oddity), seed)


@pytest.mark.parametrize("oddity", SHAPES)
@pytest.mark.parametrize("algorithm", [rx.Algorithm.AUTO, rx.Algorithm.EXACT])
def test_awkward_shapes(oddity, algorithm):
    for seed in range(BATCH * TIMES // 2):
        _, score, best = solved(random_case(seed, oddity=oddity), seed, algorithm=algorithm)
        if algorithm == rx.Algorithm.EXACT:
            assert (score.rank, score.objective + tolerance(best)) >= (best.rank, best.objective), seed


def test_no_solver_state_makes_a_plan_or_a_bound_wrong():
    ignored = Counter()
    for seed in range(BATCH * TIMES):
        case, random = random_case(seed), np.random.default_rng(seed)
        schedule = rx.build_network(case.spec).schedule
        prices = random.exponential(10.0 ** random.choice([-9, -2, -1, 0, 1, 20]), len(schedule.resources))
        state = bytearray(save_prices(schedule, prices * (random.random(len(prices)) < 0.3)))
        if is_damaged := seed % 4 == 0:
            state[random.integers(len(state))] ^= 1 << random.integers(8)
        solution, _, _ = solved(case, seed, solver_state=bytes(state), iterations=[None, 1, 3][seed % 3])
        ignored[is_damaged, any("solver state" in each for each in solution.warnings)] += 1
    assert ignored[True, False] == 0
    assert ignored[False, False] > BATCH / 4


def test_listed_itineraries_are_all_of_them_in_order():
    found = 0
    for seed in range(200):
        case = random_case(
            seed, ["roads", "station_terms", "stop_flags", "calendars"], ["loop", None][seed % 2]
        )
        shipment, world = case.shipments[0], BruteForce(case).world
        freight = Freight(world, shipment)
        if freight.refused:
            continue
        expected = [
            tuple((ride.train, world.ends(ride)[0].departure, world.ends(ride)[1].arrival) for ride in route)
            for route, _ in freight.itineraries()
            if all(world.capacity[resource] >= freight.grams for resource in world.uses(route))
        ]
        enquiry = {"product": shipment.product, "ready": shipment.ready, "weight_kg": shipment.weight_kg}
        network = rx.build_network(case.spec)
        listed = rx.list_itineraries(network, shipment.origin, shipment.destination, limit=10_000, **enquiry)
        rides = [
            tuple((g.train, world.minute(g.departure), world.minute(g.arrival)) for g in i.legs)
            for i in listed
        ]
        assert sorted(rides) == sorted(expected), seed
        assert [each.transport_min for each in listed] == sorted(each.transport_min for each in listed), seed
        found += len(listed)
    assert found > 300


def test_the_cases_reach_the_hard_situations():
    seen = Counter()
    for seed in range(2 * BATCH):
        oracle = BruteForce(random_case(seed))
        best = oracle.optimum()
        alone = sum(max(choice.profit for choice in piece.choices) for piece in oracle.pieces)
        choices = [choice for piece in oracle.pieces for choice in piece.choices]
        seen["competition"] += best.profit < alone - 1
        seen["two transfers"] += any(len(choice.route) == 3 for choice in choices)
        seen["under way"] += any(choice.rank == UNDER_WAY_RANK for choice in choices)
        seen["lost"] += any(piece.lost for piece in oracle.pieces)
        seen["held"] += any(piece.held for piece in oracle.pieces)
    assert min(seen.values()) >= 15, seen
