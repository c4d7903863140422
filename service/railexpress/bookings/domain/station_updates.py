"""How a report on a station combines with the earlier ones."""

from collections.abc import Iterable, Iterator

from railexpress.model.schedule.station_rules import StationUpdate


def with_update(updates: Iterable[StationUpdate], new: StationUpdate) -> tuple[StationUpdate, ...]:
    """In its span, it takes the place of the updates of its kind. Equal ones that meet become one."""
    kept = []
    for each in without_span(updates, new):
        is_alike = (each.station, each.crews) == (new.station, new.crews)
        if is_alike and (each.end == new.start or each.start == new.end):
            new = new._replace(start=min(each.start, new.start), end=max(each.end, new.end))
        else:
            kept.append(each)
    return _in_order([*kept, new])


def without_span(updates: Iterable[StationUpdate], span: StationUpdate) -> tuple[StationUpdate, ...]:
    """Cuts this span out of its station's closures if it `closes`, and otherwise out of its crews."""

    def rest(update: StationUpdate) -> Iterator[StationUpdate]:
        if update.closes != span.closes or not update.overlaps(span):
            yield update
            return
        if update.start < span.start:
            yield update._replace(end=span.start)
        if span.end < update.end:
            yield update._replace(start=span.end)

    return _in_order(part for each in updates for part in rest(each))


def _in_order(updates: Iterable[StationUpdate]) -> tuple[StationUpdate, ...]:
    return tuple(sorted(updates, key=lambda each: (each.station, each.start, not each.closes)))
