"""Adds 2% of a case's orders to a plan made without them, beside a cold solve of all.

python -m benchmarks.solve_again CASES/china --cold-seconds 60
"""

import argparse
from pathlib import Path

import numpy as np

import railexpress as rx
from benchmarks.machine import describe_machine

NEW_SHARE, CHANGE_COST = 0.02, 20


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("case", type=Path)
    parser.add_argument("--cold-seconds", type=float, required=True)
    arguments = parser.parse_args()
    case, seconds = rx.read_case(arguments.case), arguments.cold_seconds
    network, shipments = rx.build_network(case.spec), case.shipments
    is_new = np.random.default_rng(0).random(len(shipments)) < NEW_SHARE
    new = {name for name, each in zip(shipments.id, is_new, strict=True) if each}
    earlier = rx.solve(
        network, shipments.take(np.flatnonzero(~is_new)), rx.SolveOptions(time_limit_s=seconds)
    )
    cold = rx.solve(network, shipments, rx.SolveOptions(time_limit_s=seconds))
    print(f"{describe_machine()}; the state has {len(earlier.solver_state) / 1024:,.0f} KiB\n")
    print(
        "| solve | limit | profit below the cold solve's | proven gap | old orders changed for each new one |"
    )
    print(f"|---|--:|--:|--:|--:|\n| cold | {seconds:g} s | | {cold.gap:.2%} | |")
    for share, change_cost, state in (
        (10, CHANGE_COST, True),
        (30, CHANGE_COST, True),
        (10, CHANGE_COST, False),
        (10, 0, True),
    ):
        options = rx.SolveOptions(time_limit_s=seconds / share, change_cost=change_cost)
        hint = earlier.solver_state if state else b""
        again = rx.solve(network, shipments, options, start=earlier.plan, solver_state=hint)
        changed = sum(change.shipment not in new for change in again.changes) / len(new)
        name = f"{'with' if state else 'without'} the state, change cost {change_cost}"
        below = 1 - again.totals.profit / cold.totals.profit
        print(
            f"| {name} | {seconds / share:.2g} s | {below:.2%} | {again.gap:.2%} | {changed:.1f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
