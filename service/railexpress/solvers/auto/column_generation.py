"""The fractional plan and the prices, by column generation."""

import math
from dataclasses import replace

import numpy as np

from railexpress.common.arrays import Floats, offsets, ranges
from railexpress.common.threads import spans
from railexpress.model.results.types import gap_between
from railexpress.solvers.auto.augmented_lagrangian import AugmentedLagrangian, Relaxation
from railexpress.solvers.auto.params import ColumnGenerationParams
from railexpress.solvers.auto.shortlist import ShortlistSize, shortlist
from railexpress.solvers.runtime.budget import Budget
from railexpress.solvers.runtime.columns import assignment, column_lots, for_lots
from railexpress.solvers.runtime.enumeration import as_columns
from railexpress.solvers.runtime.lots import Assignment
from railexpress.solvers.runtime.state import SolveState

_ITEMS_PER_TASK = 10_000
_RANK_PROFIT = 30
"""A ranked kg counts this many times the most profitable kg. That steers prices, never a bound or a rank."""


class ColumnGeneration:
    """The master problem: spreads each item's weight over its columns, and prices the scarce resources.

    Where scans are costly, a round prices only one part of the groups. The others share the routes that it
    finds, and frequent small rounds find more varied routes than rare whole ones.
    """

    def __init__(self, state: SolveState, params: ColumnGenerationParams) -> None:
        self._state, self._params, self._rounds = state, params, 0
        self._groups = state.search.group(state.all_items)
        is_large = len(self._groups) * state.search.labels > params.least_labels
        self._parts = self._groups.dealt(params.parts if is_large else 1)
        idle_gain = np.where(
            state.items.rank > 0, -_RANK_PROFIT * max(state.stake_per_kg.max(), state.profit_per_kg), 0
        )
        prices = np.zeros(len(state.capacity))
        self.relaxation = Relaxation(
            as_columns(state, []), np.empty(0), prices, idle_gain, state.profit_per_kg
        )
        self.objective = -math.inf
        """An estimate of the fractional plan's, with overloads paid for at their prices."""
        self.distance = math.inf

    def run(self, budget: Budget) -> None:
        """Prices and balances until it converges or has had its time, and offers a rounding now and then."""
        state, params, parts = self._state, self._params, len(self._parts)
        near, far = budget.share(params.time_share), budget.share(params.far_time_share)
        next_rounding, estimate = 1, math.inf
        while state.ending(budget) is None:
            thorough = self.distance < params.rough or self._rounds // parts % params.thorough_every == 0
            ends_iteration = (self._rounds + 1) % parts == 0
            is_last = ends_iteration and state.iterations + 1 == state.options.iterations
            is_due = (
                0 < params.proof_lag * (estimate - self.objective) < state.objective_bound - self.objective
            )
            part = None if is_last or is_due else self._rounds % parts
            estimate = self.price(budget, ShortlistSize(params.routes, 0.0), part, thorough=thorough)
            self.balance(budget)
            state.iterations += ends_iteration
            if budget.should_stop():
                break
            if self._rounds >= next_rounding:
                next_rounding += max(1, self._rounds if parts > 1 else self._rounds // 4)
                state.offer(self.rounded())
            allowed = params.converged * 2 ** (max(0, self._rounds / parts**0.5 - params.usual_rounds) / 4)
            converged = abs(estimate - self.objective) <= allowed * (estimate - state.best.score.objective)
            self.distance = gap_between(self.objective, min(estimate, state.objective_bound))
            state.prices_settled = (
                converged or self.distance <= params.rough or self._rounds >= params.usual_rounds
            )
            share = far if self.distance > params.far else near
            if converged or self._rounds >= params.most_rounds or share.should_stop():
                break

    def price(
        self, budget: Budget, size: ShortlistSize, part: int | None = None, *, thorough: bool = True
    ) -> float:
        """Searches all routes at the present prices, and returns the bound that this gives on the objective.

        An item's best routes join the pool if they come within the size's margin of its columns. The bound is
        proven if all groups are searched, and is only an estimate if one `part` of them is. Unless
        `thorough`, items that need a scan of their own are left with a loose bound and no route.
        """
        state, items, prices = self._state, self._state.items, self.relaxation.prices
        groups = self._groups if part is None else self._parts[part]
        known = self._best_reduced_profits()
        known = np.where(items.rank > 0, known, np.maximum(known, items.idle_value))
        # The same route may come out a last digit higher in the search, and should not be found again.
        floor = known + 1e-13 * np.abs(items.value) - size.margin(state.whole.kg) / items.pieces
        found = state.search.find(
            groups, floor, prices=prices, limit=size.width, thorough=thorough, stop=budget.should_stop
        )
        state.add_routes(budget, found)
        if len(groups) == len(self._groups):
            return state.prove(prices, found.best).objective.at(state.routable_rank)
        known, searched = np.maximum(known, items.idle_value), groups.items
        gains = (np.minimum(found.best, items.value) - known)[searched] * items.pieces[searched]
        unsearched = np.maximum(gains, 0).sum() * state.whole.kg.sum() / state.whole.kg[searched].sum()
        return state.lagrangian(prices, known).objective.at(0) + float(unsearched)

    def _best_reduced_profits(self) -> Floats:
        state, columns, prices = self._state, self.relaxation.columns, self.relaxation.prices

        def best(span: tuple[int, int]) -> Floats:
            return state.pool.best_reduced_profit(
                state.all_items[slice(*span)], columns.first, columns.path, prices
            )

        return np.concatenate(state.threads.map(best, spans(len(state.items), _ITEMS_PER_TASK)))

    def balance(self, budget: Budget) -> None:
        """Renews the columns, and moves weight and prices towards their equilibrium."""
        state, params = self._state, self._params
        size = ShortlistSize(params.width, params.margin * state.profit_per_kg)
        relaxation = renewed(state, budget, self.relaxation, size, state.start, fractional=True)
        if relaxation is None:
            return
        self._rounds += 1
        rho = min(params.most_rho, params.rho_a_round * self._rounds)
        lagrangian = AugmentedLagrangian(state, relaxation, rho, params.rho_by_price)
        for _ in range(params.repricings):
            for _ in range(params.sweeps):
                lagrangian.sweep(budget, state.all_items)
            lagrangian.reprice()
        self.relaxation = replace(relaxation, prices=lagrangian.prices)
        gain, overload = lagrangian.measure()
        dropping = state.problem.change_cost * state.items.pieces
        idle = state.problem.fixed_profit + (state.items.idle_value * state.items.pieces - dropping).sum()
        self.objective = float(idle + gain - (np.maximum(overload, 0) * self.relaxation.prices).sum())

    def rounded(self) -> Assignment:
        """A quick feasible plan: ranked items first, then the most wholly carried, then the heaviest."""
        state, columns, flow = self._state, self.relaxation.columns, self.relaxation.flow
        if state.items.have_pieces:
            plan = whole_pieces(self.relaxation)
            return state.fitting(plan, np.lexsort((-plan.lots.kg, -state.items.rank[plan.lots.item])))
        items, pick = state.items, np.full_like(state.all_items, -1)
        tenths = np.rint(10 * np.bincount(column_lots(columns), flow, len(items)) / items.kg)
        urgency = 11 * np.minimum(items.rank, 2) + tenths + 0.99 * items.kg / items.kg.max()
        order = np.argsort((1900 * (34 - urgency)).astype(np.uint16), kind="stable")
        merit = columns.reduced_gain(self.relaxation.prices) + flow * state.profit_per_kg
        columns.fill(order.astype(np.int32), pick, merit, state.capacity.copy())
        return assignment(columns, pick)


def renewed(
    state: SolveState,
    budget: Budget,
    relaxation: Relaxation,
    size: ShortlistSize,
    plan: Assignment,
    *,
    fractional: bool = False,
) -> Relaxation | None:
    """Replaces the columns that carry nothing by each lot's best ones, and its path in the plan."""
    old, used = relaxation.columns, relaxation.flow > 0
    kept = offsets(used, np.int32)[old.first]
    columns = shortlist(
        state, budget, relaxation.prices, size, plan, (kept, old.path[used]), fractional=fractional
    )
    if columns is None:
        return None
    flow = np.zeros(len(columns.path))
    flow[ranges(columns.first[:-1], np.diff(kept))] = relaxation.flow[used]
    return replace(relaxation, columns=columns, flow=flow)


def whole_pieces(relaxation: Relaxation) -> Assignment:
    """The flow of whole items, rounded to the nearest pieces. It may overload resources."""
    columns, item = relaxation.columns, column_lots(relaxation.columns)
    whole = columns.lots
    so_far = np.append(0, np.cumsum(relaxation.flow / whole.items.kg[item]))
    before = so_far[columns.first[item]]
    start, end = (
        np.minimum(np.rint(each - before), whole.pieces[item]) for each in (so_far[:-1], so_far[1:])
    )
    return Assignment.of(whole, item, (end - start).astype(np.int64), columns.path)


def in_lots(state: SolveState, relaxation: Relaxation) -> Relaxation:
    """Cuts the items along their flow, and then into smaller lots. Only single pieces stay fractional."""
    if not state.items.have_pieces:
        return relaxation
    old, (lots, path) = relaxation.columns, whole_pieces(relaxation).cut()
    columns = for_lots(old, lots)
    lot = column_lots(columns)
    flow = relaxation.flow[ranges(old.first[lots.item], np.diff(columns.first))]
    flow = np.where(state.items.pieces[lots.item[lot]] > 1, (columns.path == path[lot]) * lots.kg[lot], flow)
    return replace(relaxation, columns=columns, flow=flow, idle_gain=relaxation.idle_gain[lots.item])
