"""The solving methods, behind one small interface. Only this package uses the compiled kernel."""

from railexpress.solvers.control import StopSignal
from railexpress.solvers.dispatch import export_mps, run
from railexpress.solvers.explain import Explanation, explain
from railexpress.solvers.fastest import fastest_routes

__all__ = ["Explanation", "StopSignal", "explain", "export_mps", "fastest_routes", "run"]
