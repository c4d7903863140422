"""Shortest paths in a directed graph, by a contraction hierarchy with a core.

The hierarchy is that of Geisberger, Sanders, Schultes and Delling. Contracting a node takes it out of the graph, and
joins its neighbours by shortcuts where no other way is as short. The nodes that remain are the core. A search climbs
from both ends to the core, and crosses it by bidirectional Dijkstra, so it is right however few nodes are contracted.
Lengths are whole numbers, so every way of adding them gives the same result.
"""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t
from libcpp.queue cimport priority_queue
from libcpp.utility cimport pair
from libcpp.vector cimport vector

cdef int64_t FAR = 2**61
NO_PATH = FAR  # Every path must be shorter.

cdef enum:
    FORWARD, BACKWARD

cdef struct Neighbour:
    int32_t node
    int64_t length

cdef struct Shortcut:
    int32_t tail, head
    int64_t length

# Keys are negated, so that the least comes first.
ctypedef pair[int64_t, int32_t] Entry
ctypedef priority_queue[Entry] Heap


@cython.final
cdef class DistanceLabels:
    """The least known length from one end to each node. Clearing takes as long as setting took."""

    cdef vector[int64_t] length
    cdef vector[int32_t] reached
    cdef Heap below_core, in_core

    def __init__(self, Py_ssize_t nodes):
        self.length.assign(nodes, FAR)

    cdef void clear(self) noexcept nogil:
        cdef int32_t node
        for node in self.reached:
            self.length[node] = FAR
        self.reached.clear()
        self.below_core, self.in_core = Heap(), Heap()

    cdef inline int improve(self, int32_t node, int64_t length, bint in_core) except -1 nogil:
        if self.length[node] == FAR:
            self.reached.push_back(node)
        self.length[node] = length
        if in_core:
            self.in_core.push(Entry(-length, node))
        else:
            self.below_core.push(Entry(-length, node))
        return 0


