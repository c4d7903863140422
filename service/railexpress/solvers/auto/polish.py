"""Descends until no piece can be added or moved alone for a gain."""

import itertools
from collections.abc import Iterable

import numpy as np

from railexpress.common.arrays import Ints, Longs, sums
from railexpress.common.threads import spans
from railexpress.solvers.runtime.budget import Budget
from railexpress.solvers.runtime.lots import Assignment
from railexpress.solvers.runtime.state import SolveState
from railexpress_core.routing.descent import improvable, improve

_LOTS_AT_ONCE = 5000
_WEIGHT_CLASSES = 8
_MOST_SEARCHES, _MOST_DESCENTS = 10, 30


def polish_in_pool(state: SolveState, budget: Budget) -> None:
    """Moves pieces of the incumbent to better routes of the pool, until none can move."""
    state.offer(descend(state, budget, state.best.plan, state.room(state.best.plan)))


def polish_everywhere(state: SolveState, budget: Budget) -> None:
    """Does the same over all routes, by searching within the room that is left."""
    room = state.room(state.best.plan)
    plan = descend(state, budget, state.best.plan, room)
    for _ in _passes(state, _MOST_SEARCHES):
        # The search knows one route for each item, so it takes the routes of an item in turn.
        lots, path = Assignment.of(state.whole, plan.lots.item, plan.lots.pieces, plan.path)
        turn = lots.all - np.searchsorted(lots.item, lots.item)
        for each in range(turn.max() + 1):
            if not budget.should_stop():
                _search_within(state, budget, lots.item[turn == each], path[turn == each], room)
        before, plan = plan, descend(state, budget, plan, room)
        if plan is before:
            break
    state.offer(plan)


def _passes(state: SolveState, most: int) -> Iterable[int]:
    """Two lots may swap places one piece a pass, so a case with pieces gets a limited number."""
    return range(most) if state.items.have_pieces else itertools.count()


def _search_within(state: SolveState, budget: Budget, item: Ints, own_path: Ints, room: Longs) -> None:
    """Adds to the pool, for a piece of each item, the best route that fits and beats its own."""
    items, path = state.items, np.full_like(state.all_items, -1)
    path[item] = own_path
    floor = state.pool.profit(state.all_items, path)
    floor += np.where(path == state.start_path, state.problem.change_cost, 0.0)
    floor += 1e-12 * (np.abs(items.value) + np.abs(floor))
    floor[(path < 0) & (items.rank > 0)] = -np.inf
    groups, held = state.search.group(item, room, _WEIGHT_CLASSES), state.pool.routes(path)
    state.add_routes(budget, state.search.find(groups, floor, room=room, held=held, stop=budget.should_stop))


def descend(state: SolveState, budget: Budget, plan: Assignment, room: Longs) -> Assignment:
    """Repeats `descend_once` while that gains."""
    for _ in _passes(state, _MOST_DESCENTS):
        before, plan = plan, descend_once(state, budget, plan, room)
        if plan is before:
            break
    return plan


def descend_once(state: SolveState, budget: Budget, plan: Assignment, room: Longs) -> Assignment:
    """Moves pieces to their best routes of the pool that fit, and updates `room`.

    It gives the very same plan if none moved. All threads look for the lots that could, and one moves them.
    """
    lots, path = plan

    def look(span: tuple[int, int]) -> Ints:
        own = slice(span[0], span[0] if budget.should_stop() else span[1])
        return improvable(state.pool, lots.item[own], path[own], room) + own.start

    candidates = np.concatenate([lots.all[:0], *state.threads.map(look, spans(len(lots), _LOTS_AT_ONCE))])
    moves = [
        improve(state.pool, candidates[start:end], lots.item, lots.pieces, path, room)
        for start, end in spans(len(candidates), _LOTS_AT_ONCE)
        if not budget.should_stop()
    ]
    if not moves:
        return plan
    lot, pieces, new_path = map(np.concatenate, zip(*moves, strict=True))
    if (pieces == lots.pieces[lot]).all():
        path = path.copy()
        path[lot] = new_path
        return Assignment(lots, path)
    pieces = np.append(lots.pieces - sums(lot, pieces, len(lots)).astype(np.int64), pieces)
    item, path = np.append(lots.item, lots.item[lot]), np.append(path, new_path)
    return Assignment.of(state.whole, item, pieces, path).cut()
