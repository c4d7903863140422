"""A dynamic programme that chooses the columns of some items together, within the room of a subproblem.

A stage decides one item. A state is the room on each open resource, which is one that both decided and undecided
items may use. States are compared by their loss: the regrets of their choices, plus the price of the room that the
undecided items can no longer fill. The score of a plan is a constant less its loss, at any prices.

Each stage keeps a limited number of states, as in a beam search. If it is `relaxed`, one more state stands for all
that were dropped: its room is unknown, so it never lacks any and never wastes any. The result is then a bound.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport INT32_MAX
from libc.string cimport memcmp, memcpy
from libcpp.algorithm cimport nth_element, sort

from railexpress_core.rng cimport next_word

cdef extern from "<numeric>" nogil:
    int64_t gcd "std::gcd<int64_t, int64_t>"(int64_t, int64_t)

cdef enum:
    NONE = -1
    UNKNOWN = 0x7FFFFFFF


@cython.final
cdef class Programme:
    """Call `add_item` and then `add_choice` for each item, `prepare`, `step` for each stage, and `trace_back`.

    The items must hold no room in the subproblem.
    """

    def __init__(self, Subproblem problem):
        cdef size_t resources = problem.room.size()
        self.problem = problem
        self.seen.resize(resources)
        self.slot.resize(resources)
        self.demand.resize(resources)
        self.room.resize(resources)

    cdef void clear(self) noexcept nogil:
        self.stages.clear()
        self.settled.clear()
        self.choices.clear()
        self.used.clear()

    cdef int add_item(self, int32_t item) except -1 nogil:
        cdef int32_t begin = self.choices.size()
        self.stages.push_back(Stage(self.problem.items[item].weight, item, begin, begin, 0, 0, 0))
        return 0

    cdef int add_choice(self, int32_t column, double score) except -1 nogil:
        """The column must fit on its own."""
        cdef int32_t begin = self.used.size(), entry
        if column >= 0:
            for entry in range(self.problem.columns[column].begin, self.problem.columns[column].end):
                self.used.push_back(self.problem.uses[entry])
        self.choices.push_back(Choice(score, 0, column, begin, self.used.size()))
        self.stages[self.stages.size() - 1].end = self.choices.size()
        return 0

    cdef int prepare(self, double least_score, bint relaxed) except -1 nogil:
        """Only plans above `least_score` are wanted. Returns 0 if the amounts of room are too large to count."""
        cdef Stage *stage
        cdef size_t index
        cdef int32_t position, entry, resource
        cdef double best, value
        self.count_demand()
        while self.drop_dominated():
            self.count_demand()
        self.most, self.unit = 0, 0
        for index in range(self.settled.size()):
            self.most += self.choices[self.settled[index].begin].score
        for index in range(self.stages.size()):
            stage, best = &self.stages[index], -INFINITY
            stage.order, self.unit = INT32_MAX, gcd(self.unit, stage.weight)
            for position in range(stage.begin, stage.end):
                value = self.choices[position].score
                for entry in range(self.choices[position].begin, self.choices[position].end):
                    value -= self.problem.slack_price(self.used[entry]) * stage.weight
                    stage.order = min(stage.order, self.problem.original_resource[self.used[entry]])
                self.choices[position].regret, best = -value, max(best, value)
            for position in range(stage.begin, stage.end):
                self.choices[position].regret += best
            self.most += best
        for resource in self.resources:
            if self.demand[resource] > self.room[resource]:
                if self.room[resource] // self.unit >= UNKNOWN:
                    return 0
                self.most += self.problem.slack_price(resource) * (self.room[resource] // self.unit * self.unit)
        sort(self.stages.begin(), self.stages.end(), comes_first)
        self.lay_out()
        self.cutoff, self.relaxed, self.is_exact, self.done = self.most - least_score, relaxed, True, 0
        self.states.assign(self.slots + 1, 0)
        self.losses.assign(self.cutoff > 0, 0)
        self.keys.assign(1, 0)
        self.is_open.assign(self.slots, False)
        self.origins.resize(max(self.origins.size(), self.stages.size()))
        return 1

    cdef int count_demand(self) except -1 nogil:
        """The grams that the items could put on each resource."""
        cdef int32_t first_stamp = self.stamp + 1, position, entry, resource
        cdef Stage stage
        self.resources.clear()
        for stage in self.stages:
            self.stamp += 1
            for position in range(stage.begin, stage.end):
                for entry in range(self.choices[position].begin, self.choices[position].end):
                    resource = self.used[entry]
                    if self.seen[resource] < first_stamp:
                        self.resources.push_back(resource)
                        self.demand[resource], self.room[resource] = 0, self.problem.room[resource]
                    self.demand[resource] += stage.weight * (self.seen[resource] != self.stamp)
                    self.seen[resource] = self.stamp
        return 0

    cdef int drop_dominated(self) except -1 nogil:
        """Forgets the resources that cannot fill, and the choices that are no better than one that needs no others.

        An item that is left with only that choice is settled. Returns how many choices were dropped.
        """
        cdef size_t index, kept = 0
        cdef int32_t position, entry, end, free, dropped = 0
        cdef Stage stage
        cdef Choice *choice
        cdef Choice best
        for index in range(self.stages.size()):
            stage, free = self.stages[index], NONE
            for position in range(stage.begin, stage.end):
                choice = &self.choices[position]
                end = choice.begin
                for entry in range(choice.begin, choice.end):
                    self.used[end] = self.used[entry]
                    end += self.demand[self.used[entry]] > self.room[self.used[entry]]
                choice.end = end
                if end == choice.begin and (free < 0 or choice.score > self.choices[free].score):
                    free = position
            if free >= 0:
                best, end = self.choices[free], stage.begin
                for position in range(stage.begin, stage.end):
                    if position == free or self.choices[position].score > best.score:
                        self.choices[end] = self.choices[position]
                        end += 1
                dropped, stage.end = dropped + stage.end - end, end
            if free >= 0 and stage.end == stage.begin + 1:
                self.settled.push_back(stage)
            else:
                self.stages[kept] = stage
                kept += 1
        self.stages.resize(kept)
        return dropped

    cdef int lay_out(self) except -1 nogil:
        """Gives each resource a slot of the state while it is open, and lists what each stage touches."""
        cdef int32_t first_stamp = self.stamp + 1, position, entry, resource, room
        cdef size_t index
        cdef uint64_t seed
        cdef Stage *stage
        self.touches.clear()
        self.free_slots.clear()
        self.slots = 0
        for index in range(self.stages.size()):
            stage = &self.stages[index]
            stage.first_touch, self.stamp = self.touches.size(), self.stamp + 1
            for position in range(stage.begin, stage.end):
                for entry in range(self.choices[position].begin, self.choices[position].end):
                    resource, room = self.used[entry], NONE
                    if self.seen[resource] < first_stamp:
                        if self.free_slots.empty():
                            self.free_slots.push_back(self.slots)
                            self.slots += 1
                        self.slot[resource], room = self.free_slots.back(), self.room[resource] // self.unit
                        self.free_slots.pop_back()
                    if self.seen[resource] != self.stamp:
                        self.demand[resource] -= stage.weight
                        self.touches.push_back(Touch(self.problem.slack_price(resource) * self.unit, self.slot[resource],
                                                     room, min(self.demand[resource] // self.unit, UNKNOWN - 1)))
                        self.room[resource] = self.touches.size() - 1 - stage.first_touch
                    self.seen[resource], self.used[entry] = self.stamp, self.room[resource]
            stage.end_touch = self.touches.size()
            for position in range(stage.first_touch, stage.end_touch):
                if not self.touches[position].later_demand:
                    self.free_slots.push_back(self.touches[position].slot)
        while <int32_t>self.multipliers.size() < self.slots:
            seed = self.multipliers.size()
            self.multipliers.push_back(next_word(&seed) | 1)
        return 0

    cdef int step(self, size_t width) except -1 nogil:
        """Decides the next stage, and keeps at most `width` states."""
        cdef const Stage *stage = &self.stages[self.done]
        cdef double dropped = INFINITY
        cdef size_t index, size = 4, count
        cdef int32_t position
        self.list_children(stage)
        count = self.children.size()
        if count > width:
            nth_element(self.children.begin(), self.children.begin() + width, self.children.end(), loses_less)
            dropped, count, self.is_exact = self.children[width].loss, width, False
        while size < 2 * count + 2:
            size *= 2
        self.table.assign(size, NONE)
        self.next_states.resize(max(self.next_states.size(), (count + 2) * self.slots + 1))
        self.next_losses.clear()
        self.next_keys.clear()
        self.origins[self.done].clear()
        for index in range(count):
            self.keep(stage, self.children[index])
        for position in range(stage.first_touch, stage.end_touch):
            self.is_open[self.touches[position].slot] = self.touches[position].later_demand > 0
        if self.relaxed and dropped < INFINITY:
            self.keep_unknown(dropped)
        self.states.swap(self.next_states)
        self.losses.swap(self.next_losses)
        self.keys.swap(self.next_keys)
        self.work += (count + self.children.size()) * (2 + stage.end_touch - stage.first_touch)
        self.done += 1
        return 0

    cdef int list_children(self, const Stage *stage) except -1 nogil:
        """Every state with every choice that fits it, unless that loses too much."""
        cdef const Touch *touches = self.touches.data() + stage.first_touch
        cdef const Choice *choices = self.choices.data() + stage.begin
        cdef const int32_t *used = self.used.data()
        cdef int32_t count = stage.end_touch - stage.first_touch, weight = stage.weight // self.unit
        cdef int32_t touch, position, entry, room
        cdef int32_t *state
        cdef size_t parent
        cdef double unused, loss
        self.children.clear()
        for parent in range(self.losses.size()):
            state, unused = self.states.data() + parent * self.slots, self.losses[parent]
            for touch in range(count):
                if touches[touch].room >= 0:
                    state[touches[touch].slot] = touches[touch].room
                    self.keys[parent] += self.multipliers[touches[touch].slot] * touches[touch].room
                unused += touches[touch].price * wasted(state[touches[touch].slot], touches[touch].later_demand)
            for position in range(stage.end - stage.begin):
                if self.losses[parent] + choices[position].regret >= self.cutoff:
                    continue
                loss = unused + choices[position].regret
                for entry in range(choices[position].begin, choices[position].end):
                    touch = used[entry]
                    room = state[touches[touch].slot]
                    if room < weight:
                        break
                    loss -= touches[touch].price * min(wasted(room, touches[touch].later_demand), weight)
                else:
                    if loss < self.cutoff:
                        self.children.push_back(Child(loss, parent << CHOICE_BITS | position))
        return 0

    cdef int keep(self, const Stage *stage, Child child) except -1 nogil:
        cdef const Touch *touches = self.touches.data() + stage.first_touch
        cdef const Choice *choice = &self.choices[stage.begin + (child.origin & (1 << CHOICE_BITS) - 1)]
        cdef size_t parent = child.origin >> CHOICE_BITS
        cdef const int32_t *before = self.states.data() + parent * self.slots
        cdef int32_t *state = self.next_states.data() + self.next_losses.size() * self.slots
        cdef int32_t weight = stage.weight // self.unit, entry, slot, room, later
        cdef uint64_t key = self.keys[parent]
        memcpy(state, before, self.slots * sizeof(int32_t))
        for entry in range(choice.begin, choice.end):
            slot = touches[self.used[entry]].slot
            state[slot] -= weight * (state[slot] != UNKNOWN)
        for entry in range(stage.end_touch - stage.first_touch):
            slot, later = touches[entry].slot, touches[entry].later_demand
            room = state[slot] = UNKNOWN if state[slot] == UNKNOWN and later else min(state[slot], later)
            key += self.multipliers[slot] * <uint64_t>(<int64_t>room - before[slot])
        return self.keep_last(child.loss, key, child.origin)

    cdef int keep_unknown(self, double loss) except -1 nogil:
        cdef int32_t *state = self.next_states.data() + self.next_losses.size() * self.slots
        cdef int32_t slot
        cdef uint64_t key = 0
        for slot in range(self.slots):
            state[slot] = UNKNOWN * self.is_open[slot]
            key += self.multipliers[slot] * state[slot]
        return self.keep_last(loss, key, 0)

    cdef int keep_last(self, double loss, uint64_t key, uint32_t origin) except -1 nogil:
        """Adds the state that was written last, or merges it with an equal one."""
        cdef size_t last = self.next_losses.size(), mask = self.table.size() - 1, place = key >> 32 & mask
        cdef const int32_t *states = self.next_states.data()
        cdef int32_t other
        while self.table[place] >= 0:
            other = self.table[place]
            if self.next_keys[other] == key and not memcmp(
                    states + <size_t>other * self.slots, states + last * self.slots, self.slots * sizeof(int32_t)):
                if loss < self.next_losses[other]:
                    self.next_losses[other] = loss
                    if not self.relaxed:
                        self.origins[self.done][other] = origin
                return 0
            place = place + 1 & mask
        self.table[place] = last
        self.next_losses.push_back(loss)
        self.next_keys.push_back(key)
        if not self.relaxed:
            self.origins[self.done].push_back(origin)
        return 0

    cdef int trace_back(self) except -1 nogil:
        """After the last stage, lists the best plan in `taken` as pairs of item and column. Returns 0 if there is none."""
        cdef uint32_t origin = 0
        cdef size_t index
        cdef Stage stage
        self.taken.clear()
        if self.losses.empty():
            return 0
        for stage in self.settled:
            self.taken.push_back(stage.item)
            self.taken.push_back(self.choices[stage.begin].column)
        for index in reversed(range(self.stages.size())):
            origin = self.origins[index][origin >> CHOICE_BITS]
            self.taken.push_back(self.stages[index].item)
            self.taken.push_back(self.choices[self.stages[index].begin + (origin & (1 << CHOICE_BITS) - 1)].column)
        return 1


cdef inline int32_t wasted(int32_t room, int32_t later_demand) noexcept nogil:
    return max(room - later_demand, 0) * (room != UNKNOWN)


cdef inline bint comes_first(const Stage &one, const Stage &other) noexcept nogil:
    """Along the runs, so that few resources are open at a time, and then the heaviest."""
    if one.order != other.order:
        return one.order < other.order
    return one.weight > other.weight if one.weight != other.weight else one.item < other.item


cdef inline bint loses_less(const Child &one, const Child &other) noexcept nogil:
    return one.loss < other.loss or (one.loss == other.loss and one.origin < other.origin)
