"""Opens a solver's job on a case, for tests and benchmarks that look below the planner."""

from contextlib import contextmanager

from railexpress import planner
from railexpress.solvers.dispatch import open_state
from railexpress.solvers.runtime.budget import Budget


@contextmanager
def state_of(network, shipments, options, start=None, as_of=None, stop=None):
    _, solver = planner._prepare(network, shipments, options, start, as_of)
    with open_state(solver._problem, options, Budget(options, stop=stop)) as (state, _):
        yield state
