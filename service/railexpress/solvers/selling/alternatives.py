"""The routes among which each expected order is taken to choose."""

from typing import NamedTuple

import numpy as np

from railexpress.common.arrays import (
    MILLIONTHS,
    Bools,
    Floats,
    Ints,
    Longs,
    group_starts,
    offsets,
    owners,
    ranges,
    sums,
)
from railexpress.common.threads import Threads
from railexpress.solvers.routing.search import RouteSearch
from railexpress.solvers.runtime.budget import Budget
from railexpress.solvers.runtime.columns import column_block, column_lots, joined
from railexpress.solvers.runtime.lots import Lots
from railexpress.solvers.runtime.state import SolveState
from railexpress.solvers.selling.params import SellingParams
from railexpress_core.packing.columns import Columns
from railexpress_core.routing.shortlist import select

_FAR_BELOW = 1e30
_GOLDEN = (5**0.5 - 1) / 2
"""Its multiples spread evenly between 0 and 1."""


class Alternatives(NamedTuple):
    """By column: its `gain` for a gram, whether the plan uses it, and the last minute to set out on it."""

    columns: Columns
    gain: Floats
    is_planned: Bools
    last_minute: Ints


def alternatives_of(
    state: SolveState,
    budget: Budget,
    items: Ints,
    prices: Floats,
    params: SellingParams,
    random: np.random.Generator,
) -> Alternatives:
    """A lot for one piece of each item, with its planned routes and some that nearly tie with them.

    The gains are net of the prices of further dimensions. Under a design, only its calls are worked.
    """
    lots, scale = Lots(state.items, items, np.ones(len(items), np.int64)), state.profit_per_kg
    first, path = planned = _planned(state, items, params.most_planned)
    _search_for_the_rest(state, budget, items[np.diff(first) == 0], prices, params.margin * scale)
    margin = params.margin * scale * lots.kg
    parts = int(np.clip(params.sorted_routes // max(len(state.pool), 1), 1, params.most_parts))
    for draw in range(params.draws):
        if draw < 2 or not budget.should_stop():
            noise = params.price_noise if draw else params.price_noise / 100
            noisy = [_noisy(prices, noise, scale, random) for _ in range(parts)]
            first, path = _widened(state, lots, margin, (first, path), noisy, params.width)
    columns = joined(lots, [column_block(state.pool, lots, 0, np.diff(first), path)])
    lot, routes = column_lots(columns), state.pool.routes(path)
    gain = columns.gain - _further_cost(state, routes, items[lot], prices)
    gain[_opens_more(state, routes)] = -np.inf
    is_planned = np.arange(len(lot)) - first[lot] < np.diff(planned[0])[lot]
    last_minute = state.problem.schedule.loading_start[routes[:, 0, 0]]
    return Alternatives(columns, gain / lots.weight_g[lot], is_planned, last_minute)


def turns_at_ties(
    ways: Alternatives, arrival_lot: Ints, room: Longs, prices: Floats, params: SellingParams
) -> tuple[Ints, Ints]:
    """Each column's number if it ties with its lot's best, or -1. Then the tied column of each arrival.

    Routes that tie fill up together, so none is a way out when another is full. A lot's arrivals are shared
    among them by their room. Only lots with few routes have ties.
    """
    columns, lot = ways.columns, column_lots(ways.columns)
    gain = np.maximum(ways.gain, -_FAR_BELOW)
    reduced = gain - (columns.gain - columns.reduced_gain(prices)) / columns.lots.weight_g[lot]
    best = np.lexsort((-reduced, lot))[columns.first[lot]]
    is_tied = np.maximum(abs(gain - gain[best]), reduced[best] - reduced) <= params.tie * gain[best]
    is_tied &= np.diff(columns.first)[lot] <= params.few_routes
    least_room = np.minimum.reduceat(room[columns.row_resource], columns.row_first[:-1])[columns.row]
    before = offsets(is_tied * np.maximum(least_room, 1), np.float64)
    start, end = before[columns.first[arrival_lot]], before[columns.first[arrival_lot + 1]]
    place = np.argsort(np.argsort(arrival_lot, kind="stable"))
    turn = np.searchsorted(before, start + place * _GOLDEN % 1 * (end - start), "right") - 1
    return np.where(is_tied, np.arange(len(lot)), -1).astype(np.int32), turn.astype(np.int32)


def _noisy(prices: Floats, noise: float, scale: float, random: np.random.Generator) -> Floats:
    """It also breaks the ties among routes that have no price."""
    return prices * np.exp(noise * random.uniform(-1.7, 1.7, len(prices))) + 1e-4 * scale * random.random(
        len(prices)
    )


def _widened(
    state: SolveState, lots: Lots, margin: Floats, kept: tuple[Ints, Ints], prices: list[Floats], width: int
) -> tuple[Ints, Ints]:
    """Adds each lot's best paths. Lots with the same ends take turns at the prices, so their paths differ."""
    (first, path), owner, chosen = kept, [], []
    for part, own_prices in enumerate(prices):
        lot = np.arange(part, len(lots), len(prices))
        counts, none = np.diff(first)[lot], np.full(len(lot), -1, np.int32)
        own = offsets(counts, np.int32), path[ranges(first[lot], counts)]
        grams = np.ones(len(lot), np.int64)  # Whether it fits is for the programmes to say.
        counts, paths = select(state.pool, lots.item[lot], grams, margin[lot], none, *own, own_prices, width)
        owner.append(np.repeat(lot, counts))
        chosen.append(paths)
    lot = np.concatenate(owner)
    first = offsets(np.bincount(lot, minlength=len(lots)), np.int32)
    return first, np.concatenate(chosen)[np.argsort(lot, kind="stable")]


def _planned(state: SolveState, items: Ints, most: int) -> tuple[Ints, Ints]:
    """Each item's first path, and the paths that carry most of its pieces in the best plan."""
    lots, path = state.best.plan
    rows = np.flatnonzero((path >= 0) & np.isin(lots.item, items))
    rows = rows[np.lexsort((path[rows], lots.item[rows]))]
    starts = group_starts(lots.item[rows], path[rows])
    pieces = sums(np.cumsum(starts) - 1, lots.pieces[rows], int(starts.sum()))
    rows = rows[starts][np.lexsort((-pieces, lots.item[rows[starts]]))]
    counts = np.bincount(np.searchsorted(items, lots.item[rows]), minlength=len(items))
    place = np.arange(len(rows)) - offsets(counts)[owners(counts)]
    return offsets(np.minimum(counts, most), np.int32), path[rows[place < most]]


def _search_for_the_rest(
    state: SolveState, budget: Budget, items: Ints, prices: Floats, margin: float
) -> None:
    """The solve had no need for the routes of items that do not pay at its prices."""
    floor = state.items.idle_value - margin * state.items.kg
    with Threads(state.options.threads) as threads:  # The solve's own have ended.
        search = RouteSearch(state.problem, threads)
        found = search.find(
            search.group(items), floor, prices=prices, thorough=False, stop=budget.should_stop
        )
    state.pool.add(found.item, found.routes, np.empty_like(found.item), 0, 1)


def _further_cost(state: SolveState, routes: Ints, item: Ints, prices: Floats) -> Floats | float:
    if not state.items.have_loads:
        return 0.0
    route, resource, amount = state.problem.uses(routes, item)
    is_further = state.problem.schedule.resources.dimension[resource] >= 0
    return sums(route, is_further * amount / MILLIONTHS * prices[resource], len(routes))


def _opens_more(state: SolveState, routes: Ints) -> Bools:
    """Which routes would pay for a facility, or need a crew, that the best plan does not."""
    if (openings := state.problem.openings) is None:
        return np.zeros(len(routes), np.bool_)
    is_open = state.opened(state.best.plan)
    is_free = is_open | (openings.cost == 0)
    calls = slice(openings.calls)
    can_work = (
        is_free[calls]
        & is_free[openings.day]
        & is_free[openings.run]
        & openings.crews.has_crew(is_open[calls])
    )
    return np.asarray(~np.append(can_work, True)[routes].all(axis=(1, 2)))
