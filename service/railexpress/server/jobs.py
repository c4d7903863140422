"""What the server and a worker say to each other.

The server sends a Job, and perhaps Stop. The worker sends any number of events and then a Reply or a Refusal.
"""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import grpc
from google.protobuf.message import DecodeError
from google.rpc.error_details_pb2 import BadRequest, ErrorInfo
from google.rpc.status_pb2 import Status

from railexpress.model.faults import Fault
from railexpress.model.options import Algorithm
from railexpress.model.results import Outcome, Totals
from railexpress.wire.paths import FieldPaths
from railexpress_client import v1

# Clients refuse metadata over 8 KiB. Details grow by a third in base64, and the message up to three times.
_MESSAGE_BYTES = 400
_DETAIL_BYTES = 3600
_TEXT_BYTES = 1200
_FAULTS_IN_AN_ERROR = 200


@dataclass(frozen=True)
class PackedNetwork:
    """A built network as a pickle. `source` is a compressed BuildNetworkRequest for it, fit to be stored."""

    id: str
    data: bytes
    source: bytes = b""


@dataclass(frozen=True)
class Job:
    """A serialized request, with the network that it names. `deadline` is a `time.monotonic()`."""

    method: str
    request: bytes
    network: PackedNetwork | None
    deadline: float | None


@dataclass(frozen=True)
class Stop:
    """Sets the stop flag of the job that runs."""


@dataclass(frozen=True)
class Ready:
    """A new worker has loaded its code."""


@dataclass(frozen=True)
class SolveStarted:
    algorithm: Algorithm


@dataclass(frozen=True)
class SolveEnded:
    outcome: Outcome
    totals: Totals


@dataclass(frozen=True)
class Update:
    """A serialized SolveStreamResponse that holds progress."""

    response: bytes


@dataclass(frozen=True)
class Reply:
    """The serialized response."""

    response: bytes


Event = PackedNetwork | SolveStarted | SolveEnded | Update | Reply


class Refusal(Exception):
    """Ends a call with an error status. The client sees the message."""

    def __init__(self, code: grpc.StatusCode, message: str, details: bytes = b"") -> None:
        super().__init__(code, message, details)
        self.code = code
        self.message = message
        self.details = details

    @classmethod
    def invalid(cls, faults: Sequence[v1.Fault], count: int | None = None) -> "Refusal":
        """INVALID_ARGUMENT, with as many of the faults as metadata has room for."""
        count = len(faults) if count is None else count
        request = BadRequest()
        for fault in faults:
            request.field_violations.add(
                field=_clip(fault.field, _TEXT_BYTES), description=_clip(fault.description, _TEXT_BYTES)
            )
            if request.ByteSize() > _DETAIL_BYTES:
                del request.field_violations[-1]
                break
        message = _clip(f"{faults[0].field}: {faults[0].description}".removeprefix(": "), _MESSAGE_BYTES)
        if count > 1:
            message += f" (the first of {count} faults)"
        code = grpc.StatusCode.INVALID_ARGUMENT
        status = Status(code=code.value[0], message=message)
        status.details.add().Pack(request)
        status.details.add().Pack(
            ErrorInfo(reason="INVALID_INPUT", domain="railexpress", metadata={"fault_count": str(count)})
        )
        return cls(code, message, status.SerializeToString())

    @classmethod
    def of_faults(cls, faults: Sequence[Fault], plan: v1.Plan | None = None) -> "Refusal":
        """From the model's faults. `plan` is the request's, if it has one."""
        return cls.invalid(FieldPaths(plan).write(faults[:_FAULTS_IN_AN_ERROR]), len(faults))

    @classmethod
    def of_field(cls, field: str, description: str) -> "Refusal":
        return cls.invalid([v1.Fault(field=field, description=description)])

    @classmethod
    def of_error(cls, error: Exception) -> "Refusal":
        """The status for any exception. What is not foreseen goes to the log, and not to the client."""
        if isinstance(error, Refusal):
            return error
        if isinstance(error, DecodeError):
            return cls.of_field("", "the request is not a valid message of this call")
        if isinstance(error, TimeoutError):
            return cls(grpc.StatusCode.DEADLINE_EXCEEDED, "the deadline leaves no time to search")
        if isinstance(error, MemoryError):
            return cls(grpc.StatusCode.RESOURCE_EXHAUSTED, "the server has too little memory for this call")
        logging.getLogger(__name__).error("A call failed", exc_info=error)
        return cls(grpc.StatusCode.INTERNAL, "the call failed; the server's log has the cause")


def _clip(text: str, size: int) -> str:
    encoded = text.encode()
    return text if len(encoded) <= size else encoded[: size - 3].decode(errors="ignore") + "..."
