"""One solve in progress: the problem in kernel form, the best plan so far and the best proof so far."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from railexpress.common.arrays import Floats, Ints, Longs
from railexpress.common.threads import Threads, spans
from railexpress.model.inputs.options import SolveOptions
from railexpress.model.results.types import StopReason, gap_between
from railexpress.solvers.problem.items import Items, Problem
from railexpress.solvers.routing.instance import offsets
from railexpress.solvers.routing.search import FoundRoutes, RouteSearch
from railexpress.solvers.runtime.budget import Budget
from railexpress_core.columns import Columns
from railexpress_core.route_pool import RoutePool

_ROUTES_AT_ONCE = 100_000
_ROUNDING = 1e-11
"""Sums of doubles that differ by less than this share of the money at stake count as equal."""


class Score(NamedTuple):
    """How plans are ordered. `objective` is the profit less the change costs."""

    rank: int
    objective: float


@dataclass(frozen=True, eq=False)
class Incumbent:
    """A feasible plan: each item's path in the pool, or -1."""

    path: Ints
    score: Score
    profit: float


def _most_kg(items: Items, capacity_g: Longs) -> Floats:
    """The most that each resource can carry in the kg that prices are charged on.

    That is a little over its capacity where pieces count for their share of the kg but fill whole grams.
    """
    filled = items.weight_g / 1000
    excess = np.maximum(items.kg - filled, 0)
    capacity_kg = capacity_g / 1000
    most: Floats = capacity_kg + np.minimum(excess.sum(), capacity_kg * (excess / filled).max(initial=0))
    return most


