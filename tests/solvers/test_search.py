import numpy as np
import pytest
from support.crowds import crowd
from support.jobs import job_of

import railexpress as rx
from railexpress.solvers.routing import search
from railexpress.solvers.routing.search import Groups, RouteSearch, resources_of
from railexpress_core.raptor import instruction_sets


@pytest.fixture
def job():
    with job_of(*crowd(300), rx.SolveOptions(threads=2)) as opened:
        yield opened


@pytest.fixture
def prices(job):
    random = np.random.default_rng(1)
    return random.exponential(1, len(job.capacity)) * (random.random(len(job.capacity)) < 0.4)


def no_floor(job):
    return np.full(len(job.items), -np.inf)


def alone(job):
    return Groups(job.all_items, np.arange(len(job.items) + 1, dtype=np.int32))


def worths(job, found):
    return [found.worth[found.item == item].round(8).tolist() for item in job.all_items]


def test_every_instruction_set_gives_the_same_bits(job, prices):
    assert instruction_sets()[-1] == "portable"
    searches = [RouteSearch(job.problem, job.team, name) for name in instruction_sets()]
    *others, portable = (
        s.find(s.group(job.all_items), no_floor(job), prices=prices, limit=5) for s in searches
    )
    assert len(portable.item) > 1000
    for found in others:
        assert found.worth.tobytes() == portable.worth.tobytes()
        assert np.array_equal(found.routes, portable.routes)


def test_an_instruction_set_that_the_cpu_lacks_is_refused(job):
    with pytest.raises(ValueError, match="cannot run 'mmx'"):
        RouteSearch(job.problem, job.team, "mmx").find(alone(job), no_floor(job))


@pytest.mark.parametrize("patience", [2, 300])
def test_loose_labels_find_the_same_routes_as_a_scan_for_each_item(job, prices, monkeypatch, patience):
    exact = job.search.find(alone(job), no_floor(job), prices=prices, limit=4)
    monkeypatch.setattr(search, "_LABELS_PER_ITEM", 0)
    monkeypatch.setattr(search, "_FEWEST_LABELS", 0)
    monkeypatch.setattr(search, "_PATIENCE", patience)
    groups = job.search.group(job.all_items)
    assert len(groups.first) < 25
    assert worths(job, job.search.find(groups, no_floor(job), prices=prices, limit=4)) == worths(job, exact)
    hasty = job.search.find(groups, no_floor(job), prices=prices, thorough=False)
    assert (hasty.best >= exact.best - 1e-9).all()


def test_routes_come_best_first_with_the_worth_that_the_pool_gives_them(job, prices):
    found = job.search.find(job.search.group(job.all_items), no_floor(job), prices=prices, limit=3)
    everything = worths(job, job.search.find(alone(job), no_floor(job), prices=prices, limit=10_000))
    assert worths(job, found) == [sorted(listed, reverse=True)[:3] for listed in everything]
    assert all(found.rest[item] >= listed[3] - 1e-7 for item, listed in enumerate(everything) if listed[3:])

    path = np.full(len(job.items), -1, np.int32)
    items, first = np.unique(found.item, return_index=True)
    path[items] = job.pool.add(items, found.routes[first])
    route, resource = resources_of(found.routes[first])
    rent = job.items.kg[items] * np.bincount(route, prices[resource])
    assert job.pool.worth(path)[items] - rent == pytest.approx(found.best[items])


def test_a_route_must_fit_the_room_except_where_the_item_already_rides(job):
    best = job.search.find(alone(job), no_floor(job))
    held = np.full_like(job.problem.start, -1)
    held[best.item] = best.routes
    groups, none = job.search.group(job.all_items), np.zeros_like(job.capacity)
    assert not len(job.search.find(groups, no_floor(job), room=none).item)
    found = job.search.find(groups, no_floor(job), room=none, held=held, limit=5)
    assert np.array_equal(found.routes[np.argsort(found.item)], best.routes)


def test_a_stopped_search_claims_nothing(job):
    found = job.search.find(job.search.group(job.all_items), no_floor(job), stop=lambda: True)
    assert not len(found.item)
    assert np.isposinf(found.best).all()
