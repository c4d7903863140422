"""A connection to a server."""

from typing import Self

from railexpress_client.addresses import is_loopback
from railexpress_client.bookings import BookingCalls
from railexpress_client.channels import FallbackChannel, open_channel
from railexpress_client.planner import PlannerCalls
from railexpress_client.policy import Policy
from railexpress_client.tls import Tls, channel_credentials
from railexpress_client.tokens import Token


class Client(PlannerCalls, BookingCalls):
    """A connection to a server or its replicas, which threads may share. Every failed call raises CallError.

    `token` is a bearer token, or a function that gives one before each try. Beyond loopback it needs `tls`.

    `timeout` is in seconds and covers all the tries of a call, unless the call is given its own. With
    neither, a call that queues for a worker has an hour plus its time limit, and any other a minute.

    A call is tried again, at most `retries` times, if the server is busy. If the server is away, so is every
    call but a write without an idempotency key. `confirm` and `apply_trip_updates` need none.
    """

    def __init__(
        self,
        address: str = "127.0.0.1:50051",
        *,
        token: Token | None = None,
        tls: Tls | None = None,
        timeout: float | None = None,
        retries: int = 8,
    ) -> None:
        if not isinstance(tls, Tls | None):
            raise TypeError(f"tls is a Tls or None, not {type(tls).__name__}")
        if token is not None and tls is None and not is_loopback(address):
            raise ValueError(f"{address} is beyond loopback, so a token needs TLS: add tls=Tls()")
        policy = Policy(token, timeout, retries)
        credentials = channel_credentials(tls) if tls else None
        # If no replica is healthy, a call goes to any: it either says what is wrong, or is too old for pings.
        self._channels = tuple(
            open_channel(address, credentials, health_of)
            for health_of in ("railexpress.v1.Bookings", "", None)
        )
        PlannerCalls.__init__(self, FallbackChannel(*self._channels[1:]), policy)
        BookingCalls.__init__(self, FallbackChannel(*self._channels), policy)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Closes the connection, and cancels the calls that still run."""
        self._policy.cancel_all()
        for channel in self._channels:
            channel.close()
