"""The solving methods, behind one small interface. Only this package uses the compiled kernel."""

from railexpress.solvers.dispatch import export_mps, run
from railexpress.solvers.routing.explain import Explanation, explain
from railexpress.solvers.routing.fastest import fastest_routes
from railexpress.solvers.runtime.budget import StopSignal

__all__ = ["Explanation", "StopSignal", "explain", "export_mps", "fastest_routes", "run"]
