"""Rounds a fractional plan by belief propagation, which sees how whole lots fit together.

Each resource tells each lot how likely it is to be filled well with the lot and without it. Reinforcement
then pushes every lot towards the choice that it leans to, the heavy ones first, while the others adapt.
"""

import math
import time
from dataclasses import asdict

import numpy as np

from railexpress.solvers.auto.augmented_lagrangian import Relaxation, is_scarce
from railexpress.solvers.auto.params import BeliefParams
from railexpress.solvers.runtime.budget import Budget
from railexpress.solvers.runtime.columns import assignment, column_lots
from railexpress.solvers.runtime.lots import Assignment
from railexpress.solvers.runtime.state import SolveState
from railexpress_core.packing.beliefs import Beliefs
from railexpress_core.routing.raptor import instruction_sets

_MOST_BLOCKS = 8
"""Each block has a copy of all weights, and merging more copies would cost more than the threads gain."""
_PRUNE_EVERY = 4
_BITS = 1 / math.log(2)


def is_sparse(state: SolveState, params: BeliefParams, relaxation: Relaxation) -> bool:
    """Whether few pieces share a scarce resource, and a route uses few. Otherwise the messages say little."""
    columns, scarce = relaxation.columns, is_scarce(relaxation.prices)
    used = np.flatnonzero(relaxation.flow)
    if not (scarce.any() and len(used)):
        return False
    share = relaxation.flow[used] / state.items.kg[columns.lots.item[column_lots(columns)[used]]]
    uses = float(share @ state.pool.dual_costs(columns.path[used], scarce.astype(np.float64)))
    return uses <= min(params.most_occupants * int(scarce.sum()), params.most_scarce * float(share.sum()))


def propagate_beliefs(
    state: SolveState,
    budget: Budget,
    params: BeliefParams,
    relaxation: Relaxation,
    pace: Budget,
    seed: int,
    instruction_set: str | None = None,
) -> Assignment | None:
    """A feasible plan among the relaxation's columns, or None if the budget ran out.

    It takes fewer and longer steps where that is needed to finish within `pace`.
    """
    columns, prices, threads = relaxation.columns, relaxation.prices, state.threads
    kg, blocks = columns.lots.kg, range(min(threads.size, _MOST_BLOCKS))
    mean_kg = float(kg.mean())
    scale = mean_kg * float(prices[is_scarce(prices)].mean())
    rate = ((kg / mean_kg) ** params.weight_power).astype(np.float32)
    beliefs = Beliefs(
        columns, prices, state.capacity, rate, len(blocks), instruction_set or instruction_sets()[0]
    )
    terms = relaxation.flow, relaxation.idle_gain, params.hot * scale, params.most_regret * scale
    threads.map(lambda block: beliefs.choose_options(block, *terms, seed + block), blocks)
    threads.map(beliefs.connect, blocks)
    tuning, coldness = asdict(params.messages) | {"mean_kg": mean_kg, "coldness": 0.0}, 0.0

    def step(number: int, before: float, progress: float) -> int:
        nonlocal coldness
        cooled = _BITS / (scale * params.hot * (params.cold / params.hot) ** progress)
        push = _pushed(params, progress) - _pushed(params, before)
        terms = cooled - coldness, push, params.most_push, params.dead
        open_lots = sum(threads.map(lambda block: beliefs.reinforce(block, *terms), blocks))
        coldness = tuning["coldness"] = cooled
        if progress < 1:
            tuning["exact_below"] = params.messages.exact_below if progress else -1
            threads.map(
                lambda block: beliefs.send_messages(block, tuning, number % _PRUNE_EVERY == 0), blocks
            )
        return open_lots

    began, seconds, progress, number = time.monotonic(), max(pace.remaining, 1e-9), 0.0, 0
    while progress < 1:
        if budget.should_stop():
            return None
        due = max((time.monotonic() - began) / seconds - params.warm_up, 0) / (1 - params.warm_up)
        stride = 1 / params.steps if number >= params.warm_up * params.steps else 0.0
        before, progress = progress, min(1.0, max(progress + stride, due**params.pacing))
        if not step(number, before, progress):
            break
        number += 1

    pick = beliefs.picks()
    gain = np.append(columns.gain, 0)[pick]
    order = np.lexsort((-gain, -state.precedence[columns.lots.item]))
    order = order[(pick[order] >= 0) | (columns.lots.rank[order] > 0)]
    columns.fill(order.astype(np.int32), pick, columns.reduced_gain(prices), state.capacity.copy())
    return assignment(columns, pick)


def _pushed(params: BeliefParams, progress: float) -> float:
    """The reinforcement so far. It starts gently, and ends steeply to settle the lightest lots."""
    return float(params.push * progress**params.push_power + params.last_push * progress**13)
