"""Simulated annealing over feasible plans, by compound moves that are kept or undone whole.

A kick puts an item on an option, evicts riders until it fits and finds each of them another place. A chain
passes one item's place on to the next, each evicting the one rider whose loss is least. Either may end by
pulling other items into the room that it left.
"""

cimport cython
from libc.math cimport INFINITY, log
from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t
from libcpp.vector cimport vector

from railexpress_core.subproblem cimport Item, LocalColumn, Subproblem, Occupant, Candidate, mask_bit
from railexpress_core.rng cimport below, uniform

cdef extern from *:
    const bint RAILEXPRESS_CHECKED

cdef enum:
    MOST_STEPS = 64
    NONE = -1

cdef struct Step:
    int32_t item, origin

cdef struct Tuning:
    # See `railexpress.solvers.auto.moves.Moves`.
    double chain_share, focus_share, light_g, reach, hole, loss, pull_hope
    int32_t chain_depth, victims, victim_draws, focus_draws, pulls, pull_span, blocked, hop_span


@cython.final
cdef class Annealer:
    """Anneals one part, and remembers its best plan."""

    cdef Subproblem part
    cdef Tuning tuning
    cdef Item *items
    cdef const LocalColumn *options
    cdef const int32_t *uses
    cdef int64_t *room
    cdef uint64_t random
    cdef double temperature, gained, best_gained
    cdef int32_t cursor, focus, depth
    cdef Step steps[MOST_STEPS]
    cdef vector[int32_t] best, since_best
    cdef vector[char] differs

    def __init__(self, Subproblem part, dict tuning, uint64_t seed):
        cdef size_t item
        self.part, self.tuning, self.random = part, tuning, seed
        if 1 + max(self.tuning.chain_depth + 1, self.tuning.victims) + self.tuning.pulls > MOST_STEPS:
            raise ValueError("the moves may be too long")
        self.items, self.options = part.items.data(), part.options.data()
        self.uses, self.room = part.uses.data(), part.room.data()
        self.cursor = below(&self.random, part.items.size())
        self.focus = below(&self.random, part.priced.size())
        self.differs.resize(part.items.size())
        for item in range(part.items.size()):
            self.best.push_back(self.items[item].pick)

    def write(self, const int32_t[::1] members, int32_t[::1] pick, bint best):
        """Sets the members' picks to those of the best plan, or of the present one."""
        cdef int32_t item, option
        for item in range(members.shape[0]):
            option = self.best[item] if best else self.items[item].pick
            pick[members[item]] = NONE if option < 0 else self.part.choice[option]

    def run(self, int64_t tries, double temperature):
        cdef int64_t attempt
        cdef int32_t item
        self.temperature = temperature
        if self.part.options.empty():
            return
        with nogil:
            for attempt in range(tries):
                if uniform(&self.random) < self.tuning.focus_share and not self.part.priced.empty():
                    self.court()
                    continue
                item = self.cursor = (self.cursor + 1) % <int32_t>self.part.items.size()
                if self.items[item].first == self.items[item].end or self.too_heavy(item):
                    continue
                if uniform(&self.random) < self.tuning.chain_share:
                    self.try_chain(item)
                else:
                    self.try_kick(item, self.items[item].first + <int32_t>(
                        (self.items[item].end - self.items[item].first) * uniform(&self.random) ** 2))

    cdef inline bint too_heavy(self, int32_t item) noexcept nogil:
        """Light items move most easily, so the others are tried less often."""
        return uniform(&self.random) * self.items[item].weight > self.tuning.light_g

    cdef int court(self) except -1 nogil:
        """Kicks a suitor onto whichever of the next few priced resources wastes the most."""
        cdef int32_t draw, resource, chosen = NONE
        cdef double waste, most = -1
        for draw in range(self.tuning.focus_draws):
            resource = self.part.priced[(self.focus + below(&self.random, 32)) % self.part.priced.size()]
            waste = self.part.price[resource] * self.room[resource]
            if waste > most:
                chosen, most = resource, waste
        self.focus = (self.focus + 1) % <int32_t>self.part.priced.size()
        cdef int32_t first = self.part.suitor_first[chosen]
        cdef Candidate suitor = self.part.suitors[first + below(&self.random, self.part.suitor_first[chosen + 1] - first)]
        if not self.too_heavy(suitor.item):
            self.try_kick(suitor.item, suitor.option)
        return 0

    cdef int try_chain(self, int32_t item) except -1 nogil:
        cdef int32_t origin = self.items[item].pick
        self.lift(item)
        return self.decide(self.chain(item, origin) - self.score(origin), self.threshold())

    cdef int try_kick(self, int32_t item, int32_t option) except -1 nogil:
        cdef int32_t origin = self.items[item].pick, entry, blocked = 0, step, other, heaviest
        if option == origin:
            return 0
        cdef double threshold = self.threshold(), change = self.options[option].score - self.score(origin)
        if change < threshold - self.tuning.reach:
            return 0
        self.lift(item)
        for entry in range(self.options[option].begin, self.options[option].end):
            blocked += self.room[self.uses[entry]] < self.items[item].weight
        if blocked > self.tuning.blocked or not self.make_room(option, self.items[item].weight):
            return self.undo(0)
        self.put(item, option)
        # `hope` is the most that the evicted items, and the room that the kicked one left, could still bring.
        cdef double hope = 0 if origin < 0 else (1 - self.part.hedge) * self.options[origin].rent
        for step in range(1, self.depth):
            change -= self.options[self.steps[step].origin].score
            hope += self.best_score(self.steps[step].item)
        for step in range(1, self.depth):
            if change + hope < threshold:
                return self.undo(0)
            heaviest = step
            for other in range(step + 1, self.depth):
                if self.items[self.steps[other].item].weight > self.items[self.steps[heaviest].item].weight:
                    heaviest = other
            self.steps[step], self.steps[heaviest] = self.steps[heaviest], self.steps[step]
            item = self.steps[step].item
            self.put(item, self.first_fit(item, NONE, 0))
            change += self.score(self.items[item].pick)
            hope -= self.best_score(item)
        return self.decide(change, threshold)

    cdef bint make_room(self, int32_t option, int64_t weight) noexcept nogil:
        """Lifts riders off the option's fullest resources, preferring one that frees just enough."""
        cdef int32_t entry, fullest, victim, draw, count
        cdef int64_t least, misfit, best_misfit
        cdef const Occupant *riders
        cdef const Occupant *rider
        while True:
            fullest, least = NONE, weight
            for entry in range(self.options[option].begin, self.options[option].end):
                fullest = self.uses[entry] if self.room[self.uses[entry]] < least else fullest
                least = min(least, self.room[self.uses[entry]])
            if fullest < 0:
                return True
            riders, count = self.part.riders[fullest].data(), self.part.riders[fullest].size()
            if self.depth > self.tuning.victims or count == 0:
                return False
            victim, best_misfit = NONE, 0
            for draw in range(self.tuning.victim_draws + 6):
                if victim >= 0 and draw >= self.tuning.victim_draws:
                    break
                rider = &riders[below(&self.random, count)]
                misfit = max(rider.weight + least - weight, weight - least - rider.weight)
                if (victim < 0 or misfit < best_misfit) and not self.items[rider.item].moved:
                    victim, best_misfit = rider.item, misfit
            if victim < 0:
                return False
            self.lift(victim)

    cdef double chain(self, int32_t item, int32_t origin) noexcept nogil:
        """Places a lifted item by a chain of evictions, cut where it scored best. Returns that score."""
        cdef double score = 0, drift = 0, best = -INFINITY, floor
        cdef int32_t hop, fit, target, victim, best_depth = 0, best_item = item, best_option = NONE
        for hop in range(self.tuning.chain_depth + 1):
            fit = self.first_fit(item, origin, max(0.0, best - score))
            if score + self.score(fit) > best:
                best, best_depth, best_item, best_option = score + self.score(fit), self.depth, item, fit
            if hop == self.tuning.chain_depth:
                break
            floor = self.items[item].surplus - drift - self.tuning.loss
            victim = self.best_eviction(item, origin, floor if fit < 0 else max(floor, self.score(fit)), &target)
            if victim < 0:
                break
            origin = self.items[victim].pick
            self.lift(victim)
            if not self.fits(target, self.items[item].weight):  # two resources shared a bit of the mask
                break
            self.put(item, target)
            score += self.score(target) - self.score(origin)
            drift += self.score(target) - self.items[item].surplus - self.score(origin) + self.items[victim].surplus
            item = victim
        if self.depth > best_depth:
            self.take(self.items[best_item].pick, -self.items[best_item].weight)
            self.undo(best_depth)
        self.put(best_item, best_option)
        return best

    cdef int32_t best_eviction(self, int32_t item, int32_t barred, double floor, int32_t *target) noexcept nogil:
        """The one rider whose place suits the item best, if that scores above `floor`; sets its option."""
        cdef int64_t weight = self.items[item].weight, least, room
        cdef int32_t count = self.items[item].end - self.items[item].first
        cdef int32_t option = self.items[item].first + below(&self.random, count), victim = NONE
        cdef int32_t _, entry, resource, fullest
        cdef uint32_t mask
        cdef double score
        cdef const Occupant *rider
        cdef const Occupant *end
        for _ in range(min(count, self.tuning.hop_span)):
            option = self.items[item].first if option + 1 == self.items[item].end else option + 1
            score = self.options[option].score
            if option == barred or (score - (1 - self.part.hedge) * self.options[option].rent
                                    < self.items[item].surplus - self.tuning.reach):
                continue
            fullest, least, mask = NONE, weight, 0
            for entry in range(self.options[option].begin, self.options[option].end):
                resource = self.uses[entry]
                room = self.room[resource]
                mask |= mask_bit(resource) & -<uint32_t>(room < weight)
                fullest = resource if room < least else fullest
                least = min(least, room)
            if fullest < 0:
                continue
            score -= self.temperature * uniform(&self.random)
            rider = self.part.riders[fullest].data()
            end = rider + self.part.riders[fullest].size()
            while rider < end:
                if ((rider.weight >= weight - least) & (rider.mask & mask == mask) & (score - rider.stake > floor)
                        and not self.items[rider.item].moved):
                    victim, floor, target[0] = rider.item, score - rider.stake, option
                rider += 1
        return victim

    cdef double pull(self, double needed) noexcept nogil:
        """Fills the room that the move has left, dearest first, for as long as that pays. Returns the score."""
        cdef double score = 0, best = 0, waste, most, total
        cdef int32_t tried[MOST_STEPS]
        cdef int32_t turn, step, entry, earlier, resource, hole, origin, best_depth = self.depth
        cdef const Candidate *suitor
        for turn in range(self.tuning.pulls):
            hole, most, total = NONE, self.tuning.hole, 0
            for step in range(self.depth):
                origin = self.steps[step].origin
                if origin < 0:
                    continue
                for entry in range(self.options[origin].begin, self.options[origin].end):
                    resource = self.uses[entry]
                    waste = self.part.price[resource] * self.room[resource]
                    total += waste
                    if waste > most:
                        for earlier in range(turn):
                            if tried[earlier] == resource:
                                break
                        else:
                            hole, most = resource, waste
            if hole < 0 or score + total * (1 - self.part.hedge) * self.tuning.pull_hope < needed:
                break
            suitor = self.best_suitor(hole)
            tried[turn] = hole if suitor == NULL else NONE
            if suitor != NULL:
                score += self.options[suitor.option].score - self.score(self.items[suitor.item].pick)
                self.lift(suitor.item)
                self.put(suitor.item, suitor.option)
                if score > best:
                    best, best_depth = score, self.depth
        self.undo(best_depth)
        return best

    cdef const Candidate *best_suitor(self, int32_t hole) noexcept nogil:
        """Among the heaviest suitors that the hole could take, the best of the first few that fit."""
        cdef const Candidate *suitor = self.part.suitors.data() + self.part.suitor_first[hole]
        cdef const Candidate *end = self.part.suitors.data() + self.part.suitor_first[hole + 1]
        cdef const Candidate *high = end
        cdef const Candidate *middle
        cdef const Candidate *best = NULL
        cdef float room = self.room[hole]
        cdef double score, most = 0
        cdef int32_t origin, found = 0
        while suitor < high:
            middle = suitor + (high - suitor) // 2
            if middle.weight > room:
                suitor = middle + 1
            else:
                high = middle
        if end - suitor > self.tuning.pull_span:
            end = suitor + self.tuning.pull_span
        while suitor < end and found < 3:
            origin = self.items[suitor.item].pick
            if origin != suitor.option and not self.items[suitor.item].moved:
                score = self.options[suitor.option].score
                if origin >= 0:  # the room that it leaves may be filled in its turn
                    score += 0.8 * (1 - self.part.hedge) * self.options[origin].rent - self.options[origin].score
                if (score > most and self.fits_instead(suitor.option, origin, self.items[suitor.item].weight)
                        and not self.rides(origin, hole)):
                    best, most, found = suitor, score, found + 1
            suitor += 1
        return best

    cdef int decide(self, double change, double threshold) except -1 nogil:
        if change < threshold:
            change += self.pull(threshold - change)
        if change < threshold:
            return self.undo(0)
        if RAILEXPRESS_CHECKED:
            self.verify(change)
        cdef int32_t step, item, origin
        for step in range(self.depth):
            item, origin = self.steps[step].item, self.steps[step].origin
            self.items[item].moved = False
            if self.items[item].pick != origin:
                self.gained += self.gain(self.items[item].pick) - self.gain(origin)
                self.part.alight(item, origin)
                self.part.board(item)
                if not self.differs[item]:
                    self.differs[item] = True
                    self.since_best.push_back(item)
        self.depth = 0
        if self.gained > self.best_gained:
            self.best_gained = self.gained
            for item in self.since_best:
                self.best[item], self.differs[item] = self.items[item].pick, False
            self.since_best.clear()
        return 0

    cdef int verify(self, double change) except -1 nogil:
        """The move's predicted change must be its real one, and nothing may be overloaded."""
        cdef double real = 0, size = 1
        cdef int32_t step, pick
        for step in range(self.depth):
            pick = self.items[self.steps[step].item].pick
            real += self.score(pick) - self.score(self.steps[step].origin)
            size += abs(self.score(pick)) + abs(self.score(self.steps[step].origin))
            if pick >= 0 and not self.fits(pick, 0):
                raise AssertionError("a move overloaded a resource")
        if abs(real - change) > 1e-9 * size:
            raise AssertionError("a move's change was mispredicted")
        return 0

    cdef inline double threshold(self) noexcept nogil:
        """The least change that this try may make."""
        return self.temperature * log(1 - uniform(&self.random))

    cdef inline double score(self, int32_t option) noexcept nogil:
        return 0 if option < 0 else self.options[option].score

    cdef inline double gain(self, int32_t option) noexcept nogil:
        return 0 if option < 0 else self.part.gain[option]

    cdef inline double best_score(self, int32_t item) noexcept nogil:
        return max(0.0, self.options[self.items[item].first].score)

    cdef inline int32_t first_fit(self, int32_t item, int32_t barred, double floor) noexcept nogil:
        cdef int32_t option
        for option in range(self.items[item].first, self.items[item].end):
            if self.options[option].score <= floor:
                break
            if self.fits(option, self.items[item].weight) and option != barred:
                return option
        return NONE

    cdef inline bint fits(self, int32_t option, int64_t weight) noexcept nogil:
        cdef int32_t entry
        if self.room[self.options[option].tightest] < weight:
            return False
        for entry in range(self.options[option].begin + 1, self.options[option].end):
            if self.room[self.uses[entry]] < weight:
                return False
        return True

    cdef inline bint fits_instead(self, int32_t option, int32_t origin, int64_t weight) noexcept nogil:
        cdef int32_t entry
        for entry in range(self.options[option].begin, self.options[option].end):
            if self.room[self.uses[entry]] < weight and not self.rides(origin, self.uses[entry]):
                return False
        return True

    cdef inline bint rides(self, int32_t option, int32_t resource) noexcept nogil:
        cdef int32_t entry
        cdef bint found = False
        if option >= 0:
            for entry in range(self.options[option].begin, self.options[option].end):
                found |= self.uses[entry] == resource
        return found

    cdef inline void take(self, int32_t option, int64_t weight) noexcept nogil:
        cdef int32_t entry
        if option >= 0:
            for entry in range(self.options[option].begin, self.options[option].end):
                self.room[self.uses[entry]] -= weight

    cdef inline void lift(self, int32_t item) noexcept nogil:
        """Takes an item off its option, as a step of the move. The riders' lists change only if the move is kept."""
        self.steps[self.depth] = Step(item, self.items[item].pick)
        self.depth += 1
        self.take(self.items[item].pick, -self.items[item].weight)
        self.items[item].pick, self.items[item].moved = NONE, True

    cdef inline void put(self, int32_t item, int32_t option) noexcept nogil:
        self.items[item].pick = option
        self.take(option, self.items[item].weight)

    cdef inline int undo(self, int32_t depth) noexcept nogil:
        cdef int32_t item
        while self.depth > depth:
            self.depth -= 1
            item = self.steps[self.depth].item
            self.take(self.items[item].pick, -self.items[item].weight)
            self.put(item, self.steps[self.depth].origin)
            self.items[item].moved = False
        return 0
