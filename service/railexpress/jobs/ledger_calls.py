"""The work of Bookings that grows with the ledger, in a worker. Only this server has pickled the requests."""

import pickle
import threading

from railexpress.bookings.operations.manifest import Manifest
from railexpress.bookings.operations.replan_search import propose
from railexpress.wire.column_writer import embed
from railexpress.wire.results import write_result
from railexpress.wire.shipments import read_shipments
from railexpress_client import v1


def replan(request: bytes, stop: threading.Event) -> bytes:
    """From a Question and the serialized ReplanRequest to a Proposal."""
    replan_input, message = pickle.loads(request)
    forecast = read_shipments(v1.SolveRequest(shipments=v1.ReplanRequest.FromString(message).forecast))
    return pickle.dumps(propose(replan_input, forecast, stop))


def export_plan(request: bytes) -> bytes:
    """From a Manifest to a serialized ExportPlanResponse."""
    manifest: Manifest = pickle.loads(request)
    rest = v1.ExportPlanResponse(timezone=manifest.demand.schedule.clock.zone.key).SerializeToString()
    return rest + embed(v1.ExportPlanResponse, "evaluation", write_result(manifest.evaluation()))
