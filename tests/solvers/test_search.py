import numpy as np
import pytest
from support.crowds import crowd
from support.solve_states import state_of

import railexpress as rx
from railexpress.solvers.routing import search
from railexpress.solvers.routing.search import Groups, RouteSearch
from railexpress_core.routing.raptor import instruction_sets


@pytest.fixture
def state():
    with state_of(*crowd(300), rx.SolveOptions(threads=2)) as opened:
        yield opened


@pytest.fixture
def prices(state):
    random = np.random.default_rng(1)
    return random.exponential(1, len(state.capacity)) * (random.random(len(state.capacity)) < 0.4)


def no_floor(state):
    return np.full(len(state.items), -np.inf)


def alone(state):
    return Groups(state.all_items, np.arange(len(state.items) + 1, dtype=np.int32))


def profits(state, found):
    return [found.profit[found.item == item].round(8).tolist() for item in state.all_items]


def test_every_instruction_set_gives_the_same_bits(state, prices):
    assert instruction_sets()[-1] == "portable"
    searches = [RouteSearch(state.problem, state.threads, name) for name in instruction_sets()]
    *others, portable = (
        s.find(s.group(state.all_items), no_floor(state), prices=prices, limit=5) for s in searches
    )
    assert len(portable.item) > 1000
    for found in others:
        assert found.profit.tobytes() == portable.profit.tobytes()
        assert np.array_equal(found.routes, portable.routes)


def test_an_instruction_set_that_the_cpu_lacks_is_refused(state):
    with pytest.raises(ValueError, match="cannot run 'mmx'"):
        RouteSearch(state.problem, state.threads, "mmx").find(alone(state), no_floor(state))


@pytest.mark.parametrize("patience", [2, 300])
def test_loose_labels_find_the_same_routes_as_a_scan_for_each_item(state, prices, monkeypatch, patience):
    exact = state.search.find(alone(state), no_floor(state), prices=prices, limit=4)
    monkeypatch.setattr(search, "_LABELS_PER_ITEM", 0)
    monkeypatch.setattr(search, "_FEWEST_LABELS", 0)
    monkeypatch.setattr(search, "_PATIENCE", patience)
    groups = state.search.group(state.all_items)
    assert len(groups.first) < 25
    assert profits(state, state.search.find(groups, no_floor(state), prices=prices, limit=4)) == profits(
        state, exact
    )
    hasty = state.search.find(groups, no_floor(state), prices=prices, thorough=False)
    assert (hasty.best >= exact.best - 1e-9).all()


def test_routes_come_best_first_with_the_profit_that_the_pool_gives_them(state, prices):
    found = state.search.find(state.search.group(state.all_items), no_floor(state), prices=prices, limit=3)
    everything = profits(state, state.search.find(alone(state), no_floor(state), prices=prices, limit=10_000))
    assert profits(state, found) == [sorted(listed, reverse=True)[:3] for listed in everything]
    assert all(found.rest[item] >= listed[3] - 1e-7 for item, listed in enumerate(everything) if listed[3:])

    path = np.full(len(state.items), -1, np.int32)
    items, first = np.unique(found.item, return_index=True)
    path[items] = state.paths_of(items, found.routes[first])
    route, resource = state.problem.resources_of(found.routes[first])
    dual_cost = state.items.kg[items] * np.bincount(route, prices[resource])
    assert state.pool.profit(state.all_items, path)[items] - dual_cost == pytest.approx(found.best[items])


def test_a_route_must_fit_the_room_except_where_the_item_already_rides(state):
    best = state.search.find(alone(state), no_floor(state))
    held = np.full_like(state.problem.start, -1)
    held[best.item] = best.routes
    groups, none = state.search.group(state.all_items), np.zeros_like(state.capacity)
    assert not len(state.search.find(groups, no_floor(state), room=none).item)
    found = state.search.find(groups, no_floor(state), room=none, held=held, limit=5)
    assert np.array_equal(found.routes[np.argsort(found.item)], best.routes)


def test_a_stopped_search_claims_nothing(state):
    found = state.search.find(state.search.group(state.all_items), no_floor(state), stop=lambda: True)
    assert not len(found.item)
    assert np.isposinf(found.best).all()
