"""What the server knows of a call's client, whichever protocol the call came by."""

from collections.abc import Callable, Iterable
from typing import Protocol


class CallContext(Protocol):
    """The part of `grpc.ServicerContext` that a call over HTTP has too. Any thread may use it."""

    def peer(self) -> str:
        """The client's address as gRPC writes it, such as `ipv4:127.0.0.1:40000`."""

    def peer_identities(self) -> Iterable[bytes] | None:
        """The names in the client's certificate."""

    def time_remaining(self) -> float:
        """In seconds. Without a deadline it is more than a century."""

    def is_active(self) -> bool:
        """The client still waits for the answer."""

    def add_callback(self, callback: Callable[[], None], /) -> bool:
        """Calls it when the call is over. False if it is over already."""

    def cancel(self) -> None:
        """Ends the call of a client that is too slow."""
