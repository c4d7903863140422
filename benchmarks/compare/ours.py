"""Solves a case with railexpress, and prints its figures: python ours.py CASE ALGORITHM SECONDS SEED

It uses only the public library, so that another version's Python can run it too.
"""

import json
import sys

import railexpress as rx


def main(folder, algorithm, seconds, seed):
    case = rx.read_case(folder)
    options = rx.SolveOptions(algorithm=algorithm, time_limit_s=float(seconds), seed=int(seed))
    solution = rx.solve(rx.build_network(case.spec), case.shipments, options)
    curve = [(step.seconds, step.profit) for step in solution.history]
    json.dump(
        {"curve": [*curve, (solution.seconds, solution.totals.profit)], "bound": solution.bound}, sys.stdout
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
