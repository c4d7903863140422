"""A single overbooked train from A to B, which is a plain knapsack problem."""

import numpy as np

from . import scenarios

GAINS_BY = ("chance", "weight", "weight and a fee", "weight and chance")


def knapsack_case(count, gains_by):
    """The network, the shipments and the greatest profit."""
    random = np.random.default_rng(count)
    weights = random.integers(10, 400, count)
    kinds = (
        random.uniform(10, 900, count),
        2.0 * weights,
        weights + 50.0,
        weights + random.uniform(0, 40, count),
    )
    gains, capacity = kinds[GAINS_BY.index(gains_by)], int(weights.sum() // 5)
    train = scenarios.train("T1: A 08:00, B 09:00", capacity_kg=capacity)
    shipments = [
        scenarios.shipment(f"s{number}", weight_kg=int(weight), charge=gain + 1.5 * weight)
        for number, (weight, gain) in enumerate(zip(weights, gains, strict=True))
    ]
    best = np.zeros(capacity + 1)
    for weight, gain in zip(weights, gains, strict=True):
        best[weight:] = np.maximum(best[weight:], best[:-weight] + gain)
    return scenarios.network(train, handling_kg_per_min=1e5), shipments, best[-1]
