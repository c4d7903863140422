"""Who is calling."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from urllib.parse import unquote

import grpc

from railexpress.common.names import some_of
from railexpress.server.auth.rights import Right, Rights
from railexpress.server.context import CallContext
from railexpress.server.status import StatusError


@dataclass(frozen=True)
class Caller:
    """Limits and the log go by `name`. `customer` is empty unless a token names it."""

    name: str
    rights: Rights
    customer: str = ""
    stations: frozenset[str] = frozenset()
    """Where its right to scan holds."""
    find_again: "Callable[[], Caller | None] | None" = field(default=None, compare=False, repr=False)
    """Looks up the token that the call came with."""

    def identified_again(self) -> "Caller":
        """The token's holder by now, for a call that lasts. Raises if the token has been revoked."""
        return _known(self.find_again()) if self.find_again else self

    @property
    def operates(self) -> bool:
        return Right.OPERATE in self.rights

    def require_station(self, station: str) -> None:
        """An operator works at every station, and a scanner at those of its token."""
        if not (self.operates or station in self.stations):
            own = some_of(sorted(self.stations))
            raise StatusError.denied(f"the token has the right to scan only at {own}")

    def require(self, any_of: Rights, what: str) -> None:
        if any_of and not any_of & self.rights:
            raise StatusError.denied(f"{what} needs a token with the right to {' or '.join(sorted(any_of))}")


FindHolder = Callable[[str], Caller | None]


def identify(find: FindHolder | None, authorization: str, context: CallContext, needed: Rights) -> Caller:
    """`find` gives the holder of a token. On a server without tokens, whoever can connect has every right."""
    if not needed:
        return Caller(_peer_name(context), frozenset())
    if find is None:
        return Caller(_peer_name(context), frozenset(Right))
    match authorization.split():
        case [scheme, token] if scheme.lower() == "bearer":
            return replace(_known(find(token)), find_again=partial(find, token))
    raise StatusError(
        grpc.StatusCode.UNAUTHENTICATED, "the call needs a token, as `authorization: Bearer TOKEN`"
    )


def _known(holder: Caller | None) -> Caller:
    if holder is None:
        raise StatusError(grpc.StatusCode.UNAUTHENTICATED, "the token is not known, or has been revoked")
    return holder


def _peer_name(context: CallContext) -> str:
    """The first name in the client's certificate, or else its address without the port."""
    for name in context.peer_identities() or ():
        return name.decode(errors="replace")
    return unquote(context.peer()).partition(":")[2].rpartition(":")[0]
