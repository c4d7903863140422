"""The exceptions with which a worker answers. The server gives each its status."""

from collections.abc import Iterator
from contextlib import contextmanager

from google.protobuf.message import DecodeError

from railexpress.common.faults import InvalidInputError
from railexpress.common.tracebacks import error_location
from railexpress.wire.paths import FieldPaths
from railexpress_client import v1

_FAULTS_IN_AN_ERROR = 200


class InvalidRequestError(Exception):
    """Its arguments are the first of a request's faults, as `v1.Fault`s, and the count of them all."""


class UnforeseenError(Exception):
    """Stands for any other exception. Its text is fit for the log, but not for the client."""


@contextmanager
def faults_of_request(plan: v1.Plan | None = None) -> Iterator[None]:
    """Within it, the model's faults are the client's. `plan` is the request's, if it has one."""
    try:
        yield
    except InvalidInputError as error:
        first = FieldPaths(plan).write(error.faults[:_FAULTS_IN_AN_ERROR])
        raise InvalidRequestError(first, len(error.faults)) from None


def portable(error: Exception) -> Exception:
    """What may be told of an exception, in a form that can be pickled."""
    if isinstance(error, InvalidRequestError | UnforeseenError):
        return error
    for kind in (DecodeError, TimeoutError, MemoryError):
        if isinstance(error, kind):
            return kind()
    return UnforeseenError(error_location(error))
