"""Who is calling."""

from collections.abc import Callable
from dataclasses import dataclass
from urllib.parse import unquote

import grpc

from railexpress.server.auth.rights import Right, Rights
from railexpress.server.status import StatusError


@dataclass(frozen=True)
class Caller:
    """Limits and the log go by `name`. `customer` is empty unless a token names it."""

    name: str
    rights: Rights
    customer: str = ""

    @property
    def operates(self) -> bool:
        return Right.OPERATE in self.rights

    def require(self, any_of: Rights, what: str) -> None:
        if any_of and not any_of & self.rights:
            raise StatusError.denied(f"{what} needs a token with the right to {' or '.join(sorted(any_of))}")


FindHolder = Callable[[str], Caller | None]


def identify(
    find: FindHolder | None, authorization: str, context: grpc.ServicerContext, needed: Rights
) -> Caller:
    """`find` gives the holder of a token. On a server without tokens, whoever can connect has every right."""
    if not needed:
        return Caller(_peer_name(context), frozenset())
    if find is None:
        return Caller(_peer_name(context), frozenset(Right))
    match authorization.split():
        case [scheme, token] if scheme.lower() == "bearer":
            if caller := find(token):
                return caller
            raise StatusError(grpc.StatusCode.UNAUTHENTICATED, "the token is not known, or has been revoked")
    raise StatusError(
        grpc.StatusCode.UNAUTHENTICATED, "the call needs a token, as `authorization: Bearer TOKEN`"
    )


def _peer_name(context: grpc.ServicerContext) -> str:
    """The first name in the client's certificate, or else its address without the port."""
    for name in context.peer_identities() or ():
        return name.decode(errors="replace")
    return unquote(context.peer()).partition(":")[2].rpartition(":")[0]
