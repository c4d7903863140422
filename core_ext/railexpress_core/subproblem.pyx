"""Some of the items, with their choices and resources renumbered so that neighbours lie close in memory."""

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
    """One thread's share of a plan: the `members`, on their `pick`, with `room` that no other part will take.

    `gain` replaces the choices' own, and `price` is per gram. An option's score credits the share `hedge` of
    the price of the room that it leaves free, on the expectation that others will fill it. Each item's options
    are sorted by score. Options within `regret` of their item's surplus are listed as suitors.
    """

    def __init__(self, Columns choices, const double[::1] gain, const int64_t[::1] weight,
                 const double[::1] price, const int32_t[::1] members, const int32_t[::1] pick,
                 const int64_t[::1] room, double hedge, double regret):
        cdef vector[int32_t] local = vector[int32_t](room.shape[0], -1)
        cdef vector[LocalColumn] rows = vector[LocalColumn](choices._row_first.shape[0] - 1, LocalColumn(0, 0, -1, 0, 0))
        cdef vector[pair[double, int32_t]] by_score
        cdef vector[pair[int64_t, int32_t]] by_room
        cdef int32_t position, member, choice, entry, resource
        cdef size_t place
        cdef LocalColumn *row
        cdef LocalColumn option
        cdef Item item
        self.hedge = hedge
        cdef size_t options = 0
        with nogil:
            for position in range(members.shape[0]):
                options += choices._first[members[position] + 1] - choices._first[members[position]]
            reserve_on_huge_pages(self.options, options)
            reserve_on_huge_pages(self.gain, options)
            reserve_on_huge_pages(self.uses, choices._row_resource.shape[0])
            self.choice.reserve(options)
            for position in range(members.shape[0]):
                member = members[position]
                item = Item(weight[member], 0, self.options.size(), 0, -1, False)
                by_score.clear()
                for choice in range(choices._first[member], choices._first[member + 1]):
                    row = &rows[choices._row[choice]]
                    if row.begin < 0:
                        by_room.clear()
                        for entry in range(choices.begin(choice), choices.end(choice)):
                            resource = choices._row_resource[entry]
                            if local[resource] < 0:
                                local[resource] = self.room.size()
                                self.room.push_back(room[resource])
                                self.price.push_back(price[resource])
                            row.score += price[resource]
                            by_room.push_back(pair[int64_t, int32_t](room[resource], local[resource]))
                        sort(by_room.begin(), by_room.end())
                        row.begin, row.tightest = self.uses.size(), by_room[0].second
                        for place in range(by_room.size()):
                            self.uses.push_back(by_room[place].second)
                        row.end = self.uses.size()
                    item.surplus = max(item.surplus, gain[choice] - row.score * item.weight)
                    by_score.push_back(pair[double, int32_t](hedge * row.score * item.weight - gain[choice], choice))
                sort(by_score.begin(), by_score.end())
                for place in range(by_score.size()):
                    choice = by_score[place].second
                    if choice == pick[member]:
                        item.pick = self.options.size()
                    option = rows[choices._row[choice]]
                    option.rent, option.score = option.score * item.weight, -by_score[place].first
                    self.options.push_back(option)
                    self.gain.push_back(gain[choice])
                    self.choice.push_back(choice)
                item.end = self.options.size()
                self.items.push_back(item)
            self.riders.resize(self.room.size())
            for position in range(members.shape[0]):
                self.board(position)
            self.list_suitors(regret)

    cdef int board(self, int32_t item) except -1 nogil:
        """Lists the item as a rider on the resources of its pick."""
        if self.items[item].pick < 0:
            return 0
        cdef const LocalColumn *option = &self.options[self.items[item].pick]
        cdef Occupant rider = Occupant(self.items[item].weight, option.score - self.items[item].surplus, item, 0)
        cdef int32_t entry
        for entry in range(option.begin, option.end):
            rider.mask |= mask_bit(self.uses[entry])
        for entry in range(option.begin, option.end):
            self.riders[self.uses[entry]].push_back(rider)
        return 0

    cdef void alight(self, int32_t item, int32_t option) noexcept nogil:
        cdef int32_t entry
        cdef Occupant *rider
        if option < 0:
            return
        for entry in range(self.options[option].begin, self.options[option].end):
            rider = self.riders[self.uses[entry]].data()
            while rider.item != item:
                rider += 1
            rider[0] = self.riders[self.uses[entry]].back()
            self.riders[self.uses[entry]].pop_back()

    cdef int list_suitors(self, double regret) except -1 nogil:
        """Lists each priced resource's suitors, heaviest first."""
        cdef vector[pair[int64_t, int32_t]] by_weight
        cdef vector[int32_t] filled
        cdef int32_t item, option, entry, resource, resources = self.room.size()
        cdef size_t place
        self.suitor_first.resize(resources + 1)
        for item in range(<int32_t>self.items.size()):
            by_weight.push_back(pair[int64_t, int32_t](-self.items[item].weight, item))
            for option in range(self.items[item].first, self.items[item].end):
                if self.gain[option] - self.options[option].rent >= self.items[item].surplus - regret:
                    for entry in range(self.options[option].begin, self.options[option].end):
                        self.suitor_first[self.uses[entry] + 1] += self.price[self.uses[entry]] > 0
        for resource in range(resources):
            if self.suitor_first[resource + 1]:
                self.priced.push_back(resource)
            self.suitor_first[resource + 1] += self.suitor_first[resource]
        reserve_on_huge_pages(self.suitors, self.suitor_first[resources])
        self.suitors.resize(self.suitor_first[resources])
        filled = self.suitor_first
        sort(by_weight.begin(), by_weight.end())
        for place in range(by_weight.size()):
            item = by_weight[place].second
            for option in range(self.items[item].first, self.items[item].end):
                if self.gain[option] - self.options[option].rent >= self.items[item].surplus - regret:
                    for entry in range(self.options[option].begin, self.options[option].end):
                        resource = self.uses[entry]
                        if self.price[resource] > 0:
                            self.suitors[filled[resource]] = Candidate(self.items[item].weight, item, option)
                            filled[resource] += 1
        return 0
