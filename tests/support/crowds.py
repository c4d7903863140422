"""Synthetic demand on the paper's trains: more shipments than brute force can take, and too many to carry."""

from dataclasses import replace

import numpy as np

import railexpress as rx
from railexpress.formats.template import paper_case


def crowd(count, seed=0):
    """The network, and shipments of many weights that are ready at many minutes."""
    case, random = rx.read_case(paper_case()), np.random.default_rng(seed)
    shipments = case.shipments.take(random.integers(0, len(case.shipments), count))
    return rx.build_network(case.spec), replace(
        shipments,
        id=[f"s{number}" for number in range(count)],
        weight_kg=np.round(random.lognormal(np.log(90_000 / count), 0.8, count), 1) + 1,
        ready=shipments.ready - 60 * random.integers(0, 300, count),
    )
