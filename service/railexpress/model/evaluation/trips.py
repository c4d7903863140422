"""A plan by number: parts, and the calls at which their legs board and alight."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from railexpress.common.arrays import Bools, Indices, Longs, offsets, owners, ranges
from railexpress.model.schedule.network import Network, Slot


@dataclass(frozen=True, kw_only=True, eq=False)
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
        """The place of each leg in its part, from 0."""
        return np.arange(len(self.board)) - self.first_leg[self.part]

    def take(self, parts: Indices, legs: Indices | None = None) -> "Trips":
        """These parts, each cut short after its number of `legs` if those are given."""
        legs = self.legs[parts] if legs is None else legs
        rows = ranges(self.first_leg[parts], legs)
        return Trips(
            shipment=self.shipment[parts],
            pieces=self.pieces[parts],
            legs=legs,
            board=self.board[rows],
            alight=self.alight[rows],
        )

    def legs_before(self, marked: Bools) -> Indices:
        """How many legs of each part come before its first marked one."""
        count = self.legs.astype(np.int64)
        np.minimum.at(count, self.part[marked], self.position[marked])
        return count


def loads(network: Network, board: Indices, alight: Indices, weight_g: Longs) -> Longs:
    """The grams that these legs put on each resource."""
    load = np.zeros((len(Slot), len(network.call_run)), dtype=np.int64)
    np.add.at(load[Slot.LOADING], board, weight_g)
    np.add.at(load[Slot.UNLOADING], alight, weight_g)
    load[Slot.SECTION] = np.cumsum(load[Slot.LOADING] - load[Slot.UNLOADING])
    return load.T.ravel()


def resources_used(board: Indices, alight: Indices) -> tuple[Longs, Longs]:
    """Each use of a resource by one of these legs, as the leg and the resource."""
    leg, slots = np.arange(len(board)), len(Slot)
    sections = slots * ranges(board, alight - board) + Slot.SECTION
    return (
        np.concatenate([leg, owners(alight - board), leg]),
        np.concatenate([slots * board + Slot.LOADING, sections, slots * alight + Slot.UNLOADING]),
    )