@cython.final
cdef class ContractionHierarchy:
    """A graph with at most one arc from a node to another. Threads may share it while none contracts it."""

    # By direction and node. A contracted node keeps the arcs that it had, which all lead up the hierarchy.
    cdef vector[vector[Neighbour]] arcs[2]
    cdef vector[uint8_t] in_core
    cdef vector[int32_t] contracted, depth
    cdef int64_t size

    cdef Heap candidates
    cdef vector[Shortcut] shortcuts
    cdef DistanceLabels witness
    cdef int64_t steps

    def __init__(self, const int32_t[::1] tail, const int32_t[::1] head, const int64_t[::1] length, int32_t nodes):
        cdef Py_ssize_t link
        cdef int32_t node
        if not tail.shape[0] == head.shape[0] == length.shape[0]:
            raise ValueError("each link needs a tail, a head and a length")
        self.arcs[FORWARD].resize(nodes)
        self.arcs[BACKWARD].resize(nodes)
        self.in_core.assign(nodes, True)
        self.depth.resize(nodes)
        self.witness, self.size = DistanceLabels(nodes), nodes
        with nogil:
            for link in range(tail.shape[0]):
                if not (0 <= tail[link] < nodes and 0 <= head[link] < nodes and 0 <= length[link] < FAR):
                    raise ValueError("a link's end or length is out of range")
                if tail[link] != head[link]:
                    self.add_arc(Shortcut(tail[link], head[link], length[link]))
            for node in range(nodes):
                self.candidates.push(Entry(FAR, node))

    def contract(self, int64_t steps, int64_t most_pairs, int64_t most_growth, int64_t witness_steps):
        """Contracts nodes for about so many steps, and says whether any are left to try.

        A node stays in the core if it has over `most_pairs` pairs of an arc in and an arc out, or if its shortcuts
        would outnumber its arcs by over `most_growth`. A search for a way round it gives up after `witness_steps`.
        """
        cdef int32_t node
        cdef int64_t ins, outs, growth, priority
        self.steps = 0
        with nogil:
            while self.steps < steps and not self.candidates.empty():
                node = self.candidates.top().second
                self.candidates.pop()
                ins, outs = self.arcs[BACKWARD][node].size(), self.arcs[FORWARD][node].size()
                self.steps += 1
                growth = ins * outs
                if growth <= most_pairs:
                    self.find_shortcuts(node, witness_steps)
                    growth = <int64_t>self.shortcuts.size() - ins - outs
                # Priorities are brought up to date only here. The depth spreads the contractions evenly.
                priority = growth + 2 * self.depth[node]
                if not self.candidates.empty() and -priority < self.candidates.top().first:
                    self.candidates.push(Entry(-priority, node))
                elif ins * outs <= most_pairs and growth <= most_growth:
                    self.take_out(node)
        return not self.candidates.empty()

    cdef int find_shortcuts(self, int32_t node, int64_t witness_steps) except -1 nogil:
        cdef Neighbour into, onward
        cdef int64_t longest
        self.shortcuts.clear()
        for into in self.arcs[BACKWARD][node]:
            longest = -1
            for onward in self.arcs[FORWARD][node]:
                if onward.node != into.node:
                    longest = max(longest, into.length + onward.length)
            self.search_round(node, into.node, min(longest, FAR - 1), witness_steps)
            for onward in self.arcs[FORWARD][node]:
                if into.length + onward.length < self.witness.length[onward.node]:
                    self.shortcuts.push_back(Shortcut(into.node, onward.node, into.length + onward.length))
        return 0

    cdef int search_round(self, int32_t avoided, int32_t start, int64_t longest, int64_t steps) except -1 nogil:
        """The witness search: Dijkstra from `start` without one node, for ways of up to `longest`."""
        cdef Entry entry
        cdef Neighbour arc
        cdef int64_t length, degree
        self.witness.clear()
        self.witness.improve(start, 0, True)
        while steps > 0 and not self.witness.in_core.empty():
            entry = self.witness.in_core.top()
            self.witness.in_core.pop()
            degree = self.arcs[FORWARD][entry.second].size()
            if -entry.first == self.witness.length[entry.second] and degree <= steps:
                steps -= degree
                self.steps += degree
                for arc in self.arcs[FORWARD][entry.second]:
                    length = arc.length - entry.first
                    if length <= longest and length < self.witness.length[arc.node] and arc.node != avoided:
                        self.witness.improve(arc.node, length, True)
        return 0

    cdef int take_out(self, int32_t node) except -1 nogil:
        """Replaces a node by the shortcuts that were last found."""
        cdef int side
        cdef Neighbour arc
        cdef Shortcut shortcut
        for side in range(2):
            for arc in self.arcs[side][node]:
                self.remove_arc(self.arcs[1 - side][arc.node], node)
                self.depth[arc.node] = max(self.depth[arc.node], self.depth[node] + 1)
        for shortcut in self.shortcuts:
            if not self.shorten_arc(self.arcs[FORWARD][shortcut.tail], shortcut.head, shortcut.length):
                self.add_arc(shortcut)
            else:
                self.shorten_arc(self.arcs[BACKWARD][shortcut.head], shortcut.tail, shortcut.length)
        self.in_core[node] = False
        self.contracted.push_back(node)
        return 0

    cdef int add_arc(self, Shortcut link) except -1 nogil:
        self.arcs[FORWARD][link.tail].push_back(Neighbour(link.head, link.length))
        self.arcs[BACKWARD][link.head].push_back(Neighbour(link.tail, link.length))
        self.size += 1
        return 0

    cdef Neighbour *find_arc(self, vector[Neighbour] &arcs, int32_t node) noexcept nogil:
        cdef Py_ssize_t position
        for position in range(<Py_ssize_t>arcs.size() - 1, -1, -1):
            if arcs[position].node == node:
                self.steps += (arcs.size() - position) // 16
                return &arcs[position]
        self.steps += arcs.size() // 16
        return NULL

    cdef void remove_arc(self, vector[Neighbour] &arcs, int32_t node) noexcept nogil:
        self.find_arc(arcs, node)[0] = arcs.back()
        arcs.pop_back()

    cdef bint shorten_arc(self, vector[Neighbour] &arcs, int32_t node, int64_t length) noexcept nogil:
        """False if there is no such arc."""
        cdef Neighbour *arc = self.find_arc(arcs, node)
        if arc != NULL:
            arc.length = min(arc.length, length)
        return arc != NULL

    def find_lengths(self, const int32_t[::1] origin, const int32_t[::1] destination,
                     int64_t[::1] length):  # OUT
        """The length of each pair's shortest path, or NO_PATH. Pairs with the same origin should be consecutive.

        An origin's pairs are searched one by one, unless that looks slower than labelling every node from it.
        """
        cdef Py_ssize_t row, first = 0, end, rows = origin.shape[0], nodes = self.in_core.size()
        if not rows == destination.shape[0] == length.shape[0]:
            raise ValueError("each pair needs an origin, a destination and a length")
        for row in range(rows):
            if not (0 <= origin[row] < nodes and 0 <= destination[row] < nodes):
                raise ValueError("an end of a pair is out of range")
        cdef PathSearch search = PathSearch(self)
        with nogil:
            while first < rows:
                row = end = first
                while end < rows and origin[end] == origin[first]:
                    end += 1
                search.steps = 0
                while row < end and search.steps * (end - row) <= self.size * (row - first):
                    length[row] = search.between(origin[row], destination[row])
                    row += 1
                if row < end:
                    search.label_all(origin[first])
                    for row in range(row, end):
                        length[row] = search.forward.length[destination[row]]
                first = end


