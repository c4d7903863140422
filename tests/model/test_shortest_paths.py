"""Shortest paths against Floyd and Warshall's algorithm, on random directed graphs."""

import numpy as np
import pytest
from support.examples import TIMES

from railexpress.common import limits
from railexpress.model.pricing import links
from railexpress.model.pricing.links import Links
from railexpress_core.shortest_paths import NO_PATH, ContractionHierarchy


def random_links(rng):
    """With loops, parallel links, ties, lengths of 0, and nodes that nothing joins."""
    nodes = int(rng.integers(1, 60))
    tail = rng.integers(nodes, size=rng.integers(4 * nodes))
    head = (tail + rng.integers(-3, 4, len(tail)) * rng.choice([1, 7])) % nodes
    return Links(tail, head, rng.integers(rng.choice([3, 1000]), size=len(tail)).astype(float), nodes)


def all_pairs(ways):
    km = np.where(np.eye(len(ways.first) - 1), 0, np.inf)
    np.minimum.at(km, (ways.tail, ways.head), ways.km)
    for via in range(len(km)):
        km = np.minimum(km, km[:, [via]] + km[via])
    return km


def test_lengths_are_right_however_far_the_graph_is_contracted():
    for seed in range(300 * TIMES):
        rng = np.random.default_rng(seed)
        ways = random_links(rng)
        km, more = all_pairs(ways), True
        ends = ways.tail.astype(np.int32), ways.head.astype(np.int32)
        hierarchy = ContractionHierarchy(*ends, ways.km.astype(np.int64), len(km))
        effort = [int(rng.choice(each)) for each in ([100, 1000], [4, 1000], [0, 20], [0, 5, 300])]
        scattered = rng.integers(len(km), size=(2, 100), dtype=np.int32)
        by_origin = np.indices(km.shape, np.int32).reshape(2, -1)
        while more:
            more = hierarchy.contract(*effort)
            for origin, destination in scattered, by_origin:
                hierarchy.find_lengths(origin, destination, found := np.empty(len(origin), np.int64))
                assert np.array_equal(np.where(found < NO_PATH, found, np.inf), km[origin, destination]), seed


def test_a_distance_does_not_depend_on_how_the_work_is_divided(monkeypatch):
    for seed in range(30 * TIMES):
        rng = np.random.default_rng(seed)
        ways = random_links(rng)
        ways.km /= 7
        origin, destination = rng.integers(len(ways.first) - 1, size=(2, 200))
        at_once = ways.shortest_km(origin, destination)
        assert at_once == pytest.approx(all_pairs(ways)[origin, destination], abs=1e-7)
        with monkeypatch.context() as patch:
            patch.setattr(links, "_STEPS_PER_CALL", 50)
            assert ways.shortest_km(origin, destination).tolist() == at_once.tolist()


def test_the_longest_way_that_the_limits_allow_has_its_length():
    tail = np.arange(limits.MAX_LOCATIONS - 1)
    chain = Links(tail, tail + 1, np.full(len(tail), limits.MAX_KM), len(tail) + 1)
    ends = np.array([0, len(tail)])
    assert chain.shortest_km(ends, ends[::-1]).tolist() == [len(tail) * limits.MAX_KM, np.inf]


@pytest.mark.parametrize(("head", "length", "origin"), [(2, 1, 0), (1, -1, 0), (1, NO_PATH, 0), (1, 1, -1)])
def test_a_number_that_is_out_of_range_is_refused(head, length, origin):
    zero, head, origin = np.array([[0], [head], [origin]], np.int32)
    with pytest.raises(ValueError, match="out of range"):
        ContractionHierarchy(zero, head, np.array([length]), 2).find_lengths(
            origin, zero, np.zeros(1, np.int64)
        )
