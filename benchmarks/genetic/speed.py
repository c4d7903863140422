"""Times the paper's setting on the kernel and in plain Python: python -m benchmarks.genetic.speed"""

import argparse
import statistics
import sys
import time
from dataclasses import replace

import railexpress as rx
from benchmarks.machine import describe_machine
from railexpress.formats.case.reader import read_case
from railexpress.formats.template import paper_case
from railexpress.solvers.genetic.alternatives import find_alternatives
from railexpress.solvers.genetic.encoding import encode
from railexpress.solvers.genetic.params import GENETIC_PARAMS
from railexpress.solvers.genetic.solver import Evolution
from railexpress.solvers.runtime.budget import UNLIMITED
from tests.support.references.plain_genetic import PlainGenetic
from tests.support.solve_states import state_of

TARGET = 100
KERNEL_REPEATS = 9


class InlinedGenetic(PlainGenetic):
    """Python tuned by hand, with no call or generator left in the inner loops: a harder baseline."""

    def keep_or_move(self, alleles, order, room):
        genes = self.genes
        for gene in order:
            if not alleles[gene]:
                continue
            weight, _, alternatives = genes[gene]
            resources = alternatives[alleles[gene] - 1][1]
            for resource in resources:
                if room[resource] < weight:
                    alleles[gene] = self.take_earliest(genes[gene], room)
                    break
            else:
                for resource in resources:
                    room[resource] -= weight

    @staticmethod
    def take_earliest(gene, room):
        weight, rank, alternatives = gene
        for allele, resources, gain in alternatives:
            for resource in resources:
                if room[resource] < weight:
                    break
            else:
                if rank or gain > 0:
                    for resource in resources:
                        room[resource] -= weight
                    return allele
        return 0


def in_python(version, network, shipments, options):
    """The seconds of the evolution alone, from given alternatives, and the last population's gains."""
    with state_of(network, shipments, options) as state:
        plain = version(state, find_alternatives(state, UNLIMITED, GENETIC_PARAMS), GENETIC_PARAMS)
    began = time.perf_counter()
    for generation in plain.evolve(GENETIC_PARAMS.generations):
        gains = [one.gain for one in generation.individuals]
    return time.perf_counter() - began, gains


def on_kernel(network, shipments, options):
    """The same two things, and the seconds with the search for alternatives."""
    with state_of(network, shipments, options) as state:
        began = time.perf_counter()
        columns = find_alternatives(state, UNLIMITED, GENETIC_PARAMS)
        searched = time.perf_counter()
        evolution = Evolution(state, GENETIC_PARAMS, encode(state, UNLIMITED, columns))
        evolution.run(UNLIMITED)
        ended = time.perf_counter()
    return ended - searched, evolution.population.gain.tolist(), ended - began


def compare(network, shipments, settings):
    """Prints a row for one thread and one for all, and returns the second's speed-up over plain Python."""
    plain, inlined = (
        [in_python(version, network, shipments, options) for options in settings]
        for version in (PlainGenetic, InlinedGenetic)
    )
    for threads in 1, None:
        evolving = whole = 0
        for options, (_, expected), (_, also) in zip(settings, plain, inlined, strict=True):
            runs = [
                on_kernel(network, shipments, replace(options, threads=threads))
                for _ in range(KERNEL_REPEATS)
            ]
            if not all(gains == expected == also for _, gains, _ in runs):
                sys.exit(f"the kernel and Python differ on seed {options.seed}")
            evolving += statistics.median(run[0] for run in runs) / len(settings)
            whole += statistics.median(run[2] for run in runs) / len(settings)
        slow, tuned = (statistics.mean(seconds for seconds, _ in each) for each in (plain, inlined))
        print(
            f"| `{settings[0].algorithm}` | {threads or 'all'} | {1000 * evolving:.1f} ms "
            f"| {1000 * whole:.1f} ms | {slow:.2f} s ({slow / evolving:.0f}×) "
            f"| {tuned:.2f} s ({tuned / evolving:.0f}×) |"
        )
    return slow / evolving


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    seeds = range(parser.parse_args().seeds)
    case = read_case(paper_case())
    network = rx.build_network(case.spec)
    print(f"{describe_machine()}; means of {len(seeds)} seeds\n")
    print(
        "| algorithm | threads | kernel | with the search for alternatives | plain Python | inlined Python |"
    )
    print("|---|---|---|---|---|---|")
    speedups = [
        compare(network, case.shipments, [rx.SolveOptions(algorithm=algorithm, seed=seed) for seed in seeds])
        for algorithm in (rx.Algorithm.ADAPTIVE_GA, rx.Algorithm.CLASSIC_GA)
    ]
    if speedups[0] < TARGET:
        sys.exit(f"the adaptive GA is less than {TARGET} times faster than plain Python")


if __name__ == "__main__":
    main()
