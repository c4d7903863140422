"""Finds the routes that a better plan could use, and bounds the plans that use any other."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from railexpress.common.arrays import Floats, Ints
from railexpress.solvers.runtime.enumeration import (
    RouteBatch,
    as_choices,
    including,
    search_in_batches,
    worth_to_beat,
)
from railexpress.solvers.runtime.state import SolveState
from railexpress_core.columns import Columns

_ROUNDING = 1e-9
"""The share of the priced amounts by which the search goes further than needed, against rounding."""


class ColumnSelection(NamedTuple):
    """Choices that hold the best plan so far.

    No plan with as much rank that takes a route outside them has an objective above `outside`.
    """

    choices: Columns
    outside: float


def every_route(job: SolveState, items: Ints, limit: int) -> ColumnSelection | None:
    """Up to `limit` of each of these items' routes that are of any use. None if the job must stop."""
    floor = worth_to_beat(job)
    choices, rest = _gather(job, search_in_batches(job, items, floor, limit))
    if job.control.should_stop():
        return None
    return ColumnSelection(choices, math.inf if (rest > floor)[items].any() else -math.inf)


def promising_routes(job: SolveState, limit: int) -> ColumnSelection | None:
    """Up to `limit` of each item's routes that could be in a better plan. None if the job must stop.

    At any prices, a plan's objective is at most the Lagrangian bound less its items' regrets: how far each
    one's choice falls short of its best in priced worth. No better plan has a regret above bound - objective.
    """
    change_cost = job.problem.change_cost
    prices = np.zeros(len(job.capacity)) if job.prices is None else job.prices
    best = _best_priced_worth(job, prices)
    if best is None:
        return None
    rent = job.rent(prices)
    bound = job.problem.fixed_profit + rent + float(best.sum())
    slack = bound - job.best.score.objective + job.tolerance + _ROUNDING * (rent + float(np.abs(best).sum()))
    floor = best + change_cost - slack
    if not prices.any():
        floor = np.maximum(floor, worth_to_beat(job))
    batches = search_in_batches(job, job.all_items, floor, limit, prices=prices)
    choices, rest = _gather(job, batches)
    if job.control.should_stop():
        return None
    least_regret = (best + change_cost - rest)[rest > floor].min(initial=math.inf)
    return ColumnSelection(_without_losses(job, choices), bound - float(least_regret))


def _without_losses(job: SolveState, choices: Columns) -> Columns:
    """Drops the routes that no optimal plan needs, since staying behind earns as much."""
    owner = job.owners(choices)
    useful = (choices.gain > 0) | (job.items.rank[owner] > 0) | (choices.path == job.best.path[owner])
    return as_choices(job, [(owner[useful], choices.path[useful])])


def _best_priced_worth(job: SolveState, prices: Floats) -> Floats | None:
    """The most that any choice of each item adds to the objective, less the price of what it uses."""
    items = job.items
    floor = worth_to_beat(job) if job.complete else items.idle_value
    best = [batch.best for batch in search_in_batches(job, job.all_items, floor, 1, prices=prices)]
    if job.control.should_stop():
        return None
    carried = np.concatenate(best)
    job.prove(prices, carried)
    staying = job.pool.worth(job.start_path) - items.kg * job.pool.tolls(job.start_path, prices)
    return np.maximum(carried - job.problem.change_cost, np.minimum(staying, carried))


def _gather(job: SolveState, batches: Iterable[RouteBatch]) -> tuple[Columns, Floats]:
    """The routes found, with those of the start plan and the best plan, and each item's `rest`."""
    rest = np.full(len(job.items), np.inf)

    def parts() -> Iterator[tuple[Ints, Ints]]:
        for batch in batches:
            rest[batch.items] = batch.rest
            owner, path = including(batch, job.start_path)
            yield including(batch._replace(owner=owner, path=path), job.best.path)

    return as_choices(job, parts()), rest
