"""How a server is set up."""

import re
from dataclasses import dataclass, field
from datetime import datetime

MAX_REQUEST_BYTES = 2**30


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Addresses are HOST:PORT, where port 0 takes a free one. With no `metrics_listen`, none are served.

    `workers` solves run at once, and `queue` more may wait. The other calls have one more worker, and a queue
    of the same length, to themselves. On shutdown, calls get `drain_seconds` to end by themselves.

    Bookings is served if there is a `database`, which is a URL. With `now`, the ledgers' clock stands still
    at that time, local to each ledger unless it has an offset.
    """

    listen: str = "127.0.0.1:50051"
    metrics_listen: str | None = "127.0.0.1:9464"
    workers: int = 2
    queue: int = 16
    cache_mib: float = 512
    drain_seconds: float = 15
    database: str | None = field(default=None, repr=False)
    now: datetime | None = None

    def __post_init__(self) -> None:
        split_address(self.listen)
        if self.metrics_listen is not None:
            split_address(self.metrics_listen)
        if not (self.workers >= 1 and self.queue >= 0 and self.cache_mib > 0 and self.drain_seconds >= 0):
            raise ValueError(
                "workers and cache_mib must be positive, and queue and drain_seconds not negative"
            )


def split_address(address: str) -> tuple[str, int]:
    """The host and the port. The host must be given, so that no slip opens every interface."""
    found = re.fullmatch(r"(\[[^\]]+\]|[^:\[\]\s]+):([0-9]{1,5})", address)
    if not found or int(found[2]) > 65535:
        raise ValueError(f"{address!r} is not of the form HOST:PORT, such as 127.0.0.1:50051 or [::1]:50051")
    return found[1], int(found[2])
