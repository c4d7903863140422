"""An exact neighbourhood: frees the items round a resource, and finds their best columns together."""

cimport cython
from libc.math cimport log

from railexpress_core.rng cimport below, uniform
from railexpress_core.packing.subproblem cimport Candidate, Item, Occupant


@cython.final
cdef class ExactMove:
    """After `propose`, `programme.taken` holds the move. The subproblem is left as it was."""

    def __init__(self, Subproblem problem, dict extent, uint64_t seed):
        self.problem, self.programme, self.extent, self.random = problem, Programme(problem), extent, seed

    cdef int propose(self, int32_t resource, double temperature) except -1 nogil:
        """Returns 0 if it found nothing better than the present columns, at scores with noise for the temperature."""
        cdef int32_t item, _
        cdef double score = 0
        self.freed.clear()
        self.opened.clear()
        self.open(resource)
        for _ in range(2 * self.extent.items if self.freed.size() else 0):
            if <int32_t>self.freed.size() < self.extent.items:
                self.open_alternative()
        self.free_newcomers()
        self.programme.clear()
        for item in self.freed:
            score += self.add_choices(item, self.extent.noise * temperature)
        cdef bint is_countable = self.programme.prepare(score + 1e-6 * self.extent.noise * temperature, False)
        for item in self.freed:
            self.problem.take(self.problem.items[item].pick, self.problem.items[item].weight)
            self.problem.items[item].moved = False
        while is_countable and self.programme.done < <int32_t>self.programme.stages.size():
            self.programme.step(self.extent.width)
        return is_countable and self.programme.trace_back()

    cdef int open(self, int32_t resource) except -1 nogil:
        """Frees the resource's occupants, or some of them if there are many."""
        cdef int32_t other, left = self.problem.occupants[resource].size(), wanted = self.extent.occupants
        cdef Occupant occupant
        for other in self.opened:
            if other == resource:
                return 0
        self.opened.push_back(resource)
        for occupant in self.problem.occupants[resource]:
            if <int32_t>below(&self.random, left) < wanted:
                wanted -= 1
                self.free(occupant.item)
            left -= 1
        return 0

    cdef int free(self, int32_t item) except -1 nogil:
        if not self.problem.items[item].moved:
            self.problem.items[item].moved = True
            self.problem.take(self.problem.items[item].pick, -self.problem.items[item].weight)
            self.freed.push_back(item)
        return 0

    cdef int open_alternative(self) except -1 nogil:
        """Opens the resources that keep a freed item from a good column: of a few, the one that needs the fewest."""
        cdef const Item *item = &self.problem.items[self.freed[below(&self.random, self.freed.size())]]
        cdef int32_t _, column, entry, blocked, chosen = -1, fewest = 1000
        for _ in range(4):
            column, blocked = item.first + below(&self.random, item.end - item.first), 0
            if self.problem.reduced_gain(column) >= item.surplus - self.extent.regret:
                for entry in range(self.problem.columns[column].begin, self.problem.columns[column].end):
                    blocked += self.problem.room[self.problem.uses[entry]] < item.weight
                if 0 < blocked < fewest:
                    chosen, fewest = column, blocked
        if chosen >= 0:
            for entry in range(self.problem.columns[chosen].begin, self.problem.columns[chosen].end):
                if self.problem.room[self.problem.uses[entry]] < item.weight:
                    self.open(self.problem.uses[entry])
        return 0

    cdef int free_newcomers(self) except -1 nogil:
        """Frees some candidates of the opened resources that fit now, and are idle or on a worse column."""
        cdef int32_t resource, index, pick, wanted = self.freed.size() + self.extent.newcomers
        cdef const Candidate *candidate
        self.found.clear()
        for resource in self.opened:
            for index in range(self.problem.candidate_first[resource], self.problem.candidate_first[resource + 1]):
                candidate = &self.problem.candidates[index]
                pick = self.problem.items[candidate.item].pick
                if ((pick < 0 or self.problem.reduced_gain(pick) < self.problem.items[candidate.item].surplus - 0.3 * self.extent.regret)
                        and self.problem.fits(candidate.column, self.problem.items[candidate.item].weight)):
                    self.found.push_back(candidate.item)
        while self.found.size() and <int32_t>self.freed.size() < wanted:
            index = below(&self.random, self.found.size())
            self.free(self.found[index])
            self.found[index] = self.found.back()
            self.found.pop_back()
        return 0

    cdef double add_choices(self, int32_t item, double noise) except? -1 nogil:
        """Offers staying idle, the present column and the best others that fit. Returns the present one's score."""
        cdef const Item *own = &self.problem.items[item]
        cdef int32_t entry, column, left = self.extent.choices
        cdef double score, present = -noise * log(1 - uniform(&self.random))
        self.programme.add_item(item)
        self.programme.add_choice(-1, present)
        for column in range(own.first, own.end):
            if column == own.pick or (left > 0 and self.problem.fits(column, own.weight)):
                score, left = self.problem.columns[column].score - noise * log(1 - uniform(&self.random)), left - 1
                for entry in range(self.problem.columns[column].begin, self.problem.columns[column].end):
                    score += <double>self.problem.slope[self.problem.uses[entry]] * own.weight
                present = score if column == own.pick else present
                self.programme.add_choice(column, score)
        return present
