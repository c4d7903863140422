"""Runs the dynamic programme over all the items of a subproblem, a few stages at a time."""

cimport cython
from libc.stdint cimport int32_t, uint8_t

from railexpress_core.packing.programme cimport CHOICE_BITS, Programme
from railexpress_core.packing.subproblem cimport Subproblem


@cython.final
cdef class WholeProgramme:
    """Looks for a plan that gains more than `least_gain` or, if it is `relaxed`, for a bound.

    The subproblem must have no picks and no credit.
    """

    cdef Programme programme
    cdef readonly bint is_countable
    cdef readonly int32_t most_choices

    def __init__(self, Subproblem problem, const uint8_t[::1] required,  # IN (items)
                 double least_gain, bint relaxed):
        cdef int32_t item, column
        self.programme = Programme(problem)
        with nogil:
            for item in range(<int32_t>problem.items.size()):
                self.programme.add_item(item)
                self.most_choices = max(self.most_choices, problem.items[item].end - problem.items[item].first + 1)
                if not required[item]:
                    self.programme.add_choice(-1, 0)
                for column in range(problem.items[item].first, problem.items[item].end):
                    if problem.fits(column, problem.items[item].weight):
                        self.programme.add_choice(column, problem.gain[column])
            self.is_countable = self.most_choices <= 1 << CHOICE_BITS and self.programme.prepare(least_gain, relaxed)

    @property
    def stages_left(self):
        return self.programme.stages.size() - self.programme.done

    @property
    def slots(self):
        """The most resources that are open at a time."""
        return self.programme.slots

    @property
    def is_exact(self):
        """Whether no state has been dropped for lack of width."""
        return self.programme.is_exact

    @property
    def bound(self):
        """No plan gains more, if it is relaxed or exact."""
        cdef double loss, least = self.programme.cutoff
        for loss in self.programme.losses:
            least = min(least, loss)
        return self.programme.most - least

    def step(self, int32_t stages, size_t width):
        cdef int32_t _, count = min(stages, self.stages_left)
        with nogil:
            for _ in range(count):
                self.programme.step(width)

    def write(self, const int32_t[::1] members, int32_t[::1] pick):  # IN, OUT (lots)
        """After the last stage, sets the members' picks in the best plan. False if it found none."""
        cdef size_t index
        cdef int32_t column
        cdef bint found = self.programme.trace_back()
        for index in range(0, self.programme.taken.size(), 2):
            column = self.programme.taken[index + 1]
            pick[members[self.programme.taken[index]]] = -1 if column < 0 else self.programme.problem.original[column]
        return found
