"""Each gene's alternative itineraries: profitable ones on different trains, in chronological order."""

from dataclasses import replace

import numpy as np

from railexpress.common.arrays import Bools, Ints, offsets, pair_keys
from railexpress.solvers.genetic.params import GeneticParams
from railexpress.solvers.routing.search import RouteSearch
from railexpress.solvers.runtime.budget import Budget
from railexpress.solvers.runtime.columns import for_lots
from railexpress.solvers.runtime.enumeration import (
    RouteBatch,
    as_columns,
    including,
    profit_to_beat,
    search_in_batches,
)
from railexpress.solvers.runtime.state import SolveState
from railexpress_core.packing.columns import Columns
from railexpress_core.routing.disjoint_routes import disjoint_routes


def find_alternatives(state: SolveState, budget: Budget, params: GeneticParams) -> Columns:
    """Each lot's alternatives, which are its item's, with the start route among them."""
    most = min(state.options.genetic.max_alternatives, max(1, params.most_alternatives // len(state.items)))
    fewest, width = min(params.fewest_alternatives, most), most * params.candidates_per_alternative
    pace, budget = budget.share(params.search_aim), budget.share(params.search_cutoff)
    floor, direct = profit_to_beat(state), _direct_search(state)
    random = np.random.default_rng(state.options.seed)

    def choose(batch: RouteBatch) -> tuple[Ints, Ints]:
        """Variants of a few cheap connections can fill the batch, so the direct routes are listed as well."""
        listed = int(np.bincount(batch.owner).max(initial=1))
        found = direct.find(direct.group(batch.items), floor, limit=listed, stop=budget.should_stop)
        owner = np.concatenate([batch.owner, found.item])
        path = np.concatenate([batch.path, state.paths_of(found.item, found.routes)])
        owner, path = _best_first(state, owner, path, random)
        kept = _on_different_trains(state, owner, path, fewest, most)
        chosen = including(batch._replace(owner=owner[kept], path=path[kept]), state.start)
        return _chronological(state, chosen.owner, chosen.path)

    batches = search_in_batches(state, budget, state.all_items, floor, width, pace=pace)
    return for_lots(as_columns(state, map(choose, batches)), state.best.plan.cut().lots)


def _direct_search(state: SolveState) -> RouteSearch:
    items = replace(state.items, max_legs=np.ones_like(state.items.max_legs))
    return RouteSearch(replace(state.problem, items=items), state.threads)


def _best_first(state: SolveState, owner: Ints, path: Ints, random: np.random.Generator) -> tuple[Ints, Ints]:
    """The distinct pairs, by owner and then gain. Ties fall at random, to spread like items over trains."""
    distinct = np.unique(pair_keys(owner, path), return_index=True)[1]
    owner, path = owner[distinct], path[distinct]
    # In single precision, gains tie that differ only in how their sums were rounded.
    gain = as_columns(state, [(owner, path)]).gain.astype(np.float32)
    shuffled = random.permutation(len(path))
    order = shuffled[np.lexsort((-gain[shuffled], owner[shuffled]))]
    return owner[order], path[order]


def _on_different_trains(state: SolveState, owner: Ints, path: Ints, fewest: int, most: int) -> Bools:
    """Marks each owner's first `most` routes that share no run, then its first others up to `fewest`."""
    schedule, board = state.problem.schedule, state.pool.routes(path)[:, :, 0]
    runs = np.where(board >= 0, schedule.call_run[board], -1).astype(np.int32)
    disjoint = disjoint_routes(owner, runs, len(schedule.run_first))
    first = offsets(np.bincount(owner))
    begin, end = first[owner], first[owner + 1]
    before = offsets(disjoint)
    disjoint_before = before[:-1] - before[begin]
    others_before = np.arange(len(owner)) - begin - disjoint_before
    wanted = fewest - (before[end] - before[begin])
    kept: Bools = np.where(disjoint, disjoint_before < most, others_before < wanted)
    return kept


def _chronological(state: SolveState, owner: Ints, path: Ints) -> tuple[Ints, Ints]:
    """By the arrival of the last train. Routes that arrive together stay in their order."""
    alight = state.pool.routes(path)[:, :, 1]
    arrival = state.problem.schedule.arrival[alight[np.arange(len(path)), (alight >= 0).sum(axis=1) - 1]]
    return owner, path[np.argsort(pair_keys(owner, arrival - arrival.min(initial=0)), kind="stable")]
