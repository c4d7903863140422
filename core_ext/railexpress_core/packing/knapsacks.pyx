"""Fills each resource on its own with whole lots, by the dynamic programme for the 0-1 knapsack problem."""

cimport cython
from libc.stdint cimport int32_t, int64_t
from libcpp.vector cimport vector

cdef struct Entry:
    double value, share
    int32_t lot, weight


@cython.final
cdef class Knapsacks:
    """Knapsack `k` has the room `capacity[k]`, which never rises, and the entries from `first[k]` up to `first[k + 1]`.

    An entry is worth its `share` of its `gain` less its lot's multiplier. The entries of a lot are consecutive, and
    a knapsack takes at most one of them. Parallel trains have the same entries, and then share one table.
    """

    cdef const int64_t[::1] first
    cdef const int32_t[::1] capacity, lot, weight
    cdef const double[::1] share, gain
    cdef vector[Entry] listed, solved
    cdef vector[double] table
    cdef size_t columns
    cdef readonly int64_t work

    def __init__(self, first, capacity, lot, weight, share, gain):
        self.first, self.capacity, self.lot, self.weight, self.share, self.gain = first, capacity, lot, weight, share, gain

    def solve(self, const double[::1] multiplier, double[::1] taken):  # IN, INOUT (lots)
        """Returns the knapsacks' greatest worth together, and adds to `taken` the shares of the entries in them."""
        cdef double total = 0
        cdef int32_t knapsack, room
        cdef size_t row
        with nogil:
            for knapsack in range(self.capacity.shape[0]):
                room = self.capacity[knapsack]
                self.list_entries(knapsack, multiplier)
                if knapsack == 0 or not self.is_solved(room):
                    self.fill_table(room)
                total += self.table[self.solved.size() * self.columns + room]
                for row in range(self.solved.size(), 0, -1):
                    if self.table[row * self.columns + room] > self.table[(row - 1) * self.columns + room]:
                        taken[self.solved[row - 1].lot] += self.solved[row - 1].share
                        room -= self.solved[row - 1].weight
        return total

    cdef int list_entries(self, int32_t knapsack, const double[::1] multiplier) except -1 nogil:
        cdef int64_t position
        cdef Entry entry
        self.listed.clear()
        self.work += 20 * (self.first[knapsack + 1] - self.first[knapsack])
        for position in range(self.first[knapsack], self.first[knapsack + 1]):
            entry = Entry(self.share[position] * (self.gain[position] - multiplier[self.lot[position]]),
                          self.share[position], self.lot[position], self.weight[position])
            if entry.value <= 0 or entry.weight > self.capacity[knapsack]:
                continue
            if self.listed.empty() or self.listed.back().lot != entry.lot:
                self.listed.push_back(entry)
            elif entry.value > self.listed.back().value:
                self.listed[self.listed.size() - 1] = entry
        return 0

    cdef bint is_solved(self, int32_t room) noexcept nogil:
        """Whether the listed entries are those of the table that fit this room."""
        cdef size_t position = 0
        cdef Entry entry
        for entry in self.solved:
            if entry.weight <= room:
                if (position == self.listed.size() or self.listed[position].lot != entry.lot
                        or self.listed[position].value != entry.value or self.listed[position].share != entry.share):
                    return False
                position += 1
        return position == self.listed.size()

    cdef int fill_table(self, int32_t most_room) except -1 nogil:
        """Row `r` has, for each room, the greatest worth of the first `r` entries."""
        cdef size_t row
        cdef int64_t room, weight
        cdef double value
        cdef double *before
        cdef double *after
        self.solved.swap(self.listed)
        self.columns = most_room + 1
        self.table.resize(max(self.table.size(), (self.solved.size() + 1) * self.columns))
        self.work += self.solved.size() * self.columns
        for room in range(most_room + 1):
            self.table[room] = 0
        for row in range(self.solved.size()):
            before, value, weight = &self.table[row * self.columns], self.solved[row].value, self.solved[row].weight
            after = before + self.columns
            for room in range(weight):
                after[room] = before[room]
            for room in range(weight, most_room + 1):
                after[room] = max(before[room], before[room - weight] + value)
        return 0
