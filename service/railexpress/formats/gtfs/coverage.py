"""Notices when a case is planned for dates that its imported timetable does not cover."""

from datetime import timedelta

from railexpress.common.clock import DAY_MIN
from railexpress.model.inputs.spec import NetworkSpec


def coverage_warnings(spec: NetworkSpec) -> list[str]:
    """For a valid spec in which most trains of a mode run on listed dates, as imported ones do.

    An import also lists earlier dates, but only for runs that pass midnight. So the dates that it covers are
    those of the other trains.
    """
    dated = [train for train in spec.trains if train.dates and not train.weekdays]
    modes = {train.mode for train in dated}
    if not dated or 2 * len(dated) < sum(train.mode in modes for train in spec.trains):
        return []
    by_day = [train for train in dated if (train.stops[-1].arrival_min or 0) <= DAY_MIN]
    dates = {day for train in by_day or dated for day in train.dates}
    first, last = spec.rules.first_day, spec.rules.first_day + timedelta(spec.rules.days - 1)
    if min(dates) <= first and last <= max(dates):
        return []
    return [
        f"planning {first} to {last}, but the timetable lists its trains only for {min(dates)} to "
        f"{max(dates)}; if it comes from GTFS, import again with --first-day {first} --days {spec.rules.days}"
    ]
