"""What the server and a worker say to each other.

The server sends a Job, and meanwhile any CoreShare and perhaps StopJob. The worker sends any number of
events, and then a Reply or an exception that `failures.portable` has made.
"""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from railexpress.model.inputs.options import Algorithm
from railexpress.model.results.types import Outcome, Totals


@dataclass(frozen=True)
class PackedNetwork:
    """A built network as a pickle. `source` is a compressed BuildNetworkRequest for it, fit to be stored."""

    id: str
    data: bytes
    source: bytes = b""

    @property
    def size(self) -> int:
        return len(self.data) + len(self.source)


@dataclass(frozen=True)
class Job:
    """A serialized request, with the network that it names, for a function of this package.

    `function` is a name such as "planner_calls:solve", so that the server need not load the solvers.
    `deadline` is the client's, as a `time.monotonic()`. `max_seconds` is the server's limit on any job.
    """

    function: str
    request: bytes
    network: PackedNetwork | None
    deadline: float | None
    max_seconds: float


@dataclass(frozen=True)
class CoreShare:
    """How many cores the worker may keep busy from now on."""

    cores: int


class StopJob:
    """Sets the stop flag of the job that runs."""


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
class SolveProgress:
    """A serialized SolveStreamResponse that holds progress."""

    response: bytes


@dataclass(frozen=True)
class Reply:
    """What the job's function returned: as a rule, the serialized response."""

    result: Any


WorkerMessage = SolveStarted | SolveEnded | SolveProgress | Reply


@dataclass(frozen=True)
class JobContext:
    """The one argument of a job's function."""

    job: Job
    stop: threading.Event
    send: Callable[[WorkerMessage], None]
