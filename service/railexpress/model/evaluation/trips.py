"""A plan by number: parts, and the calls at which their legs board and alight."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from railexpress.common.arrays import Bools, Indices, Longs, offsets, owners, ranges
from railexpress.model.schedule.resources import Route


@dataclass(frozen=True, eq=False)
class Trips:
    """`shipment`, `pieces` and `legs` have a row a part; `board` and `alight` a row a leg, part by part."""

    shipment: Indices
    pieces: Indices
    legs: Indices
    board: Indices
    alight: Indices

    def __len__(self) -> int:
        return len(self.shipment)

    @cached_property
    def first_leg(self) -> Longs:
        return offsets(self.legs)[:-1]

    @property
    def last_leg(self) -> Indices:
        return self.first_leg + self.legs - 1

    @cached_property
    def part(self) -> Longs:
        """The part of each leg."""
        return owners(self.legs)

    @property
    def position(self) -> Longs:
        """The position of each leg in its part, from 0."""
        return np.arange(len(self.board)) - self.first_leg[self.part]

    def routes(self) -> list[Route]:
        """Each part's legs."""
        legs = list(zip(self.board.tolist(), self.alight.tolist(), strict=True))
        return [tuple(legs[first:end]) for first, end in pairwise(offsets(self.legs).tolist())]

    def take(self, parts: Indices, legs: Indices | None = None) -> "Trips":
        """These parts, each cut short after its number of `legs` if those are given."""
        legs = self.legs[parts] if legs is None else legs
        rows = ranges(self.first_leg[parts], legs)
        return Trips(self.shipment[parts], self.pieces[parts], legs, self.board[rows], self.alight[rows])

    def legs_before(self, marked: Bools) -> Indices:
        """How many legs of each part come before its first marked one."""
        count = self.legs.astype(np.int64)
        np.minimum.at(count, self.part[marked], self.position[marked])
        return count
