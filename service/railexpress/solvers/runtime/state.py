"""One solve in progress: the problem in kernel form, the incumbent and the bounds."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from railexpress.common.arrays import Floats, Ints, Longs, offsets
from railexpress.common.threads import Threads, spans
from railexpress.model.inputs.options import SolveOptions
from railexpress.model.results.types import Progress, StopReason, gap_between
from railexpress.solvers.problem.items import Items, Problem, Routes
from railexpress.solvers.routing.search import FoundRoutes, RouteSearch
from railexpress.solvers.runtime.budget import Budget
from railexpress_core.columns import Columns
from railexpress_core.route_pool import RoutePool

_ROUTES_AT_ONCE = 100_000
_MOST_HISTORY = 2000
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
    """What a solver works on. It hands in plans with `offer` and bounds with `prove`.

    Item `i` is row `order[i]` of the given problem, so that items with the same ends are side by side. The
    first incumbent is the start plan, less whatever does not fit.
    """

    def __init__(
        self,
        problem: Problem,
        options: SolveOptions,
        threads: Threads,
        on_progress: Callable[[Progress], None] | None = None,
    ) -> None:
        self.started = time.monotonic()
        self.options, self.threads, self._on_progress = options, threads, on_progress
        ends = len(problem.access.first)
        pair = problem.items.source.astype(np.int64) * ends + problem.items.sink
        self.order = np.argsort(pair.astype(np.min_scalar_type(ends**2)), kind="stable")
        self.problem = problem = problem.select(self.order)
        self.items = items = problem.items
        self.history: list[Progress] = []
        self.iterations = 0
        self.search = RouteSearch(problem, threads)
        self.capacity = self.search.capacity
        self.all_items = np.arange(len(items), dtype=np.int32)

        self.pair = np.cumsum(np.diff(pair[self.order], prepend=-1) != 0, dtype=np.int32) - 1
        self.pool = RoutePool(self.search.instance, self.pair, problem.change_cost)
        self.start_path = self.pool.add(self.all_items, problem.start)
        self.pool.set_start(self.start_path)

        self.total_rank = self._routable_rank = int(items.rank.sum())
        self._priced_kg = _most_kg(items, self.capacity)
        self.tolerance = _ROUNDING * float(np.abs(items.value).sum() + np.abs(items.idle_value).sum() + 1)
        dropping = problem.change_cost[self.start_path >= 0].sum()
        self.idle_objective = problem.fixed_profit + float(items.idle_value.sum() - dropping)
        """The objective if nothing is carried, to which the columns' gains add."""
        self.prices: Floats | None = None
        self.prices_settled = False
        """Whether a search has brought the prices near to their equilibrium."""
        self.objective_bound = math.inf
        """No plan that carries every ranked item has a higher objective."""
        self._bound_with_ranks = self._bound_without_ranks = math.inf
        self.best = self._rate(self._fitting_start())

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.started

    @cached_property
    def profit_per_kg(self) -> float:
        """The mean of what is at stake in a kg: the scale of prices."""
        return float(np.abs(self.items.value - self.items.idle_value).sum() / self.items.kg.sum()) or 1.0

    def _fitting_start(self) -> Ints:
        carried = self.start_path >= 0
        if not carried.any():
            return self.start_path
        columns = self.pool.columns(offsets(carried, np.int32), self.start_path[carried])
        order = np.lexsort((-self.pool.profit(self.start_path) / self.items.kg, -self.items.rank))
        return self.fill(columns, order, columns.gain, self.pick(columns, self.start_path))

    def fill(self, columns: Columns, order: Longs, merit: Floats, pick: Ints | None = None) -> Ints:
        """The plan that `Columns.fill` makes on empty trains."""
        items, pick = self.items, np.full_like(self.all_items, -1) if pick is None else pick
        columns.fill(order.astype(np.int32), pick, items.weight_g, items.rank, merit, self.capacity.copy())
        return self.paths(columns, pick)

    def room(self, path: Ints) -> Longs:
        return self.capacity - self.pool.loads(path)

    @staticmethod
    def paths(columns: Columns, pick: Ints) -> Ints:
        return np.append(columns.path, np.int32(-1))[pick]

    def owners(self, columns: Columns) -> Ints:
        """The item of each column."""
        return np.repeat(self.all_items, np.diff(columns.first))

    def pick(self, columns: Columns, path: Ints) -> Ints:
        """Each item's column with this path, or -1 if it has none."""
        pick = np.full_like(path, -1)
        if (path >= 0).any():
            owner = self.owners(columns)
            matches = np.flatnonzero(columns.path == path[owner])
            pick[owner[matches]] = matches
        return pick

    def add_routes(self, budget: Budget, found: FoundRoutes) -> None:
        for start, end in spans(len(found.item), _ROUTES_AT_ONCE):
            if start == 0 or not budget.should_stop():
                self.pool.add(found.item[start:end], found.routes[start:end])

    def _rate(self, path: Ints) -> Incumbent:
        profit = self.problem.fixed_profit + float(self.pool.profit(path).sum())
        changes = float(self.problem.change_cost[path != self.start_path].sum())
        return Incumbent(path, Score(int(self.items.rank[path >= 0].sum()), profit - changes), profit)

    def offer(self, path: Ints) -> None:
        """Keeps a feasible plan if it is the best so far."""
        plan = self._rate(path)
        if plan.score > self.best.score:
            self.best = plan
            self.record_progress()

    def dual_cost(self, prices: Floats) -> float:
        """The most that the freight of any plan pays at these prices per kg."""
        return float((prices * self._priced_kg).sum())

    def less_change_costs(self, reduced_profit: Floats, prices: Floats) -> Floats:
        """Charges each item's best reduced profit for a change, unless its start route is then better."""
        start = self.start_path
        staying = self.pool.profit(start) - self.items.kg * self.pool.dual_costs(start, prices)
        return np.maximum(reduced_profit - self.problem.change_cost, np.minimum(staying, reduced_profit))

    def prove(self, prices: Floats, reduced_profit: Floats) -> float:
        """Takes in the Lagrangian bound at these prices per kg, and returns its bound on the objective.

        `reduced_profit` must be at least that of every route of each item.
        """
        items = self.items
        carried = np.minimum(reduced_profit, items.value)
        free = np.maximum(carried, items.idle_value)
        ranked = np.where((items.rank > 0) & np.isfinite(carried), carried, free)
        base = self.problem.fixed_profit + self.dual_cost(prices)
        self._routable_rank = min(self._routable_rank, int(items.rank[np.isfinite(carried)].sum()))
        self._bound_without_ranks = min(self._bound_without_ranks, base + float(free.sum()))
        self._bound_with_ranks = min(self._bound_with_ranks, base + float(ranked.sum()))
        if self.problem.change_cost.any():
            ranked = self.less_change_costs(ranked, prices)
        bound = base + float(ranked.sum())
        if bound <= self.objective_bound:
            self.objective_bound, self.prices = bound, prices
        self.record_progress()
        return bound

    def prove_objective(self, bound: float) -> None:
        """Takes in a bound, proven some other way, on the objective of plans that carry every ranked item."""
        self.objective_bound = min(self.objective_bound, bound)
        self._bound_with_ranks = min(self._bound_with_ranks, bound + float(self.problem.change_cost.sum()))
        self.record_progress()

    @property
    def routes(self) -> Routes:
        """The incumbent's, in the order of the given problem."""
        path = np.empty_like(self.best.path)
        path[self.order] = self.best.path
        return self.pool.routes(path)

    @property
    def complete(self) -> bool:
        """Whether the incumbent carries every ranked item."""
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

    def ending(self, budget: Budget) -> StopReason | None:
        """Why the search is over, if it is."""
        if self.optimal:
            return StopReason.OPTIMAL
        bound, wanted = self.bound, self.options.gap
        is_near = wanted is not None and bound is not None and gap_between(self.best.profit, bound) <= wanted
        if is_near and self.best.score.rank >= self._routable_rank:
            return StopReason.GAP
        if self.options.iterations is not None and self.iterations >= self.options.iterations:
            return StopReason.ITERATIONS
        return budget.halted()

    def record_progress(self) -> None:
        """Records the incumbent's profit and the bound, if either has changed."""
        history, profit, bound = self.history, self.best.profit, self.bound
        if history and (history[-1].profit, history[-1].bound) == (profit, bound):
            return
        if len(history) >= _MOST_HISTORY:
            del history[1::2]
        history.append(Progress(seconds=self.seconds, iteration=self.iterations, profit=profit, bound=bound))
        if self._on_progress is not None:
            self._on_progress(history[-1])
