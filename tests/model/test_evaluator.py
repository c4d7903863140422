"""The evaluator finds each broken rule, and agrees with two other implementations."""

import csv
import json
import random
import subprocess
import sys
from dataclasses import asdict, replace
from datetime import time
from itertools import permutations

import numpy as np
import pytest
from support.random_cases import random_case
from support.references.brute_force import BruteForce
from support.scenarios import at, network, plan, shipment, told, train

import railexpress as rx
from railexpress.formats.template import paper_case

TRAINS = (
    "T1: A 08:00, B 09:00-09:05, C 10:00",
    "T2: B 09:20, C 10:20",
    "T3: B 12:00, D 13:00",
    "T4: D 15:00, C 16:00",
    "T5: A 08:00, Shut 09:00",
    train("C1: A 07:00, C 08:00", mode="confirmation"),
)


@pytest.fixture(scope="module")
def built():
    return network(
        *TRAINS,
        product={"cutoff": time(12), "barred_modes": ("confirmation",)},
        stations=[rx.Station(name="Shut", no_freight=True)],
        pair_terms=[rx.PairTerms(origin="B", destination="D", product="express", not_offered=True)],
    )


@pytest.mark.parametrize(
    ("terms", "legs", "kind", "words"),
    [
        ({}, "T11 A>C", "unknown_ride", 'leg 1: unknown train "T11" (did you mean "T1"?)'),
        ({}, "T1+1 A>C", "unknown_ride", 'train "T1" has no run on 2024-06-04'),
        ({}, "T1 A>D", "unknown_ride", 'does not call at "D"'),
        ({}, "T1 A>Z", "unknown_ride", 'unknown station "Z"'),
        ({}, "T1 C>A", "unknown_ride", 'does not run from "C" to "A"'),
        (
            {"pieces": 3},
            "2x T1 A>C | 2x T1 A>C",
            "pieces",
            "part 2 holds pieces that the shipment does not have",
        ),
        ({"ends": "B>D"}, "T3 B>D", "not_offered", "not offered"),
        ({"ends": "D>C", "ready": at("12:01")}, "T4 D>C", "past_cutoff", "ready at 2024-06-03 12:01"),
        ({}, "C1 A>C", "barred_mode", 'barred from the mode "confirmation"'),
        ({}, "T1 A>B, T3 B>D, T4 D>C", "too_many_transfers", "2 transfers; the rules allow 1"),
        ({}, "T2 B>C", "disconnected", 'leg 1 starts at "B", but the freight is at "A"'),
        ({}, "T1 A>B, T4 D>C", "disconnected", 'leg 2 starts at "D", but the freight is at "B"'),
        ({}, "T1 A>B", "disconnected", 'ends at "B", but its destination is "C"'),
        (
            {"ready": at("07:51")},
            "T1 A>C",
            "missed_loading",
            "07:50, but the freight is not ready there until",
        ),
        ({}, "T1 A>B, T2 B>C", "missed_loading", "until 2024-06-03 09:30"),
        ({"ends": "A>Shut"}, "T5 A>Shut", "no_handling", 'unloads no freight at "Shut"'),
        ({"deadline": at("09:59")}, "T1 A>C", "misses_deadline", "delivered at 2024-06-03 10:00"),
        (
            {"ends": "A>B", "weight_kg": 100.001},
            "T1 A>B",
            "over_capacity",
            'section of "T1" of 2024-06-03 from "A" to "B" takes 100.001 kg, more than its capacity',
        ),
        ({"must_carry": True}, "", "must_carry", "it must be carried, but is not"),
        ({"must_carry": True, "pieces": 3}, "2x T1 A>C", "must_carry", "only 2 of its 3 pieces"),
    ],
)
def test_one_broken_rule(built, terms, legs, kind, words):
    (violation,) = rx.evaluate(built, [shipment(**{"ends": "A>C", **terms})], plan(s=legs)).violations
    assert (violation.kind, violation.shipment) == (kind, "" if kind == "over_capacity" else "s")
    assert words in violation.message


