"""Finds the working rule that keeps out an item which has a route that would pay."""

from collections.abc import Callable, Iterator

import numpy as np

from railexpress.common.arrays import Bools, Floats, Ints, Longs, lists_by_key, pair_keys, sums
from railexpress.model.evaluation.evaluator import Reasons
from railexpress.model.results.types import Reason
from railexpress.solvers.problem.items import Problem, Routes, Routing
from railexpress.solvers.routing.search import FoundRoutes, RouteSearch
from railexpress.solvers.routing.surcharges import Surcharges

_ENDLESS = 2**62
_WEIGHT_CLASSES = 8
_CHECKED_ROUTES = 8
"""A search only estimates what a route opens, so that many of an item's best are checked exactly."""


def without_dimensions(problem: Problem, room: Longs) -> Longs:
    return np.where(problem.schedule.resources.dimension < 0, room, _ENDLESS)


class Obstacles:
    """Adds the rules one by one. An item's reason is the rule that takes away its last route that pays."""

    def __init__(
        self, problem: Problem, routing: Routing, search: RouteSearch, is_over: Callable[[], bool]
    ) -> None:
        """`search` is on empty trains, at any calls. An item that is left when `is_over()` gets no reason."""
        assert problem.openings is not None
        self._problem, self._openings, self._search, self._is_over = (
            problem,
            problem.openings,
            search,
            is_over,
        )
        is_open, items = self._openings.needed(routing.routes[routing.routes >= 0]), problem.items
        self._worked, self._cost = (
            is_open[: self._openings.calls],
            np.where(is_open, 0.0, self._openings.cost),
        )
        self._with_crews = problem.through(
            problem.workable & self._openings.crews.has_crew(self._worked), search.capacity
        )
        self._room = np.minimum(self._with_crews, np.maximum(problem.room(routing), 0))
        self._floor = np.where(items.rank > 0, -np.inf, items.idle_value)
        self._idle = sums(routing.owner, routing.pieces * ~routing.carried, len(items))

    def explain(self, item: Ints, routes: Routes) -> Reasons:
        """These items pay on these routes, with no regard to other freight or to the working rules."""
        reasons, fitting = self._sift(item, routes)
        reasons.why.update(self._of_fitting(fitting))
        return reasons

    def last_routes(self, item: Ints, routes: Routes) -> Routes:
        """For each item, the route that its reason takes away, or else the best that has room and crews."""
        last = np.full_like(self._problem.start, -1)
        fitting = self._sift(item, routes, last)[1]
        surplus = np.full(len(last), -np.inf)
        for surcharges in self._surcharges():
            groups = self._search.group(fitting, self._room, _WEIGHT_CLASSES)
            floor = np.full(len(last), -np.inf)
            found = self._search.find(
                groups,
                floor,
                room=self._room,
                surcharges=surcharges,
                limit=_CHECKED_ROUTES,
                stop=self._is_over,
            )
            earned, cost = self._against_opening(found, surcharges)
            # Required freight earns without end, and takes the route that opens least.
            net = np.where(np.isfinite(earned), earned, 0) - cost
            better = np.flatnonzero(
                self._have_crews(found.routes) & (earned > 0) & (net > surplus[found.item])
            )
            better = better[np.argsort(-net[better], kind="stable")]
            best = better[np.unique(found.item[better], return_index=True)[1]]
            last[found.item[best]], surplus[found.item[best]] = found.routes[best], net[best]
        return last[item]

    def _sift(self, item: Ints, routes: Routes, last: Routes | None = None) -> tuple[Reasons, Ints]:
        """The reasons of the items that a limit keeps out, and the other items. `last` gets their routes."""
        reasons, needs_crews = Reasons(), False
        if last is not None:
            last[item] = routes
        for reason, room in self._limits():
            needs_crews |= reason == Reason.NO_CREW
            route, resource, amount = self._problem.uses(routes, item)
            lacking = room[resource] < amount
            is_blocked = (sums(route, lacking, len(item)) > 0) | (needs_crews & ~self._have_crews(routes))
            found = self._find(item[is_blocked], room)
            other, other_routes = (
                self._with_crews_together(found, room) if needs_crews else (found.item, found.routes)
            )
            is_kept_out = is_blocked & ~np.isin(item, other) & (not self._is_over())
            reasons.why.update(dict.fromkeys(item[is_kept_out].tolist(), reason))
            if reason in (Reason.CROWDED_OUT, Reason.DIMENSION_FULL):
                lacking &= is_kept_out[route]
                reasons.full.update(lists_by_key(item[route[lacking]], resource[lacking]))
            if last is not None:
                last[other] = other_routes
            item, routes = (
                np.append(item[~is_blocked], other),
                np.concatenate([routes[~is_blocked], other_routes]),
            )
        return reasons, item

    def _limits(self) -> Iterator[tuple[Reason, Longs]]:
        problem, empty = self._problem, self._search.capacity
        in_hours = problem.through(~problem.schedule.is_closed, empty)
        yield Reason.STATION_CLOSED, without_dimensions(problem, in_hours)
        yield Reason.DIMENSION_FULL, in_hours
        yield Reason.NO_CREW, self._with_crews
        yield Reason.CROWDED_OUT, np.where(problem.schedule.resources.dimension < 0, self._room, empty)
        yield Reason.DIMENSION_FULL, self._room

    def _find(
        self, item: Ints, room: Longs, limit: int = 1, surcharges: Surcharges | None = None
    ) -> FoundRoutes:
        groups = self._search.group(item, room, _WEIGHT_CLASSES)
        return self._search.find(
            groups, self._floor, room=room, surcharges=surcharges, limit=limit, stop=self._is_over
        )

    def _with_crews_together(self, found: FoundRoutes, room: Longs) -> tuple[Ints, Routes]:
        """Replaces each route on which two calls need the same crew by one of the next best, or drops it."""
        is_sound = self._have_crews(found.routes)
        more = self._find(found.item[~is_sound], room, _CHECKED_ROUTES)
        sound = np.flatnonzero(self._have_crews(more.routes))
        first = sound[np.unique(more.item[sound], return_index=True)[1]]
        return np.append(found.item[is_sound], more.item[first]), np.concatenate(
            [found.routes[is_sound], more.routes[first]]
        )

    def _of_fitting(self, left: Ints) -> dict[int, Reason]:
        """Each of these items has a route with room and crews."""
        why = dict[int, Reason]()
        for surcharges in self._surcharges():
            found = self._find(left, self._room, _CHECKED_ROUTES, surcharges)
            earned, cost = self._against_opening(found, surcharges)
            pays = self._have_crews(found.routes) & (earned > cost)
            why |= dict.fromkeys(found.item[pays].tolist(), Reason.NOT_CHOSEN)
            left = np.setdiff1d(left[found.best[left] < np.inf], found.item[pays])
        return why | dict.fromkeys(left.tolist(), Reason.NOT_WORTH_OPENING)

    def _surcharges(self) -> Iterator[Surcharges]:
        # A transfer opens its station's day once, though it is at two ends of legs.
        for day_share in (1.0, 0.5) if self._cost[self._openings.day].any() else (1.0,):
            yield Surcharges.for_opening(self._openings, self._cost, day_share, len(self._floor))

    def _against_opening(self, found: FoundRoutes, surcharges: Surcharges) -> tuple[Floats, Floats]:
        """What as many idle pieces as have room on each route earn, and the cost of what it opens."""
        items, openings, count = self._problem.items, self._openings, len(found.item)
        route, _, side = np.nonzero(found.routes >= 0)
        call = found.routes[found.routes >= 0]
        charged = sums(route, surcharges.opening[2 * call + side], count) / items.pieces[found.item]
        needed = pair_keys(np.tile(route, 3), np.concatenate([call, openings.day[call], openings.run[call]]))
        route, facility = np.divmod(np.unique(needed), 2**32)
        pieces: Floats = self._idle[found.item]
        user, resource, amount = self._problem.uses(found.routes, found.item)
        np.minimum.at(pieces, user, self._room[resource] // amount)
        earned = pieces * (found.profit + charged - self._floor[found.item])
        return earned, sums(route, self._cost[facility], count)

    def _have_crews(self, routes: Routes) -> Bools:
        """Whether there are crews for all the calls of each route together."""
        crews, route, call = self._openings.crews, np.nonzero(routes >= 0)[0], routes[routes >= 0]
        route, call = np.divmod(np.unique(pair_keys(route, call)[~self._worked[call]]), 2**32)
        entries = pair_keys(np.repeat(route, (crews.end - crews.first)[call]), crews.entries(call)[1])
        keys, times = np.unique(entries, return_counts=True)
        route, row = np.divmod(keys, 2**32)
        have_crews: Bools = sums(route, times > crews.left(self._worked)[row], len(routes)) == 0
        return have_crews
