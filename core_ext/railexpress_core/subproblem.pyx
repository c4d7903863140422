"""Some of the items, with their columns and resources renumbered so that neighbours lie close in memory."""

cimport cython
from libcpp.algorithm cimport sort
from libcpp.pair cimport pair

from railexpress_core.columns cimport Columns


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
    are sorted by score. Those with at most this `regret` are candidates.
    """

    def __init__(self, Columns columns, const double[::1] gain,  # IN (columns)
                 const int32_t[::1] pick,  # IN (lots)
                 const double[::1] price, const int64_t[::1] room,  # IN (resources)
                 const int32_t[::1] members,  # IN
                 double credit, double regret):
        cdef vector[int32_t] local = vector[int32_t](room.shape[0], -1)
        cdef vector[LocalColumn] rows = vector[LocalColumn](columns._row_first.shape[0] - 1, LocalColumn(0, 0, -1, 0, 0))
        cdef vector[pair[double, int32_t]] by_score
        cdef vector[pair[int64_t, int32_t]] by_room
        cdef int32_t position, member, original, entry, resource
        cdef size_t index
        cdef LocalColumn *row
        cdef LocalColumn column
        cdef Item item
        self.credit = credit
        cdef size_t count = 0
        with nogil:
            for position in range(members.shape[0]):
                count += columns._first[members[position] + 1] - columns._first[members[position]]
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
                    if row.begin < 0:
                        by_room.clear()
                        for entry in range(columns.begin(original), columns.end(original)):
                            resource = columns._row_resource[entry]
                            if local[resource] < 0:
                                local[resource] = self.room.size()
                                self.room.push_back(room[resource])
                                self.price.push_back(price[resource])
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
            self.occupants.resize(self.room.size())
            for position in range(members.shape[0]):
                self.occupy(position)
            self.list_candidates(regret)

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
                if self.gain[column] - self.columns[column].dual_cost >= self.items[item].surplus - regret:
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
                if self.gain[column] - self.columns[column].dual_cost >= self.items[item].surplus - regret:
                    for entry in range(self.columns[column].begin, self.columns[column].end):
                        resource = self.uses[entry]
                        if self.price[resource] > 0:
                            self.candidates[filled[resource]] = Candidate(self.items[item].weight, item, column)
                            filled[resource] += 1
        return 0