@pytest.mark.parametrize(
    ("column", "values", "kinds"),
    [
        ("leg", [1, 3], ["leg_numbers"]),
        ("leg", [1, 1], ["leg_numbers"]),
        ("pieces", [1, 2], ["pieces"]),
        ("pieces", [-1, -1], ["pieces"]),
        ("train", ["", ""], []),
        ("shipment", ["t", "t"], ["unknown_shipment"]),
        ("service_date", ["NaT", "9999-01-01"], ["unknown_ride"] * 2),
    ],
)
def test_a_malformed_part_is_not_carried(built, column, values, kinds):
    sound = plan(s="T1 A>B, T3 B>D")
    old = getattr(sound, column)
    broken = replace(
        sound, **{column: values if isinstance(old, list) else np.array(values, dtype=old.dtype)}
    )
    evaluation = rx.evaluate(built, [shipment(ends="A>D", pieces=2)], broken)
    assert ([v.kind for v in evaluation.violations], evaluation.totals.carried, len(evaluation.plan)) == (
        kinds,
        0,
        0,
    )


def test_anyones_plan_gets_reasons(built):
    loads = [
        shipment("in", weight_kg=80),
        shipment("big", weight_kg=30),
        shipment("small"),
        shipment("back", "B>A"),
    ]
    expected = {"in": "T1 A>B", "big": "crowded_out", "small": "not_chosen", "back": "no_connection"}
    assert told(rx.evaluate(built, loads, plan(**{"in": "T1 A>B"}))) == expected


def test_it_agrees_with_brute_force_on_sound_and_broken_plans():
    verdicts = []
    for seed in range(250):
        terms = ["broken_start", "roads", "pieces", "deadlines", "station_terms", "volume", "unserved_cost"]
        case = random_case(seed, terms, ["loop", None][seed % 2])
        rows = [row for row in case.start_rows if row.shipment != "stranger"]
        expected = BruteForce(replace(case, start_rows=None)).score(rows)
        evaluation = rx.evaluate(
            rx.build_network(case.spec), case.shipments, replace(case, start_rows=rows).start
        )
        assert bool(evaluation.violations) == (expected is None), seed
        if expected:
            assert evaluation.totals.profit == pytest.approx(expected.profit), seed
        verdicts.append(expected is None)
    assert 40 < sum(verdicts) < 210


@pytest.mark.parametrize("seed", range(8))
def test_it_agrees_with_the_outside_checker_on_random_plans(shared, tmp_path, seed):
    rng, case = random.Random(seed), rx.read_case(paper_case())
    built, loads = rx.build_network(case.spec), case.shipments
    stations = built.schedule.locations
    pairs = {ends: rx.list_itineraries(built, *ends, limit=200) for ends in permutations(stations, 2)}
    with (path := tmp_path / "plan.csv").open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["shipment", "leg", "train", "date", "from", "to"])
        for row in rng.sample(range(len(loads)), [2, 8, 40, 180][seed % 4]):
            for number, leg in enumerate(
                rng.choice(pairs[loads.origin[row], loads.destination[row]]).legs, 1
            ):
                writer.writerow(
                    [loads.id[row], number, leg.train, leg.service_date, leg.from_station, leg.to_station]
                )
    command = [sys.executable, shared / "tools/check_plan.py", paper_case(), path]
    theirs = json.loads(subprocess.run(command, capture_output=True, check=False).stdout)
    ours = rx.evaluate(built, loads, rx.read_plan(path, built.rules.timezone))
    assert len(ours.violations) == len(theirs.pop("violations"))
    totals = asdict(ours.totals)
    both = theirs.keys() & totals.keys()
    costs = {"transport_cost", "handling_cost", "transfer_cost", "delay_penalty"}
    assert both >= {"profit", "revenue", "carried", *costs}
    assert {key: totals[key] for key in both} == pytest.approx({key: theirs[key] for key in both}, abs=0.006)
