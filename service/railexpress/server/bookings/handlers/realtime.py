"""The call of Bookings that applies a snapshot of a GTFS-Realtime feed."""

from railexpress.bookings.operations.transaction import Transaction
from railexpress.bookings.realtime.applying import FeedWrite, SnapshotOutcome
from railexpress.bookings.realtime.snapshot import FeedSnapshot
from railexpress.server.bookings.call import BookingCall
from railexpress.server.status import StatusError
from railexpress.server.telemetry.metrics import Metrics
from railexpress.wire.ledger.realtime import snapshot_response
from railexpress_client import v1

_DEFAULT_SOURCE = "default"


class RealtimeCalls:
    def __init__(self, metrics: Metrics) -> None:
        self._snapshots = metrics.counter(
            "railexpress_realtime_snapshots", "Snapshots of GTFS-Realtime feeds.", ["outcome"]
        )
        for outcome in ("applied", "stale", "duplicate"):
            self._snapshots.labels(outcome)

    def apply_trip_updates(self, call: BookingCall) -> bytes:
        request: v1.ApplyTripUpdatesRequest = call.request
        if request.withdraw and request.feed_message:
            raise StatusError.of_field("feed_message", "must be empty in a withdrawal")
        snapshot = None if request.withdraw else FeedSnapshot.read(request.feed_message)
        write = FeedWrite(call.optional_name("source") or _DEFAULT_SOURCE, snapshot, call.pause)
        if (answer := call.first_answer()) is not None:
            return answer
        ledger, decided = call.ledger, list[tuple[SnapshotOutcome, Transaction]]()

        def prepare() -> None:
            write.prepare(ledger.inspect, ledger.inspect(ledger.now), ledger.options.rescue_notice_s)

        def decide(txn: Transaction) -> v1.ApplyTripUpdatesResponse:
            """The answer may list thousands of bookings, so it is made under the lock only to be stored."""
            decided.append((write.apply(txn), txn))
            return snapshot_response(*decided[-1]) if call.idempotency else v1.ApplyTripUpdatesResponse()

        answer = call.write(decide, prepare)
        if not decided:
            return answer
        outcome, txn = decided[-1]
        if snapshot and not request.dry_run:
            kind = "stale" if outcome.stale else "duplicate" if outcome.duplicate else "applied"
            self._snapshots.labels(kind).inc()
        return answer if call.idempotency else snapshot_response(outcome, txn).SerializeToString()
