"""What a plan may still open, at what cost, and with which crews."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from railexpress.common.arrays import Bools, Floats, Indices, Ints
from railexpress.model.schedule.crew_rows import CrewRows
from railexpress.model.schedule.facilities import Opened
from railexpress.model.schedule.schedule import Schedule


@dataclass(frozen=True, kw_only=True, eq=False)
class Openings:
    """Facilities are numbered: first the calls, then the stations' days, then the runs.

    `cost` is what opening each costs a plan, which is nothing for one that is open anyway. A call needs its
    `day` and its `run`, which are facility numbers, and a crew.
    """

    cost: Floats
    day: Ints
    run: Ints
    first_run: int
    crews: CrewRows

    @classmethod
    def of(cls, schedule: Schedule, candidates: Bools, opened: Opened) -> Self:
        facilities, calls = schedule.facilities, len(schedule.call_run)
        costs = np.concatenate([facilities.call_cost, facilities.days.cost, facilities.run_cost])
        first_run = calls + len(facilities.days.cost)
        return cls(
            cost=np.where(np.concatenate([opened.calls, opened.days, opened.runs]), 0.0, costs),
            day=calls + facilities.days.of_call,
            run=first_run + schedule.call_run,
            first_run=first_run,
            crews=CrewRows.of(facilities, candidates, opened.calls),
        )

    @property
    def calls(self) -> int:
        return len(self.day)

    @cached_property
    def matter(self) -> bool:
        """Whether anything costs, or any crews could be lacking."""
        return bool(self.cost.any() or len(self.crews.spare))

    def needed(self, calls: Indices) -> Bools:
        """The facilities that are open if these calls are worked."""
        is_open = np.zeros(len(self.cost), np.bool_)
        is_open[calls] = is_open[self.day[calls]] = is_open[self.run[calls]] = True
        return is_open
