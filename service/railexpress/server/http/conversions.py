"""Where a message is converted from and to JSON, which is slow Python that would hold up other calls."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from railexpress.jobs import json_form
from railexpress.server.transport.admission import Pool
from railexpress.server.transport.call import Method
from railexpress.server.workers.runner import JobRunner

INLINE_BYTES = 32 * 2**10
"""The call's own thread converts this much, in some milliseconds."""
_SHORT_JOB_BYTES = 4 * 2**20
"""More takes seconds, so it waits with the other work that grows with a case, and holds up no booking."""


@dataclass(frozen=True)
class JsonConversions:
    """Those of one call. `check` raises once the call is over."""

    runner: JobRunner
    method: Method
    caller: str
    check: Callable[[], None]

    def read(self, request: bytes) -> bytes:
        if len(request) <= INLINE_BYTES:
            return json_form.from_json(self.method.descriptor.input_type, request)
        return self._in_worker("json_form:read", self.method.descriptor.input_type, request)

    def write(self, response: bytes) -> bytes:
        if len(response) <= INLINE_BYTES or not self.method.is_own:
            return json_form.to_json(self.method.descriptor.output_type, response)
        return self._in_worker("json_form:write", self.method.descriptor.output_type, response)

    def _in_worker(self, function: str, descriptor: Any, message: bytes) -> bytes:
        pool = Pool.CONVERSIONS if len(message) <= _SHORT_JOB_BYTES else Pool.SHORT_JOBS
        request = json_form.conversion_request(descriptor, message)
        converted: bytes = self.runner.answer_unlimited(pool, self.caller, self.check, function, request)
        return converted
