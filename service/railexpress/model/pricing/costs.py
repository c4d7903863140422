"""What carrying freight costs, for the evaluator's columns and a quote's single route alike."""

from railexpress.common.arrays import OneOrMany, where
from railexpress.model.schedule.schedule import Schedule


def transport_per_kg(schedule: Schedule, board: OneOrMany, alight: OneOrMany) -> OneOrMany:
    """Of a leg: the km ridden, at its mode's rate."""
    rate = schedule.mode_cost_per_kg_km[schedule.run_mode[schedule.call_run[board]]]
    return (schedule.km[alight] - schedule.km[board]) * rate


def handling_per_kg(schedule: Schedule, legs: OneOrMany) -> OneOrMany:
    return legs * 2.0 * schedule.handling_cost_per_kg


def transfer_per_kg(schedule: Schedule, legs: OneOrMany) -> OneOrMany:
    return (legs - 1.0) * schedule.transfer_cost_per_kg


def delay_penalty(max_penalty: OneOrMany, late_min: OneOrMany, critical_delay_min: OneOrMany) -> OneOrMany:
    """It grows evenly from the due time, and is whole at the critical delay."""
    share = late_min / critical_delay_min
    return max_penalty * where(share < 1, where(share > 0, share, 0), 1)
