"""A failed call, with the details that the server sent."""

from collections.abc import Sequence
from typing import TypeVar, cast

import grpc
from google.protobuf.message import Message
from google.rpc.error_details_pb2 import BadRequest, ErrorInfo, RetryInfo
from grpc_status import rpc_status

from railexpress_client.v1 import Fault

_Detail = TypeVar("_Detail", bound=Message)

_NO_REPLICA = ("connections to all backends failing", "failed to connect to all addresses")


class CallError(Exception):
    """A call that the server refused, or that did not reach it.

    With the code INVALID_ARGUMENT, `faults` holds the first faults of the request and `fault_count` says how
    many there are. A solve with `validate_only` returns them all.

    `request_id` finds the last try in the server's log. It is empty if no server answered.
    """

    def __init__(
        self,
        code: grpc.StatusCode,
        message: str,
        faults: Sequence[Fault] = (),
        fault_count: int = 0,
        request_id: str = "",
    ) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message
        self.faults = tuple(faults)
        self.fault_count = fault_count
        self.request_id = request_id

    def __str__(self) -> str:
        if not self.faults:
            return f"{self.code.name}: {self.message}"
        lines = [f"{fault.field}: {fault.description}".removeprefix(": ") for fault in self.faults]
        if self.fault_count > len(lines):
            lines.append(f"... and {self.fault_count - len(lines)} more")
        return "\n  ".join([f"{self.code.name}:", *lines])


def call_error(error: grpc.RpcError) -> CallError:
    """Unpacks gRPC's own exception."""
    call = cast(grpc.Call, error)
    violations = (_detail(call, BadRequest) or BadRequest()).field_violations
    faults = [Fault(field=each.field, description=each.description) for each in violations]
    count = int((_detail(call, ErrorInfo) or ErrorInfo()).metadata.get("fault_count", len(faults)))
    request_id = next((value for key, value in call.trailing_metadata() or () if key == "x-request-id"), "")
    return CallError(call.code(), call.details() or "", faults, count, str(request_id))


def retry_delay(error: grpc.RpcError) -> float | None:
    """The seconds that the server asks a client to wait, if it says that waiting helps."""
    info = _detail(cast(grpc.Call, error), RetryInfo)
    return None if info is None else max(0.0, info.retry_delay.ToNanoseconds() / 1e9)


def found_no_replica(error: grpc.RpcError) -> bool:
    """Whether the call never left, since its channel had no healthy replica. Only gRPC's text tells."""
    call = cast(grpc.Call, error)
    return call.code() == grpc.StatusCode.UNAVAILABLE and (call.details() or "").startswith(_NO_REPLICA)


def _detail(call: grpc.Call, kind: type[_Detail]) -> _Detail | None:
    status, found = rpc_status.from_call(call), kind()
    return found if status and any(each.Unpack(found) for each in status.details) else None
