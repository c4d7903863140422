"""The open planner for express freight on passenger trains.

The names in `__all__` are the public library (docs/library.md). The modules under them may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from railexpress.model.faults import Fault, InvalidInputError
from railexpress.model.graph import Arc, ArcKind, Graph, Layer, Node
from railexpress.model.network import Network
from railexpress.model.options import Algorithm, GeneticOptions, SolveOptions
from railexpress.model.plan import Plan, PlanRow
from railexpress.model.reading import Part, ShipmentResult, by_shipment
from railexpress.model.results import (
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
from railexpress.model.rules import Mode, Product, Rules
from railexpress.model.shipments import Shipment, Shipments
from railexpress.model.spec import Distance, NetworkSpec, PairTerms, RoadLink, RunChange, Station, Stop, Train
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
    from railexpress.formats.case import Case, read_case
    from railexpress.formats.plans import read_plan, write_plan
else:
    _FORMATS = {"Case": "case", "read_case": "case", "read_plan": "plans", "write_plan": "plans"}

    def __getattr__(name: str) -> object:
        """Loads the file formats, and the libraries behind them, only for those who use them."""
        if name not in _FORMATS:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"railexpress.formats.{_FORMATS[name]}"), name)