@cython.final
cdef class PathSearch:
    """One thread's searches in a hierarchy."""

    cdef ContractionHierarchy graph
    cdef DistanceLabels forward, backward
    cdef int64_t best, steps

    def __init__(self, ContractionHierarchy graph):
        self.graph = graph
        self.forward, self.backward = DistanceLabels(graph.in_core.size()), DistanceLabels(graph.in_core.size())

    cdef int64_t between(self, int32_t origin, int32_t destination) except -1 nogil:
        cdef Heap *ahead = &self.forward.in_core
        cdef Heap *behind = &self.backward.in_core
        self.climb(origin)
        self.best = self.forward.length[destination]
        self.backward.improve(destination, 0, self.graph.in_core[destination])
        while not self.backward.below_core.empty():
            self.settle(BACKWARD, self.backward, self.backward.below_core, self.forward)
        while not ahead.empty() and not behind.empty() and -ahead.top().first - behind.top().first < self.best:
            if ahead.size() <= behind.size():
                self.settle(FORWARD, self.forward, ahead[0], self.backward)
            else:
                self.settle(BACKWARD, self.backward, behind[0], self.forward)
        return self.best

    cdef int label_all(self, int32_t origin) except -1 nogil:
        """Dijkstra over the whole core, and then one sweep down the hierarchy."""
        cdef Py_ssize_t position
        cdef int32_t node
        cdef Neighbour arc
        self.climb(origin)
        while not self.forward.in_core.empty():
            self.settle(FORWARD, self.forward, self.forward.in_core, self.backward)
        for position in range(<Py_ssize_t>self.graph.contracted.size() - 1, -1, -1):
            node = self.graph.contracted[position]
            self.forward.reached.push_back(node)
            for arc in self.graph.arcs[BACKWARD][node]:
                self.forward.length[node] = min(self.forward.length[node], self.forward.length[arc.node] + arc.length)
        return 0

    cdef int climb(self, int32_t origin) except -1 nogil:
        """Starts a new search, and labels the ways from the origin up to the core."""
        self.forward.clear()
        self.backward.clear()
        self.best = FAR
        self.forward.improve(origin, 0, self.graph.in_core[origin])
        while not self.forward.below_core.empty():
            self.settle(FORWARD, self.forward, self.forward.below_core, self.backward)
        return 0

    cdef inline int settle(self, int side, DistanceLabels labels, Heap &heap, DistanceLabels opposite) except -1 nogil:
        """Follows the arcs of the heap's first node, and notes where they meet the opposite search."""
        cdef Entry entry = heap.top()
        cdef Neighbour arc
        cdef int64_t length
        heap.pop()
        if -entry.first == labels.length[entry.second]:
            self.steps += 1 + self.graph.arcs[side][entry.second].size()
            for arc in self.graph.arcs[side][entry.second]:
                length = arc.length - entry.first
                if length < labels.length[arc.node] and length < self.best:
                    labels.improve(arc.node, length, self.graph.in_core[arc.node])
                    self.best = min(self.best, length + opposite.length[arc.node])
        return 0


def beyond_hops(const int32_t[::1] first, const int32_t[::1] head, const int32_t[::1] origin,
                const int32_t[::1] destination, int32_t hops, int64_t most_steps,
                uint8_t[::1] beyond):  # OUT
    """Marks the pairs that no path of up to so many arcs joins. Pairs with the same origin should be consecutive.

    Node `n` has arcs to `head[first[n]:first[n + 1]]`. The breadth-first search from an origin gives up after
    `most_steps` arcs, and then marks none of its pairs.
    """
    cdef vector[Py_ssize_t] reached_from = vector[Py_ssize_t](first.shape[0], -1)
    cdef vector[int32_t] queue
    cdef Py_ssize_t row, start = 0, position, level_end
    cdef int32_t node, arc, hop
    cdef int64_t steps = 0
    with nogil:
        for row in range(origin.shape[0]):
            if row == 0 or origin[row] != origin[start]:
                start, steps, position = row, 0, 0
                queue.assign(1, origin[row])
                reached_from[origin[row]] = start
                for hop in range(hops):
                    level_end = queue.size()
                    while position < level_end and steps <= most_steps:
                        node = queue[position]
                        position += 1
                        steps += first[node + 1] - first[node]
                        for arc in range(first[node], first[node + 1]):
                            if reached_from[head[arc]] != start:
                                reached_from[head[arc]] = start
                                queue.push_back(head[arc])
            beyond[row] = steps <= most_steps and reached_from[destination[row]] != start
