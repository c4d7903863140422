"""The open planner for express freight on passenger trains.

The names in `__all__` are the public library (docs/library.md). The modules under them may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = [
    "Algorithm",
    "Arc",
    "ArcKind",
    "Case",
    "Change",
    "ChangeKind",
    "Distance",
    "Evaluation",
    "Fault",
    "GeneticOptions",
    "Graph",
    "InternalError",
    "InvalidInputError",
    "Itinerary",
    "Layer",
    "Leg",
    "Mode",
    "Network",
    "NetworkSpec",
    "NetworkStatistics",
    "Node",
    "Outcome",
    "PairTerms",
    "Part",
    "Parts",
    "Plan",
    "PlanRow",
    "Product",
    "Progress",
    "Reason",
    "ResourceKind",
    "Resources",
    "RoadLink",
    "Rules",
    "RunChange",
    "Shipment",
    "ShipmentResult",
    "ShipmentResults",
    "Shipments",
    "Solution",
    "SolveOptions",
    "Station",
    "Stop",
    "StopReason",
    "StopSignal",
    "Totals",
    "Train",
    "Validation",
    "Violation",
    "ViolationKind",
    "build_network",
    "by_shipment",
    "evaluate",
    "export_mps",
    "list_itineraries",
    "read_case",
    "read_plan",
    "solve",
    "statistics",
    "validate",
    "write_plan",
]

if TYPE_CHECKING:
    from railexpress.common.faults import Fault, InvalidInputError
    from railexpress.formats.case.reader import Case, read_case
    from railexpress.formats.plan.files import read_plan, write_plan
    from railexpress.model.inputs.options import Algorithm, GeneticOptions, SolveOptions
    from railexpress.model.inputs.plan import Plan, PlanRow
    from railexpress.model.inputs.rules import Mode, Product, Rules
    from railexpress.model.inputs.shipments import Shipment, Shipments
    from railexpress.model.inputs.spec import (
        Distance,
        NetworkSpec,
        PairTerms,
        RoadLink,
        RunChange,
        Station,
        Stop,
        Train,
    )
    from railexpress.model.network.graph import Arc, ArcKind, Graph, Layer, Node
    from railexpress.model.network.network import Network
    from railexpress.model.results.by_shipment import Part, ShipmentResult, by_shipment
    from railexpress.model.results.types import (
        Change,
        ChangeKind,
        Evaluation,
        Itinerary,
        Leg,
        NetworkStatistics,
        Outcome,
        Parts,
        Progress,
        Reason,
        ResourceKind,
        Resources,
        ShipmentResults,
        Solution,
        StopReason,
        Totals,
        Validation,
        Violation,
        ViolationKind,
    )
    from railexpress.planner import (
        InternalError,
        StopSignal,
        build_network,
        evaluate,
        export_mps,
        list_itineraries,
        solve,
        statistics,
        validate,
    )

else:
    _HOMES = (
        "common.faults",
        *(f"model.inputs.{name}" for name in ("options", "rules", "spec", "shipments", "plan")),
        *("model.results.types", "model.results.by_shipment", "model.network.graph", "planner"),
        *("formats.case.reader", "formats.plan.files"),
    )

    def __getattr__(name: str) -> object:
        """Loads a name when it is first used, so that the command line starts without numpy or the kernel."""
        for home in _HOMES if name in __all__ else ():
            if hasattr(module := import_module(f"railexpress.{home}"), name):
                return globals().setdefault(name, getattr(module, name))
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
