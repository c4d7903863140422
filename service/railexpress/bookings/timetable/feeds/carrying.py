"""What the feeds say of runs, restated for the runs that they become in a new timetable."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

from railexpress.bookings.domain.feeds import PredictedRun
from railexpress.bookings.timetable.feeds.prediction import Prediction
from railexpress.model.schedule.call_index import CallIndex, RunName


class _Parts:
    """The events of one new run that old runs have spoken of. Of copies, the worst holds."""

    def __init__(self) -> None:
        self.delays, self.barred, self.cancelled = dict[int, int](), set[int](), set[int]()
        self.entities = set[tuple[str, str]]()

    def prediction(self, calls: range) -> Prediction:
        """A delay goes on past a cut, unless the next part has its own."""
        delays, delay = [], self.delays.get(1, 0)
        for event in range(2 * len(calls)):
            delays.append(
                delay := self.delays.get(event, delay if event in (0, 2 * len(calls) - 1) else max(delay, 0))
            )
        return Prediction(tuple(delays), frozenset(self.barred), frozenset(self.cancelled))


def carried_runs(
    runs: Iterable[PredictedRun],
    old: CallIndex,
    new: CallIndex,
    reaches: Mapping[int, int],
    leaves: Mapping[int, int],
) -> Iterator[PredictedRun]:
    """`reaches` and `leaves` give the new call that has an old one's arrival, and that has its departure."""
    found = defaultdict[tuple[str, RunName], _Parts](_Parts)
    for each in runs:
        calls = old.calls(*each.run)
        prediction = Prediction.of(each.calls, old, calls)
        for event, delay in enumerate(prediction.delays):
            position, departs = divmod(event, 2)
            if (call := (leaves if departs else reaches).get(calls[position])) is None:
                continue
            run = new.run_name(call)
            parts, moved = found[each.source, run], 2 * (call - new.calls(*run).start) + departs
            parts.delays[moved] = max(delay, parts.delays.get(moved, delay))
            parts.entities.update(each.entities)
            if event in prediction.barred:
                parts.barred.add(moved)
            if event in prediction.cancelled:
                sections = max(1, reaches.get(calls[position + 1], call) - call)
                parts.cancelled.update(range(moved, moved + 2 * sections, 2))
    for (source, run), parts in found.items():
        calls = new.calls(*run)
        if predicted := parts.prediction(calls).named(new, calls):
            yield PredictedRun(source, *run, predicted, entities=tuple(sorted(parts.entities)))
