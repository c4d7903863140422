"""Runs auto, both genetic algorithms, HiGHS, SCIP and CP-SAT in turn, then writes a table and a plot.

Each run is saved as it ends, and is not made again unless --again names its solver.
"""

import argparse
from contextlib import ExitStack
from pathlib import Path

import railexpress as rx
from benchmarks.compare import report
from benchmarks.compare.peers import open_bench
from benchmarks.compare.results import Result, Run, Store
from benchmarks.compare.settings import CASES, GENETIC, PEERS, SEEDS, SOLVERS, TRIAL_SECONDS
from benchmarks.machine import describe_machine


def parse_arguments():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.compare", description=__doc__)
    parser.add_argument("folder", type=Path, help="the folder that holds the case folders")
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=SOLVERS)
    parser.add_argument("--again", nargs="+", choices=SOLVERS, default=(), help="repeat these solvers' runs")
    parser.add_argument(
        "--trial", action="store_true", help="first find each peer's best number of candidates"
    )
    parser.add_argument("--scale", type=float, default=1, help="multiply every time limit, for a dry run")
    parser.add_argument("--out", type=Path, default=Path("build/compare"))
    arguments = parser.parse_args()
    for case in arguments.cases:
        if not (arguments.folder / case).is_dir():
            parser.error(f"{arguments.folder / case} is not a folder")
    return arguments


class CaseRuns:
    """The runs of one case."""

    def __init__(self, case, arguments, stack):
        self._case, self._setting, self._arguments, self._stack = case, CASES[case], arguments, stack
        self._store, self._bench = Store(arguments.out / "runs"), None
        files = rx.read_case(arguments.folder / case)
        self._network, self._shipments = rx.build_network(files.spec), files.shipments

    def results(self, solver):
        setting = self._setting
        width = self._width(solver) if solver in PEERS else 0
        limits = setting.genetic_seconds if solver in GENETIC else setting.peer_seconds
        for seconds in (setting.auto_seconds,) if solver == "auto" else limits:
            for seed in range(SEEDS if solver == "auto" or seconds <= 1 else 1):
                run = Run(self._case, solver, seconds * self._arguments.scale, seed, width)
                yield run, self._result(run)

    def _width(self, peer):
        """The best of a trial, now or saved. On a tie the wider wins, as the real run is longer."""
        seconds = TRIAL_SECONDS * self._arguments.scale
        runs = [Run(self._case, peer, seconds, 0, width) for width in self._setting.trial_widths]
        results = list(map(self._result if self._arguments.trial else self._store.get, runs))
        if None in results:
            return self._setting.widths[PEERS.index(peer)]
        return max((result.profit, run.width) for run, result in zip(runs, results, strict=True))[1]

    def _result(self, run):
        result = None if run.solver in self._arguments.again else self._store.get(run)
        if result is None:
            result = self._run_peer(run) if run.solver in PEERS else self._run_ours(run)
            self._store.put(run, result)
            name = f"{run.case}, {run.solver}, {run.seconds:g} s, seed {run.seed}, width {run.width}"
            print(
                f"{name}: {result.profit:,.0f}, {report.gap_percent(run.case, result.profit):.2f}%",
                flush=True,
            )
        return result

    def _run_peer(self, run):
        if self._bench is None:
            bench = open_bench(self._network, self._shipments, self._arguments.out / "venv")
            self._bench = self._stack.enter_context(bench)
        return self._bench.run(run)

    def _run_ours(self, run):
        options = rx.SolveOptions(algorithm=run.solver, time_limit_s=run.seconds, seed=run.seed)
        solution = rx.solve(self._network, self._shipments, options)
        curve = [(step.seconds, step.profit) for step in solution.history]
        return Result(
            [*curve, (solution.seconds, solution.totals.profit)], describe_machine(), bound=solution.bound
        )


def main():
    arguments, results = parse_arguments(), {}
    for case in arguments.cases:
        with ExitStack() as stack:
            comparison = CaseRuns(case, arguments, stack)
            for solver in arguments.solvers:
                results.update(comparison.results(solver))
    table = report.table(results)
    (arguments.out / "table.md").write_text(table, encoding="utf-8")
    report.plot(results, arguments.out / "gap-against-time.png")
    print(f"\n{table}\nThe table and the plot are in {arguments.out}.")


if __name__ == "__main__":
    main()
