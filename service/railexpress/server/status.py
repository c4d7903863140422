"""The error status that ends a call, with its details."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import grpc
from google.protobuf.message import DecodeError, Message
from google.rpc.error_details_pb2 import BadRequest, ErrorInfo, RetryInfo
from google.rpc.status_pb2 import Status

from railexpress.jobs.failures import InvalidRequestError, portable
from railexpress_client import v1

# Clients reject metadata over 8 KiB. Details grow by a third in base64, and the message up to three times.
_MESSAGE_BYTES = 400
_DETAIL_BYTES = 3600
_TEXT_BYTES = 1200
_BUSY_WAIT_S = 0.25


@dataclass(eq=False)
class StatusError(Exception):
    """The client sees the message and the details. The `cause` goes to the log alone."""

    code: grpc.StatusCode
    message: str
    details: bytes = b""
    cause: str = ""
    retry_after_s: float | None = None
    """Of a call that was shed."""

    @classmethod
    def _detailed(cls, code: grpc.StatusCode, message: str, *details: Message) -> "StatusError":
        status = Status(code=code.value[0], message=message)
        for detail in details:
            status.details.add().Pack(detail)
        return cls(code, message, status.SerializeToString())

    @classmethod
    def shed(cls, message: str, wait_s: float) -> "StatusError":
        """RESOURCE_EXHAUSTED for a call of which nothing was done. Its detail says how long to wait."""
        retry = RetryInfo()
        retry.retry_delay.FromMilliseconds(math.ceil(1000 * wait_s))
        error = cls._detailed(grpc.StatusCode.RESOURCE_EXHAUSTED, message, retry)
        error.retry_after_s = wait_s
        return error

    @classmethod
    def busy(cls, message: str) -> "StatusError":
        return cls.shed(f"{message}; try again later", _BUSY_WAIT_S)

    @classmethod
    def denied(cls, message: str) -> "StatusError":
        return cls(grpc.StatusCode.PERMISSION_DENIED, message)

    @classmethod
    def shutting_down(cls) -> "StatusError":
        return cls(grpc.StatusCode.UNAVAILABLE, "the server is shutting down")

    @classmethod
    def invalid(cls, faults: Sequence[v1.Fault], count: int) -> "StatusError":
        """INVALID_ARGUMENT, with as many of the faults as metadata has room for."""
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
        info = ErrorInfo(reason="INVALID_INPUT", domain="railexpress", metadata={"fault_count": str(count)})
        return cls._detailed(grpc.StatusCode.INVALID_ARGUMENT, message, request, info)

    @classmethod
    def of_field(cls, field: str, description: str) -> "StatusError":
        return cls.invalid([v1.Fault(field=field, description=description)], 1)

    @classmethod
    def of_error(cls, error: Exception) -> "StatusError":
        """The status for any exception. What is not foreseen goes to the log, and not to the client."""
        if isinstance(error, StatusError):
            return error
        match portable(error):
            case InvalidRequestError(args=(faults, count)):
                return cls.invalid(faults, count)
            case DecodeError():
                return cls.of_field("", "the request is not a valid message of this call")
            case TimeoutError():
                return cls(grpc.StatusCode.DEADLINE_EXCEEDED, "the deadline leaves no time to search")
            case MemoryError():
                message = "the server has too little memory for this call"
                return cls(grpc.StatusCode.RESOURCE_EXHAUSTED, message)
            case unforeseen:
                message = "the call failed; the server's log has the cause"
                return cls(grpc.StatusCode.INTERNAL, message, cause=str(unforeseen))


def _clip(text: str, size: int) -> str:
    encoded = text.encode()
    return text if len(encoded) <= size else encoded[: size - 3].decode(errors="ignore") + "..."
