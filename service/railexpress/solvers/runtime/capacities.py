"""Cuts capacities down to what whole pieces could fill."""

import numpy as np

from railexpress.common.arrays import Longs, offsets
from railexpress.solvers.problem.items import Items

_MOST_SPLITS = 16


def fillable(capacity_g: Longs, items: Items) -> Longs:
    """Any pieces that fit a capacity also fit the result.

    For any split into light and heavy pieces, a resource holds no more heavy ones than the lightest of them
    would allow. So it holds at most all light pieces, and that many of the heaviest that fit it.
    """
    if not len(items):
        return capacity_g
    weight, inverse = np.unique(items.weight_g, return_inverse=True)
    pieces = np.bincount(inverse, items.pieces).astype(np.int64)
    count_before, grams_before = offsets(pieces), offsets(pieces * weight)
    capacity, position = np.unique(capacity_g, return_inverse=True)
    fitting = count_before[np.searchsorted(weight, capacity, side="right")]
    divisor = np.gcd.reduce(weight)
    most = capacity // divisor * divisor

    def lightest(count: Longs) -> Longs:
        """The grams of so many of the lightest pieces."""
        kind = np.minimum(np.searchsorted(count_before, count, side="right") - 1, len(weight) - 1)
        grams: Longs = grams_before[kind] + (count - count_before[kind]) * weight[kind]
        return grams

    widest_steps = 1 + np.argsort(weight[:-1] / weight[1:], kind="stable")[:_MOST_SPLITS]
    for split in 0, *widest_steps.tolist():
        reach = grams_before[split] + capacity
        kind = np.minimum(np.searchsorted(grams_before, reach, side="right") - 1, len(weight) - 1)
        end = np.minimum(count_before[kind] + (reach - grams_before[kind]) // weight[kind], fitting)
        heavy = np.maximum(end - count_before[split], 0)
        most = np.minimum(most, grams_before[split] + lightest(fitting) - lightest(fitting - heavy))
    # A resource that could take everything keeps its capacity, so that no price is put on it.
    return np.where(lightest(fitting) > capacity, most, capacity)[position]
