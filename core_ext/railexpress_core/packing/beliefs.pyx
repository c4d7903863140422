"""Belief propagation with reinforcement, between lots and the resources that they might use.

A lot has a weight for each of a few options, which are columns or staying idle. Each resource tells each lot what
using it would cost, given how the others might fill it. The work is cut into blocks, one for each thread: a block has
some of the lots, and some of the resources with its own copy of all weights.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libcpp.vector cimport vector

from railexpress_core.packing.columns cimport Columns
from railexpress_core.rng cimport uniform

import numpy as np


cdef extern from "belief_lanes.h" namespace "railexpress" nogil:
    enum: OPTIONS

    cdef struct Factor:
        int32_t begin, count
        float room, price, tilt

    cdef struct MessageTuning:
        float coldness, power, damping, most_step, most_cost, certainty, exact_below, round_up, mean_kg

    cdef struct Edges:
        const int32_t *lot
        const uint8_t *options
        const float *kg
        float *cost

    cdef struct Reinforcement:
        float **weights
        int32_t copies
        float *agreed
        const float *regret
        const float *rate
        uint8_t *alive
        uint8_t *best
        float cooling, strength, most_push, dead

    cdef struct BeliefLoops:
        void (*send_messages)(Factor *, int32_t, const Edges &, float *, const MessageTuning &) except + nogil
        int32_t (*reinforce)(int32_t *, int32_t, const Reinforcement &) noexcept nogil

    BeliefLoops belief_loops(const char *instruction_set)

cdef enum:
    IDLE = -1
    UNUSED = -2
    NEIGHBOURS = 256  # resources that go to a block together, as those of a run share most of their lots
    PADDING = 8  # the vector loops read so many edges past the last

cdef struct Option:
    double rank
    float regret
    int32_t column

cdef cppclass Block:
    vector[int32_t] open_lots, edge_lot
    vector[uint8_t] edge_options
    vector[float] weights, edge_kg, edge_cost
    vector[Factor] factors


@cython.final
cdef class Beliefs:
    """Call `choose_options` for every block, then `connect`, and then `reinforce` and `send_messages` in turns."""

    cdef Columns columns
    cdef const double[::1] price
    cdef const int64_t[::1] capacity
    cdef const float[::1] rate
    cdef BeliefLoops loops
    cdef vector[Block] blocks
    cdef vector[float *] copies
    cdef vector[int32_t] option
    cdef vector[float] regret, agreed
    cdef vector[uint8_t] alive, best

    def __init__(self, Columns columns, const double[::1] price, const int64_t[::1] capacity,  # IN (resources)
                 const float[::1] rate,  # IN (lots): how strongly each is reinforced
                 int32_t blocks, str instruction_set):
        cdef size_t lots = rate.shape[0]
        cdef int32_t block
        self.columns, self.price, self.capacity, self.rate = columns, price, capacity, rate
        self.loops = belief_loops(instruction_set.encode())
        self.option.resize(OPTIONS * lots, UNUSED)
        self.regret.resize(OPTIONS * lots)
        self.agreed.resize(OPTIONS * lots)
        self.alive.resize(lots)
        self.best.resize(lots)
        self.blocks.resize(blocks)
        self.copies.resize(blocks)

    def choose_options(self, int32_t block, const double[::1] flow, const double[::1] idle_gain,  # IN (columns), (lots)
                       double temperature, double most_regret, uint64_t seed):
        """Gives each lot of the block its options with the most flow, then those with little regret, ties by chance."""
        cdef Columns columns = self.columns
        cdef vector[double] reduced
        cdef Option options[OPTIONS + 1]
        cdef int32_t lot, first, column, entry, count, position
        cdef double kg, idle, best, dual_cost, regret, preference
        with nogil:
            for lot in range(<int32_t>self.alive.size()):
                if lot // NEIGHBOURS % <int32_t>self.blocks.size() != block:
                    continue
                first, kg, count = columns._first[lot], columns._kg[lot], 0
                idle, best = kg, idle_gain[lot] * kg
                reduced.clear()
                for column in range(first, columns._first[lot + 1]):
                    dual_cost = 0
                    for entry in range(columns.begin(column), columns.end(column)):
                        dual_cost += self.price[columns._row_resource[entry]]
                    reduced.push_back(columns._gain[column] - kg * dual_cost)
                    idle, best = idle - flow[column], max(best, reduced.back())
                regret = best - idle_gain[lot] * kg
                if regret <= 3 * most_regret or idle > 1e-3 * kg:
                    count = ranked(options, count, Option(-INFINITY if idle > 1e-3 * kg else regret / temperature - 1, regret, IDLE))
                for column in range(first, columns._first[lot + 1]):
                    regret = best - reduced[column - first]
                    if regret <= most_regret or flow[column] > 0:
                        preference = 5 + 100 * flow[column] / kg if flow[column] > 0 else uniform(&seed)
                        count = ranked(options, count, Option(regret / temperature - preference, regret, column))
                for position in range(count):
                    self.option[<size_t>OPTIONS * lot + position] = options[position].column
                    self.regret[<size_t>OPTIONS * lot + position] = min(options[position].regret, 15 * temperature)
                    self.agreed[<size_t>OPTIONS * lot + position] = 1 + 0.05 * uniform(&seed)
                self.alive[lot] = (1 << count) - 1
                self.blocks[block].open_lots.push_back(lot)

    def connect(self, int32_t block):
        """Lists the edges of the block's resources."""
        cdef Block *own = &self.blocks[block]
        cdef int32_t resources = self.capacity.shape[0], lot, position, column, entry, resource, edges = 0
        cdef vector[int32_t] last = vector[int32_t](resources, -1), end = vector[int32_t](resources, 0)
        cdef vector[int64_t] demand = vector[int64_t](resources, 0)
        cdef vector[uint8_t] wanted = vector[uint8_t](resources)
        cdef Columns columns = self.columns
        with nogil:
            own.weights = self.agreed
            self.copies[block] = own.weights.data()
            for position in range(<int32_t>self.option.size()):
                lot, column = position // OPTIONS, self.option[position]
                for entry in range(columns.begin(column) if column >= 0 else 0, columns.end(column) if column >= 0 else 0):
                    resource = columns._row_resource[entry]
                    end[resource] += last[resource] != lot
                    demand[resource] += columns._weight[lot] * (last[resource] != lot)
                    last[resource] = lot
            for resource in range(resources):
                wanted[resource] = (resource // NEIGHBOURS % <int32_t>self.blocks.size() == block and end[resource] > 0
                                    and (demand[resource] > self.capacity[resource] or self.price[resource] > 0))
                if wanted[resource]:
                    own.factors.push_back(Factor(edges, end[resource], self.capacity[resource] / 1000.0, self.price[resource], 0))
                    end[resource], last[resource], edges = edges, -1, edges + end[resource]
            own.edge_lot.resize(edges + PADDING)
            own.edge_options.resize(edges + PADDING)
            own.edge_kg.resize(edges + PADDING)
            own.edge_cost.resize(edges + PADDING)
            for position in range(<int32_t>self.option.size()):
                lot, column = position // OPTIONS, self.option[position]
                for entry in range(columns.begin(column) if column >= 0 else 0, columns.end(column) if column >= 0 else 0):
                    resource = columns._row_resource[entry]
                    if not wanted[resource]:
                        continue
                    if last[resource] != lot:
                        own.edge_lot[end[resource]], own.edge_kg[end[resource]] = lot, columns._weight[lot] / 1000.0
                        last[resource], end[resource] = lot, end[resource] + 1
                    own.edge_options[end[resource] - 1] |= 1 << position % OPTIONS

    def reinforce(self, int32_t block, double cooling, double strength, double most_push, double dead):
        """Returns how many of the block's lots still have a choice.

        An option loses `cooling` bits for each unit of regret. It then loses `strength` times its distance from
        the lot's best, up to `most_push` bits, and is dropped if that distance is above `dead`.
        """
        cdef Block *own = &self.blocks[block]
        cdef Reinforcement step = Reinforcement(
            self.copies.data(), self.copies.size(), self.agreed.data(), self.regret.data(), &self.rate[0],
            self.alive.data(), self.best.data(), cooling, strength, most_push, dead)
        with nogil:
            own.open_lots.resize(self.loops.reinforce(own.open_lots.data(), own.open_lots.size(), step))
        return own.open_lots.size()

    def send_messages(self, int32_t block, dict tuning, bint prunes):
        """Updates the messages of the block's resources. If it `prunes`, it first drops the edges that are settled."""
        cdef Block *own = &self.blocks[block]
        cdef MessageTuning terms = tuning
        cdef Edges edges = Edges(own.edge_lot.data(), own.edge_options.data(), own.edge_kg.data(), own.edge_cost.data())
        with nogil:
            if prunes:
                self.prune(own)
            self.loops.send_messages(own.factors.data(), own.factors.size(), edges, own.weights.data(), terms)

    cdef int prune(self, Block *own) except -1 nogil:
        cdef int32_t edges = 0, factors = 0, position, edge, begin
        cdef uint8_t alive
        cdef Factor factor
        for position in range(<int32_t>own.factors.size()):
            factor, begin = own.factors[position], edges
            for edge in range(factor.begin, factor.begin + factor.count):
                alive = self.alive[own.edge_lot[edge]]
                if not alive & ~own.edge_options[edge]:
                    factor.room -= own.edge_kg[edge]
                elif alive & own.edge_options[edge]:
                    own.edge_lot[edges], own.edge_options[edges] = own.edge_lot[edge], own.edge_options[edge]
                    own.edge_kg[edges], own.edge_cost[edges] = own.edge_kg[edge], own.edge_cost[edge]
                    edges += 1
            factor.begin, factor.count = begin, edges - begin
            own.factors[factors] = factor
            factors += factor.count > 0
        own.factors.resize(factors)
        return 0

    def picks(self):
        """Each lot's best column, or -1. Together they may overload a resource."""
        result = np.empty(self.best.size(), np.int32)
        cdef int32_t[::1] pick = result
        cdef size_t lot
        for lot in range(self.best.size()):
            pick[lot] = max(self.option[OPTIONS * lot + self.best[lot]], IDLE)
        return result


cdef inline int32_t ranked(Option *options, int32_t count, Option new) noexcept nogil:
    """Inserts an option among the OPTIONS of lowest rank, and returns how many there are."""
    cdef int32_t position = count
    while position and options[position - 1].rank > new.rank:
        options[position] = options[position - 1]
        position -= 1
    options[position] = new
    return min(count + 1, OPTIONS)
