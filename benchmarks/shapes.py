"""Solves variants of the rail cases whose shape is awkward, and plain knapsacks.

python -m benchmarks.shapes CASES
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

import railexpress as rx
from benchmarks.machine import describe_machine
from benchmarks.national import alone, peak_gib
from tests.support.knapsacks import GAINS_BY, knapsack_case

LINE, CORRIDOR = "harbin-dalian", "beijing-shanghai"
SHAPES = [
    (LINE, 5, {}),
    (LINE, 5, {"least_kg": 501}),
    (LINE, 5, {"least_kg": 334}),
    (LINE, 5, {"unserved_cost": 1e15}),
    (LINE, 5, {"count": 160}),
    (LINE, 5, {"count": 160, "pieces": 25_000}),
    (CORRIDOR, 5, {}),
    (CORRIDOR, 5, {"pieces": 2}),
    (CORRIDOR, 5, {"pieces": 100}),
    (CORRIDOR, 5, {"capacity": 0.5}),
    (CORRIDOR, 5, {"capacity": 0.5, "must_carry": 0.3}),
    (CORRIDOR, None, {}),
    (CORRIDOR, None, {"capacity": 0.5, "must_carry": 0.3}),
]


def variant(folder, count=None, least_kg=0, unserved_cost=0, pieces=1, capacity=1, must_carry=0):
    """`count` keeps the heaviest shipments, and one shipment has the `unserved_cost`."""
    case, random = rx.read_case(folder), np.random.default_rng(0)
    rules, shipments = case.spec.rules, case.shipments
    shipments = shipments.take(np.sort(np.argsort(-shipments.weight_kg)[:count]))
    count = len(shipments)
    modes = {
        name: replace(mode, capacity_kg=capacity * mode.capacity_kg) for name, mode in rules.modes.items()
    }
    return rx.build_network(replace(case.spec, rules=replace(rules, modes=modes))), replace(
        shipments,
        weight_kg=random.uniform(least_kg, least_kg + 10, count).round(1)
        if least_kg
        else shipments.weight_kg,
        unserved_cost=unserved_cost * (np.arange(count) == count // 2),
        pieces=np.full(count, pieces),
        must_carry=random.random(count) < must_carry,
    )


def shape_row(folder, seconds, changes):
    solution = rx.solve(*variant(folder, **changes), rx.SolveOptions(time_limit_s=seconds))
    shape = ", ".join(f"{name.replace('_', ' ')} {value:g}" for name, value in changes.items()) or "as it is"
    figures = f"{solution.totals.profit:,.0f} | {solution.gap:.2%} | {1024 * peak_gib():.0f} MiB"
    limit = f"{seconds} s" if seconds else "none"
    return f"| `{folder.name}` | {shape} | {limit} | {solution.seconds:.1f} s | {figures} |"


def knapsack_losses():
    """For each size and kind of gains, how far the plan of 2 s is below the optimum."""
    for count in 30, 200, 2000, 10_000:
        for gains_by in GAINS_BY:
            network, shipments, optimum = knapsack_case(count, gains_by)
            profit = rx.solve(network, shipments, rx.SolveOptions(time_limit_s=2)).totals.profit
            yield 1 - profit / optimum


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="the folder that holds the rail cases")
    folder = parser.parse_args().folder
    print(f"{describe_machine()}\n\n| case | shape | limit | time | profit | proven gap | peak memory |")
    print("|---|---|--:|--:|--:|--:|--:|")
    for case, seconds, changes in SHAPES:
        print(alone(shape_row, folder / case, seconds, changes), flush=True)
    print(f"\nThe worst plain knapsack is {max(knapsack_losses()):.4%} below its optimum.")


if __name__ == "__main__":
    main()
