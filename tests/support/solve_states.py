"""Opens a solver's state on a case, for tests and benchmarks that look below the planner."""

from contextlib import contextmanager

from railexpress import planner
from railexpress.common.threads import Threads
from railexpress.solvers.runtime.state import SolveState


@contextmanager
def state_of(network, shipments, options, start=None, as_of=None):
    _, solver = planner._prepare(network, shipments, options, start, as_of)
    with Threads(options.threads) as threads:
        yield SolveState(solver._problem, options, threads)
