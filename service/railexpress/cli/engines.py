"""Where the work is done: in this process, or on a server. Both answer the same calls."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from railexpress import planner
from railexpress.cli.connection import Connection, server_flags
from railexpress.model.inputs.options import SolveOptions
from railexpress.model.inputs.plan import Plan
from railexpress.model.inputs.shipments import Shipments
from railexpress.model.inputs.spec import NetworkSpec
from railexpress.model.results.types import Evaluation, Itinerary, Solution

if TYPE_CHECKING:
    from railexpress.wire.remote import RemotePlanner

engine_flags = server_flags("Let this server do the work.")


class LocalPlanner:
    """The planner's functions, taking a spec as `RemotePlanner` does."""

    def solve(self, spec: NetworkSpec, shipments: Shipments, options: SolveOptions, **more: Any) -> Solution:
        return planner.solve(planner.build_network(spec), shipments, options, **more)

    def evaluate(self, spec: NetworkSpec, shipments: Shipments, plan: Plan, **more: Any) -> Evaluation:
        return planner.evaluate(planner.build_network(spec), shipments, plan, **more)

    def list_itineraries(
        self, spec: NetworkSpec, origin: str, destination: str, **more: Any
    ) -> list[Itinerary]:
        return planner.list_itineraries(planner.build_network(spec), origin, destination, **more)


@contextmanager
def engine(connection: Connection | None) -> Iterator["LocalPlanner | RemotePlanner"]:
    if connection is None:
        yield LocalPlanner()
        return
    from railexpress.wire.remote import RemotePlanner  # gRPC is slow to import.

    with connection.open(RemotePlanner) as remote:
        yield remote
