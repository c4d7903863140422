"""A failed call, with the details that the server sent."""

from collections.abc import Sequence
from typing import cast

import grpc
from google.rpc.error_details_pb2 import BadRequest, ErrorInfo
from grpc_status import rpc_status

from railexpress_client.v1 import Fault


class CallError(Exception):
    """A call that the server refused, or that did not reach it.

    With the code INVALID_ARGUMENT, `faults` holds the first faults of the request and `fault_count` says how
    many there are. A solve with `validate_only` returns them all.
    """

    def __init__(
        self, code: grpc.StatusCode, message: str, faults: Sequence[Fault] = (), fault_count: int = 0
    ) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message
        self.faults = tuple(faults)
        self.fault_count = fault_count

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
    status = rpc_status.from_call(call)
    request, info = BadRequest(), ErrorInfo()
    for detail in status.details if status else ():
        _ = detail.Unpack(request) or detail.Unpack(info)
    faults = [Fault(field=each.field, description=each.description) for each in request.field_violations]
    count = int(info.metadata.get("fault_count", len(faults)))
    return CallError(call.code(), call.details() or "", faults, count)
