"""Any call of a server, by its descriptor and with no client in between, and what must hold of its answer."""

import logging
import re
import threading
from contextlib import closing, contextmanager

import grpc
from google.protobuf import message_factory, text_format
from google.rpc.error_details_pb2 import BadRequest
from grpc_health.v1 import health_pb2
from grpc_reflection.v1alpha import reflection_pb2
from grpc_status import rpc_status

from railexpress.server.auth.rights import Right
from railexpress.server.auth.tokens import add_token
from railexpress_client.v1 import bookings_pb2, planner_pb2
from support.fuzzing.rich_requests import CUSTOMER
from support.scenarios import at
from support.servers.serving import metric, serving

METHODS = {
    method.name: method
    for module in (planner_pb2, bookings_pb2, health_pb2, reflection_pb2)
    for service in module.DESCRIPTOR.services_by_name.values()
    for method in service.methods
    if method.full_name != "grpc.health.v1.Health.List"  # It is not served, and gets UNIMPLEMENTED.
}

_Code = grpc.StatusCode
_ANY_CALL = {_Code.OK, _Code.INVALID_ARGUMENT, _Code.NOT_FOUND}
_BOOKINGS_ONLY = {_Code.FAILED_PRECONDITION, _Code.ALREADY_EXISTS}
_HANG_S = 120
"""The call is given no deadline, which the server would meet by cutting a hang short. It is cancelled."""
_STEP = re.compile(r'\[(?:\d+|"(?:[^"\\]|\\.)*(?:"|$))\]?|(\w+)')
_OUTDATED_FORECAST = re.compile(r"^A scheduled replan .* failed: (forecast|expected)\[\d+\]")
"""It is right to log this, at any moment after a publication has dropped what the last replan named."""


def request_class(name):
    return message_factory.GetMessageClass(METHODS[name].input_type)


class _Complaints(logging.Handler):
    def __init__(self):
        super().__init__(logging.WARNING)
        self.lines = []

    def emit(self, record):
        if not _OUTDATED_FORECAST.search(record.getMessage()):
            self.lines.append(f"{record.getMessage()} {getattr(record, 'fields', '')}")


class RawCaller:
    """Fails the test on a status that is not allowed, and on any warning in the server's log."""

    def __init__(self, channel, tokens, complaints):
        self._channel, self._tokens, self._complaints = channel, tokens, complaints
        self.broken_streams = 0

    def send(self, name, *requests, operator=True):
        """The last response. None after an error that is allowed, or if nothing was sent."""
        method = METHODS[name]
        self._complaints.lines.clear()
        responses, error = self._exchange(method, requests, self._tokens[operator])
        allowed = _ANY_CALL | (_BOOKINGS_ONLY if method.containing_service.name == "Bookings" else set())
        allowed |= set() if operator else {_Code.PERMISSION_DENIED}
        code = error.code() if error else _Code.OK

        def story():
            sent = "\n".join(text_format.MessageToString(each, as_one_line=True) for each in requests)
            return f"{name} got {code.name}: {error and error.details()} {self._complaints.lines}\n{sent}"

        assert code in allowed, story()
        assert not self._complaints.lines, story()
        if code == _Code.INVALID_ARGUMENT and requests:
            fields = _fields_at_fault(error)
            assert fields, story()
            assert all(_is_field(method, each) for each in fields), f"{fields}: {story()}"
            self.broken_streams += fields == ["stop"]
        return None if error or not requests else responses[-1]

    def _exchange(self, method, requests, token):
        stub = self._channel.stream_stream(
            f"/{method.containing_service.full_name}/{method.name}",
            lambda request: request.SerializeToString(),
            message_factory.GetMessageClass(method.output_type).FromString,
        )
        call = stub(iter(requests), metadata=[("authorization", f"Bearer {token}")])
        timer = threading.Timer(_HANG_S, call.cancel)
        timer.start()
        try:
            # A watch goes on until its client ends it.
            return [next(call)] if method.name.startswith("Watch") else list(call), None
        except grpc.RpcError as error:
            return [], error
        finally:
            timer.cancel()
            call.cancel()


def _fields_at_fault(error):
    details = BadRequest()
    status = rpc_status.from_call(error)
    return [v.field for v in details.field_violations] if status and status.details[0].Unpack(details) else []


def _is_field(method, path):
    kind = method.input_type
    if method.name == "SolveStream" and path not in kind.fields_by_name:
        kind = kind.fields_by_name["solve"].message_type
    for name in filter(None, _STEP.findall(path)):
        if kind is None or name not in kind.fields_by_name:
            return False
        kind = kind.fields_by_name[name].message_type
        if kind and kind.GetOptions().map_entry:
            kind = kind.fields_by_name["value"].message_type
    return bool(path)


@contextmanager
def calling(folder, database):
    """A caller of a new server that has tokens and a still clock. None of its workers may be lost."""
    file, complaints, log = folder / "tokens.toml", _Complaints(), logging.getLogger("railexpress")
    tokens = {
        True: add_token(file, "railway", set(Right)),
        False: add_token(file, CUSTOMER, {Right.PLAN, Right.BOOK}),
    }
    with (
        serving(database=database, now=at("05:00"), tokens=file) as (server, _),
        closing(grpc.insecure_channel(server.address, [("grpc.enable_http_proxy", 0)])) as channel,
    ):
        log.addHandler(complaints)
        try:
            yield (caller := RawCaller(channel, tokens, complaints))
        finally:
            log.removeHandler(complaints)
        assert metric(server, "railexpress_worker_restarts_total", cause="died") == 0
        # A search whose stream is refused midway has a moment to end, which a busy machine may not grant.
        assert metric(server, "railexpress_worker_restarts_total", cause="killed") <= caller.broken_streams
