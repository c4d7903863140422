"""A feed's message: reading it, and placing it in time among the feed's others."""

import hashlib
from typing import Any, NamedTuple

from google.protobuf.message import DecodeError
from google.transit import gtfs_realtime_pb2

from railexpress.bookings.domain.feeds import FeedStatus
from railexpress.common.faults import Fault, InvalidInputError

_SKEW_S = 300
"""A stamp that is further ahead of the ledger's clock is in the future."""
_FUTURE_ORDER_S = 3600
"""Two stamps in the future are put in order only if they are this close, so a wild one blocks no other."""


class FeedSnapshot(NamedTuple):
    """`entities` are the message's FeedEntity messages. Its `stamp` is 0 if the header has none."""

    entities: Any
    stamp: int
    is_differential: bool
    digest: str

    @classmethod
    def read(cls, data: bytes) -> "FeedSnapshot":
        try:
            message = gtfs_realtime_pb2.FeedMessage.FromString(data)
        except DecodeError:
            message = None
        if message is None or not message.header.gtfs_realtime_version:
            cause = f"is not a GTFS-Realtime feed in protobuf's binary form; it begins with {data[:30]!r}"
            raise InvalidInputError([Fault(("feed_message",), cause if data else "is empty")])
        header = message.header
        is_differential = header.incrementality == header.DIFFERENTIAL
        return cls(message.entity, header.timestamp, is_differential, hashlib.sha256(data).hexdigest())

    def is_in_future(self, now: float) -> bool:
        return self.stamp > now + _SKEW_S

    def believed_stamp(self, now: float) -> int:
        """0 if it has none that can be believed."""
        return 0 if self.is_in_future(now) else self.stamp

    def time(self, now: float) -> int:
        return self.believed_stamp(now) or int(now)

    def is_older_than(self, last: FeedStatus, now: float) -> bool:
        if self.is_in_future(now):
            return 0 < last.stamp - self.stamp <= _FUTURE_ORDER_S
        return 0 < self.stamp < last.believed_stamp


def text(value: str | bytes) -> str:
    """The bindings give bytes for a string that is not UTF-8."""
    return (value if isinstance(value, str) else value.decode(errors="replace")).strip()