class SolveState:
    """What a solver works on. It hands in plans with `offer` and proofs with `prove`.

    The problem's items must be in order of source, then sink. The first incumbent is the start plan, less
    whatever does not fit.
    """

    def __init__(self, problem: Problem, options: SolveOptions, budget: Budget, threads: Threads) -> None:
        self.problem = problem
        self.items = items = problem.items
        self.options = options
        self.budget = budget
        self.threads = threads
        self.iterations = 0
        self.search = RouteSearch(problem, threads)
        self.capacity = self.search.capacity
        self.all_items = np.arange(len(items), dtype=np.int32)

        new_pair = (np.diff(items.source, prepend=-1) != 0) | (np.diff(items.sink, prepend=-1) != 0)
        self.pair = np.cumsum(new_pair, dtype=np.int32) - 1
        self.pool = RoutePool(self.search.instance, self.pair, problem.change_cost)
        self.start_path = self.pool.add(self.all_items, problem.start)
        self.pool.set_start(self.start_path)

        self.total_rank = self._routable_rank = int(items.rank.sum())
        self._priced_kg = _most_kg(items, self.capacity)
        self.tolerance = _ROUNDING * float(np.abs(items.value).sum() + np.abs(items.idle_value).sum() + 1)
        dropping = float(problem.change_cost[self.start_path >= 0].sum())
        self.idle_objective = problem.fixed_profit + float(items.idle_value.sum()) - dropping
        """The objective if nothing is carried, to which the choices' gains add."""
        self.prices: Floats | None = None
        self.objective_bound = math.inf
        """No plan that carries every ranked item has a higher objective."""
        self._bound_with_ranks = self._bound_without_ranks = math.inf
        self.best = self._rate(self._fitting_start())

    def _fitting_start(self) -> Ints:
        carried = self.start_path >= 0
        if not carried.any():
            return self.start_path
        columns = self.pool.columns(offsets(carried.astype(np.int32)), self.start_path[carried])
        pick = self.pick(columns, self.start_path)
        order = np.lexsort((-self.pool.profit(self.start_path) / self.items.kg, -self.items.rank))
        room = self.capacity.copy()
        columns.fill(order.astype(np.int32), pick, self.items.weight_g, self.items.rank, columns.gain, room)
        return self.paths(columns, pick)

    @staticmethod
    def paths(columns: Columns, pick: Ints) -> Ints:
        """The path of each picked choice."""
        return np.append(columns.path, np.int32(-1))[pick]

    def owners(self, columns: Columns) -> Ints:
        """The item of each choice."""
        return np.repeat(self.all_items, np.diff(columns.first))

    def pick(self, columns: Columns, path: Ints) -> Ints:
        """Each item's choice with this path, or -1 if it has none."""
        owner = self.owners(columns)
        matches = np.flatnonzero(columns.path == path[owner])
        pick = np.full(len(path), -1, np.int32)
        pick[owner[matches]] = matches
        return pick

    def learn(self, found: FoundRoutes) -> None:
        """Adds routes to the pool, until the job must stop."""
        for start, end in spans(len(found.item), _ROUTES_AT_ONCE):
            if start == 0 or not self.budget.should_stop():
                self.pool.add(found.item[start:end], found.routes[start:end])

    def _rate(self, path: Ints) -> Incumbent:
        profit = self.problem.fixed_profit + float(self.pool.profit(path).sum())
        changes = float(self.problem.change_cost[path != self.start_path].sum())
        return Incumbent(path, Score(int(self.items.rank[path >= 0].sum()), profit - changes), profit)

    def offer(self, path: Ints) -> bool:
        """Keeps a feasible plan if it is the best so far, and says whether it was."""
        plan = self._rate(path)
        if plan.score <= self.best.score:
            return False
        self.best = plan
        self.report()
        return True

    def dual_cost(self, prices: Floats) -> float:
        """The most that the freight of any plan pays at these prices per kg."""
        return float((prices * self._priced_kg).sum())

    def prove(self, prices: Floats, best_profit: Floats) -> float:
        """Takes in the Lagrangian bound at these prices per kg, and returns its bound on the objective.

        `best_profit` must be at least the priced worth of every route of each item.
        """
        items = self.items
        carried = np.minimum(best_profit, items.value)
        free = np.maximum(carried, items.idle_value)
        ranked = np.where((items.rank > 0) & np.isfinite(carried), carried, free)
        base = self.problem.fixed_profit + self.dual_cost(prices)
        self._routable_rank = min(self._routable_rank, int(items.rank[np.isfinite(carried)].sum()))
        self._bound_without_ranks = min(self._bound_without_ranks, base + float(free.sum()))
        self._bound_with_ranks = min(self._bound_with_ranks, base + float(ranked.sum()))
        if self.problem.change_cost.any():
            staying = self.pool.profit(self.start_path) - items.kg * self.pool.prices_per_kg(
                self.start_path, prices
            )
            ranked = np.maximum(ranked - self.problem.change_cost, np.minimum(staying, ranked))
        bound = base + float(ranked.sum())
        if bound <= self.objective_bound:
            self.objective_bound, self.prices = bound, prices
        self.report()
        return bound

    def prove_objective(self, bound: float) -> None:
        """Takes in a bound, proven some other way, on the objective of plans that carry every ranked item."""
        self.objective_bound = min(self.objective_bound, bound)
        self._bound_with_ranks = min(self._bound_with_ranks, bound + float(self.problem.change_cost.sum()))
        self.report()

    @property
    def complete(self) -> bool:
        """Whether the best plan carries every ranked item."""
        return self.best.score.rank == self.total_rank

    @property
    def bound(self) -> float | None:
        """The proven bound on profit. While a ranked item is left out, it covers such plans too."""
        bound = self._bound_with_ranks if self.complete else self._bound_without_ranks
        if bound == math.inf:
            return None
        return self.best.profit if abs(bound - self.best.profit) <= self.tolerance else bound

    @property
    def optimal(self) -> bool:
        return self.complete and self.objective_bound - self.best.score.objective <= self.tolerance

    def ending(self) -> StopReason | None:
        """Why the search is over, if it is."""
        if self.optimal:
            return StopReason.OPTIMAL
        bound, wanted = self.bound, self.options.gap
        is_near = wanted is not None and bound is not None and gap_between(self.best.profit, bound) <= wanted
        if is_near and self.best.score.rank >= self._routable_rank:
            return StopReason.GAP
        if self.options.iterations is not None and self.iterations >= self.options.iterations:
            return StopReason.ITERATIONS
        return self.budget.halted()

    def report(self) -> None:
        self.budget.report(self.iterations, self.best.profit, self.bound)
