"""Rounds the design relaxation: chooses the calls to work, with their runs and days."""

import math

import numpy as np

from railexpress.common.arrays import Bools, Floats, Indices
from railexpress.solvers.design.params import DesignDiveParams
from railexpress.solvers.design.pricing import Pricing
from railexpress.solvers.design.relaxation import DesignRelaxation
from railexpress.solvers.runtime.budget import UNLIMITED, Budget
from railexpress.solvers.runtime.state import SolveState


class DesignDive:
    """Step by step, opens for good the facilities that are open furthest, and lets the others adapt.

    Meanwhile each cost is pushed up where its facility is little used, and down where it is much used. That
    gathers the freight of similar trains on a few of them, before the choice is made.
    """

    def __init__(self, state: SolveState, params: DesignDiveParams, relaxation: DesignRelaxation) -> None:
        self._params, self._relaxation, self._openings = params, relaxation, relaxation.openings
        self._occupancy, self._part = state.occupancy(), relaxation.open_part
        self._state = state
        self._is_open = np.zeros(len(self._part), np.bool_)
        self.worked: Bools = self._is_open[: self._openings.calls]

    def run(self, budget: Budget, pricing: Pricing, effort: float, *, is_timed: bool) -> None:
        """Leaves the relaxation with the chosen design. Only a signal keeps it from finishing."""
        params, relaxation, calls = self._params, self._relaxation, self._openings.calls
        cost, push = relaxation.scaled(self._openings.cost), np.zeros(len(self._part))
        full_push, steps = self._full_push(), math.ceil(effort * params.steps)
        most = params.most_iterations if is_timed else params.iterations
        before, seconds = 0.0, budget.remaining / steps
        for progress in budget.progress(steps):
            own = budget.at_most(seconds)
            if progress == 1:
                break
            self._open(progress, min(1.0, params.rate * (params.ramp + 1) * progress**params.ramp / effort))
            push += (1 - params.push_memory) * (
                full_push * progress * (1 - self._part / params.balance) - push
            )
            pushed = cost + push
            pushed[calls:] = np.maximum(pushed[calls:], 0.01 * cost[calls:])
            is_wanted = (self._part[:calls] > params.shut * progress) | (self._part[self._openings.run] > 0.5)
            usable = self.worked | (
                relaxation.usable & is_wanted & self._openings.crews.has_crew(self.worked)
            )
            relaxation.restrict(np.where(self._is_open, 0, pushed), self.worked, usable)
            relaxation.temperature = params.hot * (params.cold / params.hot) ** progress
            if round(progress * params.pricings) > round(before * params.pricings):
                pricing.add_columns(budget)
            elif round(progress * params.renewals) > round(before * params.renewals):
                relaxation.renew()
            before = progress
            self._follow(own, most)
        self.finish()
        relaxation.fix(self.worked)

    def _full_push(self) -> Floats:
        """A call's is also for its part of what the runs cost."""
        params, part, openings = self._params, self._part, self._openings
        cost = self._relaxation.scaled(openings.cost)
        calls, runs = slice(openings.calls), slice(openings.first_run, None)
        push: Floats = params.run_push * cost.astype(np.float64)
        push[calls] = params.call_push * (
            cost[calls] + (part[runs] * cost[runs]).sum() / max(part[calls].sum(), 1)
        )
        return push

    def _follow(self, budget: Budget, iterations: int) -> None:
        for _ in range(0, iterations, 2):
            self._relaxation.iterate(2, UNLIMITED)
            self._part += self._params.smoothing * (self._relaxation.open_part - self._part)
            if budget.should_stop():
                return

    def finish(self) -> None:
        """Opens every call that is still wanted and has a crew, and every one that needs nothing."""
        params, openings, usable = self._params, self._openings, self._relaxation.usable
        part, users = self._part[: openings.calls], self._relaxation.users[: openings.calls]
        # Where a dimension admits few of many like items, a call that is well used is open only a little.
        wanted = np.flatnonzero(usable & ((part > params.last_open) | (users > params.least_users)))
        self._open_calls(wanted[np.argsort(-part[wanted], kind="stable")])
        self.worked[:] = with_free_calls(self._state, self.worked)

    def _open_calls(self, calls: Indices) -> None:
        self._occupancy.open_calls(calls.astype(np.int32), self.worked.view(np.uint8))

    def _open(self, progress: float, share: float) -> None:
        """Opens this share of the fractional calls, days and runs."""
        openings, is_free = self._openings, ~self._is_open
        is_free[: openings.calls] &= self._relaxation.usable
        calls, days, runs = (
            self._most_open(start + np.flatnonzero(is_free[start:end]), progress, share)
            for start, end in (
                (0, openings.calls),
                (openings.calls, openings.first_run),
                (openings.first_run, None),
            )
        )
        self._open_calls(calls)
        self._is_open[days] = self._is_open[runs] = True
        self._is_open |= openings.needed(np.flatnonzero(self.worked))

    def _most_open(self, free: Indices, progress: float, share: float) -> Indices:
        params, part = self._params, self._part[free]
        order = np.flatnonzero(
            part > params.least_open + (params.last_open - params.least_open) * progress**2
        )
        order = order[np.argsort(-part[order], kind="stable")]
        count = np.searchsorted(np.cumsum(1 - part[order]), share * (part * (1 - part)).sum(), "right")
        sure = np.count_nonzero(part > params.sure) * (progress > 0.2)
        return free[order[: max(int(count), sure)]]


def with_free_calls(state: SolveState, worked: Bools) -> Bools:
    """These calls, which must have their crews, and those with a crew that would cost nothing more."""
    openings, calls = state.problem.openings, np.flatnonzero(worked)
    assert openings is not None
    cost = np.where(openings.needed(calls), 0, openings.cost)
    is_free = cost[: openings.calls] + cost[openings.day] + cost[openings.run] == 0
    calls, is_open = np.append(calls, np.flatnonzero(state.problem.workable & is_free)), np.zeros_like(worked)
    state.occupancy().open_calls(calls.astype(np.int32), is_open.view(np.uint8))
    return is_open
