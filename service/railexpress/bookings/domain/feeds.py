"""What a ledger knows of its GTFS-Realtime feeds. It is kept apart from the dispatcher's run updates."""

from typing import NamedTuple

from railexpress.model.schedule.call_index import RunName


class FeedStatus(NamedTuple):
    """A feed as of the last snapshot that was applied, whose bytes have this `digest`.

    That snapshot's header had the `stamp`, or none if that is 0. Its `time` is the stamp unless that was
    missing or in the future, and `believed_stamp` is the latest of the feed's stamps that was neither.
    """

    source: str
    time: int
    stamp: int
    believed_stamp: int
    digest: str
    trips: int
    matched: int
    added: int

    @property
    def unmatched_ratio(self) -> float:
        """Added trips do not count, as no timetable could have them."""
        timetabled = self.trips - self.added
        return 1 - self.matched / timetabled if timetabled else 0.0

    def age_s(self, now: float) -> float:
        return max(0.0, now - self.time)


class PredictedCall(NamedTuple):
    """A call's delays. A call that is not listed is as late as the departure before it, and has no flag.

    `cancelled` is said of the section that begins here.
    """

    station: str
    visit: int
    arrival_delay_min: int
    departure_delay_min: int
    no_unloading: bool = False
    no_loading: bool = False
    cancelled: bool = False


class Trend(NamedTuple):
    """How a run's prediction has been changing. A direction is 1 for worse and -1 for better.

    The last change that was taken had the `direction`. There have been so many `reversals` since the run was
    last quiet, and `active_at` is the last time that it was not. A change in the `pending` direction has been
    waiting since `pending_since`.
    """

    direction: int = 0
    reversals: int = 0
    active_at: int = 0
    pending: int = 0
    pending_since: int = 0


class PredictedRun(NamedTuple):
    """What one feed says of one run. The ledger goes by `calls`, and `pending` is a change that has to wait.

    `entities` has the id and the trip_id of each of the feed's entities that now speak of the run.
    """

    source: str
    train: str
    service_date: str
    calls: tuple[PredictedCall, ...] = ()
    pending: tuple[PredictedCall, ...] | None = None
    entities: tuple[tuple[str, str], ...] = ()
    trend: Trend = Trend()

    @property
    def run(self) -> RunName:
        return self.train, self.service_date
