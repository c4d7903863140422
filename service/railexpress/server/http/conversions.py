"""Where a message is converted from and to JSON, which is slow Python that would hold up other calls."""

from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

from railexpress.jobs import json_form
from railexpress.server.transport.admission import Pool
from railexpress.server.transport.call import Method
from railexpress.server.transport.fair_queue import FairQueue
from railexpress.server.workers.runner import JobRunner

_UNPACED_BYTES = 4 * 2**10
INLINE_BYTES = 32 * 2**10
"""The call's own thread converts this much. That takes some milliseconds, so such calls take turns."""
_SHORT_JOB_BYTES = 4 * 2**20
"""More takes seconds, so it waits with the other work that grows with a case, and holds up no booking."""

_Check = Callable[[], None]
"""Raises once the call is over."""


class JsonConverter:
    def __init__(self, runner: JobRunner) -> None:
        self._runner, self._turns = runner, FairQueue(1)

    def read(self, method: Method, request: bytes, caller: str, check: _Check) -> bytes:
        kind = method.descriptor.input_type
        if len(request) > INLINE_BYTES:
            return self._in_worker("json_form:read", kind, request, caller, check)
        with self._turns.acquire(caller, check) if len(request) > _UNPACED_BYTES else nullcontext():
            return json_form.from_json(kind, request)

    def write(self, method: Method, response: bytes, caller: str, check: _Check) -> bytes:
        kind = method.descriptor.output_type
        if len(response) > INLINE_BYTES and method.is_own:  # A worker knows only the API's own messages.
            return self._in_worker("json_form:write", kind, response, caller, check)
        with self._turns.acquire(caller, check) if len(response) > _UNPACED_BYTES else nullcontext():
            return json_form.to_json(kind, response)

    def _in_worker(self, function: str, kind: Any, message: bytes, caller: str, check: _Check) -> bytes:
        pool = Pool.CONVERSIONS if len(message) <= _SHORT_JOB_BYTES else Pool.SHORT_JOBS
        request = json_form.conversion_request(kind, message)
        converted: bytes = self._runner.answer_unlimited(pool, caller, check, function, request)
        return converted
