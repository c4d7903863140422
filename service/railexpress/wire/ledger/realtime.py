"""The messages about a ledger's GTFS-Realtime feeds."""

from datetime import timedelta

from railexpress.bookings.domain.feeds import FeedStatus
from railexpress.bookings.operations.transaction import Transaction
from railexpress.bookings.realtime.applying import SnapshotOutcome
from railexpress.wire.bookings import difference_messages, stamp
from railexpress_client import v1


def snapshot_response(outcome: SnapshotOutcome, txn: Transaction) -> v1.ApplyTripUpdatesResponse:
    converted = {
        "examples": [
            v1.UnmatchedTrip(trip_id=trip_id, reason=reason) for trip_id, reason in outcome.examples
        ],
        "snapshot_time": stamp(outcome.snapshot_time),
    }
    return v1.ApplyTripUpdatesResponse(differences=difference_messages(txn), **vars(outcome) | converted)


def feed_message(feed: FeedStatus, now: float) -> v1.RealtimeFeed:
    message = v1.RealtimeFeed(
        source=feed.source,
        snapshot_time=stamp(feed.time),
        trips=feed.trips,
        matched=feed.matched,
        added=feed.added,
    )
    message.age.FromTimedelta(timedelta(seconds=int(feed.age_s(now))))
    return message
