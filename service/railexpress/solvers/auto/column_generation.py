"""The fractional plan and the prices, by column generation."""

import numpy as np

from railexpress.common.arrays import Ints, offsets, ranges
from railexpress.model.results.types import gap_between
from railexpress.solvers.auto.augmented_lagrangian import AugmentedLagrangian, flow_loads
from railexpress.solvers.auto.params import ColumnGenerationParams
from railexpress.solvers.auto.shortlist import ShortlistSize, shortlist
from railexpress.solvers.runtime.budget import Budget
from railexpress.solvers.runtime.state import SolveState


class ColumnGeneration:
    """The master problem: spreads each item's weight over its columns, and prices the scarce resources."""

    def __init__(self, state: SolveState, params: ColumnGenerationParams) -> None:
        self._state, self._params, self._rounds = state, params, 0
        self._groups = state.search.group(state.all_items)
        self.prices = np.zeros(len(state.capacity))
        self.columns = state.pool.columns(np.zeros(len(state.items) + 1, np.int32), np.empty(0, np.int32))
        self.flow = np.empty(0)
        """The kg on each column."""

    def run(self, budget: Budget) -> None:
        """Prices and balances until it converges or has had its time, and offers a rounding now and then."""
        state, params = self._state, self._params
        near, far = budget.share(params.time_share), budget.share(params.far_time_share)
        next_rounding, distance = 1, 0.0
        while state.ending(budget) is None:
            thorough = distance < params.rough or state.iterations % params.thorough_every == 0
            bound = self.price(budget, thorough=thorough)
            self.balance(budget)
            state.iterations += 1
            if budget.should_stop():
                break
            if state.iterations >= next_rounding:
                next_rounding += (state.iterations + 3) // 4
                state.offer(self._rounded())
            allowed = params.converged * 2 ** (max(0, state.iterations - params.usual_rounds) / 4)
            objective = self._objective()
            converged = abs(bound - objective) <= allowed * (bound - state.best.score.objective)
            distance = gap_between(objective, state.objective_bound)
            state.prices_settled = (
                converged or distance <= params.rough or state.iterations >= params.usual_rounds
            )
            share = far if distance > params.far else near
            if converged or state.iterations >= params.most_rounds or share.should_stop():
                break

    def price(self, budget: Budget, size: ShortlistSize | None = None, *, thorough: bool = True) -> float:
        """Searches all routes at the present prices, and returns the bound that this proves on the objective.

        An item's best route joins the pool if it beats those there; with a `size`, so do its runners-up.
        Unless `thorough`, items that need a scan of their own are left with a loose bound and no route.
        """
        state, items = self._state, self._state.items
        limit, margin = size or (1, 0.0)
        listed = shortlist(state, budget, self.prices, ShortlistSize(0, np.zeros(len(items))))
        if listed is None:
            return np.inf
        floor = np.where(items.rank > 0, listed.best, np.maximum(listed.best, items.idle_value))
        # The same route may come out a last digit higher in the search, and should not be found again.
        floor += 1e-13 * np.abs(items.value) - margin
        found = state.search.find(
            self._groups, floor, prices=self.prices, limit=limit, thorough=thorough, stop=budget.should_stop
        )
        state.add_routes(budget, found)
        return state.prove(self.prices, found.best)

    def renew_columns(self, budget: Budget, size: ShortlistSize, plan: Ints | None = None) -> None:
        """Replaces the columns that carry nothing by each item's best ones, and its path in `plan`."""
        used = self.flow > 0
        kept = offsets(used, np.int32)[self.columns.first]
        if listed := shortlist(self._state, budget, self.prices, size, (kept, self.columns.path[used]), plan):
            flow = np.zeros(len(listed.path))
            flow[ranges(listed.first[:-1], np.diff(kept))] = self.flow[used]
            self.columns, self.flow = self._state.pool.columns(listed.first, listed.path), flow

    def balance(self, budget: Budget) -> None:
        """Renews the columns, and moves weight and prices towards their equilibrium."""
        state, params = self._state, self._params
        margin = params.margin * state.profit_per_kg * state.items.kg
        self.renew_columns(budget, ShortlistSize(params.width, margin))
        if budget.should_stop():
            return
        self._rounds += 1
        rho = min(params.most_rho, params.rho_a_round * self._rounds)
        lagrangian = AugmentedLagrangian(state, self.columns, self.flow, self.prices, rho)
        for _ in range(params.repricings):
            for _ in range(params.sweeps):
                lagrangian.sweep(budget, state.all_items)
            lagrangian.reprice()
        self.prices = lagrangian.prices

    def _objective(self) -> float:
        """An estimate of the fractional plan's objective, with overloads paid for at their prices."""
        state = self._state
        overload = np.maximum(flow_loads(state, self.columns, self.flow) - state.capacity / 1000, 0)
        gain = self.flow * self.columns.gain / state.items.kg[state.owners(self.columns)]
        return state.idle_objective + float(gain.sum() - (overload * self.prices).sum())

    def _rounded(self) -> Ints:
        """A quick feasible plan: ranked items first, then the most wholly carried, then the heaviest."""
        state, items = self._state, self._state.items
        tenths = np.rint(10 * np.bincount(state.owners(self.columns), self.flow, len(items)) / items.kg)
        urgency = 11 * np.minimum(items.rank, 2) + tenths + 0.99 * items.kg / items.kg.max()
        order = np.argsort((1900 * (34 - urgency)).astype(np.uint16), kind="stable")
        merit = self.columns.reduced_gain(items.kg, self.prices) + self.flow * state.profit_per_kg
        return state.fill(self.columns, order, merit)
