"""Repeats the paper's comparison of its two genetic algorithms: python -m benchmarks.genetic.comparison"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import railexpress as rx
from benchmarks.machine import describe_machine
from railexpress.formats.template import paper_case

ALGORITHMS = rx.Algorithm.ADAPTIVE_GA, rx.Algorithm.CLASSIC_GA
PERMUTATIONS = 100_000
CURVE_POINTS = 200


def best_so_far(solution, measure, at):
    """The best profit at these generations or seconds."""
    reached = np.searchsorted([getattr(step, measure) for step in solution.history], at, side="right")
    return np.array([0.0, *(step.profit for step in solution.history)])[reached]


def p_value(differences):
    """A paired, two-sided permutation test: how often random signs give as large a mean difference."""
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (PERMUTATIONS, len(differences)))
    as_large = np.abs(signs @ differences) >= abs(differences.sum()) * (1 - 1e-12)
    return (as_large.sum() + 1) / (PERMUTATIONS + 1)


def print_row(budget, profits, bound):
    adaptive, classic = (np.array(each) for each in profits)
    cells = (
        f"{p.mean():,.0f} ± {p.std(ddof=1):,.0f} ({1 - p.mean() / bound:.1%})" for p in (adaptive, classic)
    )
    wins = f"{(adaptive > classic).sum()} of {len(adaptive)}"
    print(f"| {budget} | {' | '.join(cells)} | {wins} | {p_value(adaptive - classic):.2g} |")


def draw(axes, runs, measure, at, label):
    for algorithm, solutions in zip(ALGORITHMS, runs, strict=True):
        curves = np.array([best_so_far(solution, measure, at) for solution in solutions])
        low, middle, high = np.percentile(curves, [25, 50, 75], axis=0)
        axes.plot(at, middle, label=algorithm)
        axes.fill_between(at, low, high, alpha=0.2)
    axes.set_xlabel(label)
    axes.yaxis.set_major_formatter("{x:,.0f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--case", type=Path, default=paper_case())
    parser.add_argument("--seeds", type=int, default=30)
    parser.add_argument("--generations", type=int, default=1000)
    parser.add_argument("--seconds", type=float, default=0.5)
    parser.add_argument("--plot", type=Path, default=Path("docs/images/genetic-convergence.png"))
    arguments = parser.parse_args()
    case = rx.read_case(arguments.case)
    network = rx.build_network(case.spec)

    def solve(**options):
        return rx.solve(network, case.shipments, rx.SolveOptions(**options))

    auto, seeds = solve(), range(arguments.seeds)
    by_generations, by_time = (
        [[solve(algorithm=algorithm, seed=seed, **limit) for seed in seeds] for algorithm in ALGORITHMS]
        for limit in ({"iterations": arguments.generations}, {"time_limit_s": arguments.seconds})
    )
    print(
        f"{describe_machine()}; auto's profit is {auto.totals.profit:,.0f} and its bound {auto.bound:,.0f}\n"
    )
    print("| budget | adaptive: mean ± sd (gap) | classical: mean ± sd (gap) | adaptive wins | p |")
    print("|---|---|---|---|---|")
    for count in sorted({min(100, arguments.generations), arguments.generations}):
        profits = [[best_so_far(each, "iteration", count) for each in runs] for runs in by_generations]
        print_row(f"{count:,} generations", profits, auto.bound)
    print_row(
        f"{arguments.seconds} s", [[each.totals.profit for each in runs] for runs in by_time], auto.bound
    )

    figure = Figure(figsize=(9, 3.6), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    draw(left, by_generations, "iteration", np.arange(arguments.generations + 1), "generation")
    draw(right, by_time, "seconds", np.linspace(0.1, 1, CURVE_POINTS) * arguments.seconds, "seconds")
    for axes in left, right:
        axes.axhline(auto.bound, color="black", linestyle=":", label="proven bound")
    left.set_ylabel("best profit: median and quartiles")
    left.legend(loc="lower right")
    figure.savefig(arguments.plot, dpi=80)


if __name__ == "__main__":
    main()
