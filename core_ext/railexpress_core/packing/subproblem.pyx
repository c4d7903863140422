"""Some of the items, with their columns and resources renumbered so that neighbours lie close in memory."""

cimport cython
from libc.stdint cimport INT64_MAX
from libcpp.algorithm cimport sort
from libcpp.pair cimport pair

from railexpress_core.packing.columns cimport Columns


cdef extern from * nogil:
    """
    #include <sys/mman.h>
    // The moves jump about in tens of megabytes, where small pages make most reads miss the TLB.
    template <typename T> void reserve_on_huge_pages(std::vector<T> &vector, size_t size) {
        vector.reserve(size);
    #ifdef MADV_HUGEPAGE
        const uintptr_t page = 1 << 21, begin = ((uintptr_t)vector.data() + page - 1) & -page;
        const uintptr_t end = (uintptr_t)(vector.data() + size) & -page;
        if (begin < end) madvise((void *)begin, end - begin, MADV_HUGEPAGE);
    #endif
    }
    """
    void reserve_on_huge_pages[T](vector[T] &values, size_t size) except +


@cython.final
cdef class Subproblem:
    """One thread's share of a plan: the `members`, on their `pick`, with `room` that no other will take.

    `gain` replaces the columns' own, and `price` is per gram. A column's score counts the share `credit` of
    the price of the room that it leaves free, on the expectation that others will fill it. Each item's columns
    are sorted by score, without those that could not fit even if all members left. Those with at most this
    `regret` are candidates.
    """

    def __init__(self, Columns columns, const double[::1] gain,  # IN (columns)
                 const int32_t[::1] pick,  # IN (lots)
                 const double[::1] price, const int64_t[::1] room,  # IN (resources)
                 const int32_t[::1] members,  # IN
                 double credit, double regret):
        cdef vector[int32_t] local = vector[int32_t](room.shape[0], -1)
        cdef vector[LocalColumn] rows = vector[LocalColumn](columns._row_first.shape[0] - 1, LocalColumn(0, 0, -1, 0, 0))
        cdef vector[int64_t] available = vector[int64_t](room.shape[0]), row_room = vector[int64_t](rows.size(), -1)
        cdef vector[pair[double, int32_t]] by_score
        cdef vector[pair[int64_t, int32_t]] by_room
        cdef int32_t position, member, original, entry, resource
        cdef size_t index
        cdef int64_t least
        cdef LocalColumn *row
        cdef LocalColumn column
        cdef Item item
        self.credit = credit
        cdef size_t count = 0
        with nogil:
            for resource in range(room.shape[0]):
                available[resource] = room[resource]
            for position in range(members.shape[0]):
                count += columns._first[members[position] + 1] - columns._first[members[position]]
                if pick[members[position]] >= 0:
                    for entry in range(columns.begin(pick[members[position]]), columns.end(pick[members[position]])):
                        available[columns._row_resource[entry]] += columns._weight[members[position]]
            reserve_on_huge_pages(self.columns, count)
            reserve_on_huge_pages(self.gain, count)
            reserve_on_huge_pages(self.uses, columns._row_resource.shape[0])
            self.original.reserve(count)
            for position in range(members.shape[0]):
                member = members[position]
                item = Item(columns._weight[member], 0, self.columns.size(), 0, -1, False)
                by_score.clear()
                for original in range(columns._first[member], columns._first[member + 1]):
                    row = &rows[columns._row[original]]
                    if row_room[columns._row[original]] < 0:
                        least = INT64_MAX
                        for entry in range(columns.begin(original), columns.end(original)):
                            least = min(least, available[columns._row_resource[entry]])
                        row_room[columns._row[original]] = least
                    if row_room[columns._row[original]] < item.weight:
                        continue
                    if row.begin < 0:
                        by_room.clear()
                        for entry in range(columns.begin(original), columns.end(original)):
                            resource = columns._row_resource[entry]
                            if local[resource] < 0:
                                local[resource] = self.room.size()
                                self.room.push_back(room[resource])
                                self.price.push_back(price[resource])
                                self.original_resource.push_back(resource)
                            row.score += price[resource]
                            by_room.push_back(pair[int64_t, int32_t](room[resource], local[resource]))
                        sort(by_room.begin(), by_room.end())
                        row.begin, row.tightest = self.uses.size(), by_room[0].second
                        for index in range(by_room.size()):
                            self.uses.push_back(by_room[index].second)
                        row.end = self.uses.size()
                    item.surplus = max(item.surplus, gain[original] - row.score * item.weight)
                    by_score.push_back(pair[double, int32_t](credit * row.score * item.weight - gain[original], original))
                sort(by_score.begin(), by_score.end())
                for index in range(by_score.size()):
                    original = by_score[index].second
                    if original == pick[member]:
                        item.pick = self.columns.size()
                    column = rows[columns._row[original]]
                    column.dual_cost, column.score = column.score * item.weight, -by_score[index].first
                    self.columns.push_back(column)
                    self.gain.push_back(gain[original])
                    self.original.push_back(original)
                item.end = self.columns.size()
                self.items.push_back(item)
            self.slope.resize(self.room.size())
            self.occupants.resize(self.room.size())
            for position in range(members.shape[0]):
                self.occupy(position)
            self.list_candidates(regret)

    cdef int charge_fragments(self, double cost, double size) except -1 nogil:
        """From now on, free room costs the share `cost` of its price while it is well below `size` grams.

        Larger room costs ever less for each gram, so the search gathers room until another item fits.
        """
        cdef size_t resource
        self.fragment_cost, self.fragment_size = cost, size
        self.charge.resize(self.room.size())
        self.counted.resize(self.room.size())
        for resource in range(self.room.size()):
            self.keep_charge(resource)
        return 0

    cdef inline float charge_now(self, int32_t resource) noexcept nogil:
        cdef float room = self.room[resource]
        return self.fragment_cost * self.price[resource] * room * (self.fragment_size / (room + self.fragment_size))

    cdef inline void keep_charge(self, int32_t resource) noexcept nogil:
        cdef float share = self.fragment_size / (self.room[resource] + self.fragment_size)
        self.charge[resource] = self.charge_now(resource)
        self.slope[resource] = self.fragment_cost * self.price[resource] * share * share

    cdef double recharge(self, int32_t column, bint keeps) noexcept nogil:
        """How much the charges on a column's resources have fallen. Each counts once, until `count` is raised."""
        cdef int32_t entry, resource
        cdef float fall = 0
        for entry in range(self.columns[column].begin, self.columns[column].end):
            resource = self.uses[entry]
            fall += (self.charge[resource] - self.charge_now(resource)) * (self.counted[resource] != self.count)
            self.counted[resource] = self.count
            if keeps:
                self.keep_charge(resource)
        return fall

    cdef int occupy(self, int32_t item) except -1 nogil:
        """Lists the item as an occupant of the resources of its pick."""
        if self.items[item].pick < 0:
            return 0
        cdef const LocalColumn *column = &self.columns[self.items[item].pick]
        cdef Occupant occupant = Occupant(self.items[item].weight, column.score - self.items[item].surplus, item, 0)
        cdef int32_t entry
        for entry in range(column.begin, column.end):
            occupant.mask |= mask_bit(self.uses[entry])
        for entry in range(column.begin, column.end):
            self.occupants[self.uses[entry]].push_back(occupant)
        return 0

    cdef void vacate(self, int32_t item, int32_t column) noexcept nogil:
        cdef int32_t entry
        cdef Occupant *occupant
        if column < 0:
            return
        for entry in range(self.columns[column].begin, self.columns[column].end):
            occupant = self.occupants[self.uses[entry]].data()
            while occupant.item != item:
                occupant += 1
            occupant[0] = self.occupants[self.uses[entry]].back()
            self.occupants[self.uses[entry]].pop_back()

    cdef int list_candidates(self, double regret) except -1 nogil:
        """Lists each priced resource's candidates, heaviest first."""
        cdef vector[pair[int64_t, int32_t]] by_weight
        cdef vector[int32_t] filled
        cdef int32_t item, column, entry, resource, resources = self.room.size()
        cdef size_t index
        self.candidate_first.resize(resources + 1)
        for item in range(<int32_t>self.items.size()):
            by_weight.push_back(pair[int64_t, int32_t](-self.items[item].weight, item))
            for column in range(self.items[item].first, self.items[item].end):
                if self.reduced_gain(column) >= self.items[item].surplus - regret:
                    for entry in range(self.columns[column].begin, self.columns[column].end):
                        self.candidate_first[self.uses[entry] + 1] += self.price[self.uses[entry]] > 0
        for resource in range(resources):
            if self.candidate_first[resource + 1]:
                self.priced.push_back(resource)
            self.candidate_first[resource + 1] += self.candidate_first[resource]
        reserve_on_huge_pages(self.candidates, self.candidate_first[resources])
        self.candidates.resize(self.candidate_first[resources])
        filled = self.candidate_first
        sort(by_weight.begin(), by_weight.end())
        for index in range(by_weight.size()):
            item = by_weight[index].second
            for column in range(self.items[item].first, self.items[item].end):
                if self.reduced_gain(column) >= self.items[item].surplus - regret:
                    for entry in range(self.columns[column].begin, self.columns[column].end):
                        resource = self.uses[entry]
                        if self.price[resource] > 0:
                            self.candidates[filled[resource]] = Candidate(self.items[item].weight, item, column)
                            filled[resource] += 1
        return 0
