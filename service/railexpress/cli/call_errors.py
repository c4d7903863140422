"""From a failed call to an error that says what to do."""

import re

from grpc import StatusCode

from railexpress.cli.errors import ServerFailedError
from railexpress.common.faults import Fault, InvalidInputError
from railexpress_client import CallError

_CALLERS_FAULTS = (StatusCode.NOT_FOUND, StatusCode.FAILED_PRECONDITION, StatusCode.ALREADY_EXISTS)

# gRPC gives every failure to connect the same code, so only its text tells them apart.
_TLS_FAULTS = {
    "WRONG_VERSION_NUMBER": "does not use TLS; leave out --tls, --ca and --client-cert, and their variables",
    "CERTIFICATE_VERIFY_FAILED": (
        "has a certificate that has expired or is not trusted; give its authority's with --ca FILE"
    ),
    "Hostname Verification": "has a certificate for another name; give --server a name that it lists",
}
_CLOSED = re.compile("last error.*(closed|reset|broken pipe|alert|end of tcp stream)", re.IGNORECASE)


def explained(error: CallError, server: str, *, encrypted: bool, token_source: str) -> Exception:
    """`token_source` is the file or the variable that gave the token, if one was sent."""
    if error.faults:
        return InvalidInputError(Fault((), each.description, each.field) for each in error.faults)
    if error.code in _CALLERS_FAULTS:
        return InvalidInputError([Fault((), error.message)])
    request = f" [request {error.request_id}]" if error.request_id else ""
    return ServerFailedError(f"the server at {server} {_complaint(error, encrypted, token_source)}{request}")


def _complaint(error: CallError, encrypted: bool, token_source: str) -> str:
    match error.code:
        case StatusCode.UNAUTHENTICATED if token_source:
            return f"does not accept the token in {token_source}; ask its operator for a new one"
        case StatusCode.UNAUTHENTICATED:
            return "needs a token; give it with --token-file FILE or in RAILEXPRESS_TOKEN"
        case StatusCode.PERMISSION_DENIED:
            return f"refuses: {error.message}; ask its operator for such a token"
        case StatusCode.RESOURCE_EXHAUSTED:
            return f"cannot take the call: {error.message}"
        case StatusCode.UNIMPLEMENTED:
            return "does not offer this call; one that runs with --database none keeps no bookings"
        case StatusCode.UNAVAILABLE:
            return f"{_unavailable(error.message, encrypted)} ({error.message})"
    return f"failed ({error})"


def _unavailable(message: str, encrypted: bool) -> str:
    for sign, complaint in _TLS_FAULTS.items():
        if sign in message:
            return complaint
    if not _CLOSED.search(message):
        return "is not available"
    if encrypted:
        return "closed the connection; it may want a --client-cert and --client-key from its own authority"
    return "closed the connection; if it uses TLS, add --tls or --ca FILE"
