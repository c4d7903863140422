"""The table of the methods that a server offers. A new method is its handler and one row here."""

import math
from typing import TYPE_CHECKING, Any

from grpc_health.v1 import health_pb2
from grpc_reflection.v1alpha import reflection_pb2

from railexpress.common.limits import MAX_SNAPSHOT_MIB
from railexpress.server.auth.rights import Right, Rights
from railexpress.server.planner.service import PlannerService
from railexpress.server.transport.admission import Pool
from railexpress.server.transport.call import Handler, Method
from railexpress.server.transport.standard import HealthService, reflection_handler
from railexpress_client.v1 import bookings_pb2, planner_pb2

if TYPE_CHECKING:
    from railexpress.server.bookings.service import BookingService

PLANNER = planner_pb2.DESCRIPTOR.services_by_name["Planner"]
BOOKINGS = bookings_pb2.DESCRIPTOR.services_by_name["Bookings"]
_HEALTH = health_pb2.DESCRIPTOR.services_by_name["Health"]
_REFLECTION = reflection_pb2.DESCRIPTOR.services_by_name["ServerReflection"]

_PLAN, _BOOK, _OPERATE = Rights([Right.PLAN]), Rights([Right.BOOK]), Rights([Right.OPERATE])
_SCAN = Rights([Right.SCAN])
_LARGE = math.inf
"""Only --max-request-mib limits it."""
_SMALL = 4
"""In MiB. The server's own process parses these requests, and nothing else runs meanwhile."""
_FEED = MAX_SNAPSHOT_MIB


def method_table(
    planner: PlannerService, health: HealthService, bookings: "BookingService | None"
) -> list[Method]:
    """Each row has a method's name, rights, pool, size and handler, which `Method` describes."""
    table = _methods(
        PLANNER,
        ("BuildNetwork", _PLAN, Pool.SHORT_JOBS, _LARGE, planner.build_network),
        ("Solve", _PLAN, Pool.SOLVES, _LARGE, planner.unary("planner_calls:solve")),
        ("SolveStream", _PLAN, Pool.SOLVES, _LARGE, planner.solve_stream),
        ("EvaluatePlan", _PLAN, Pool.SHORT_JOBS, _LARGE, planner.unary("planner_calls:evaluate_plan")),
        ("ListItineraries", _PLAN, Pool.SHORT_JOBS, _LARGE, planner.unary("planner_calls:list_itineraries")),
    )
    if bookings:
        table += _booking_methods(bookings)
    table += _methods(
        _HEALTH,
        ("Check", Rights(), Pool.HEALTH_CHECKS, _LARGE, health.check),
        ("Watch", Rights(), Pool.HEALTH_WATCHES, _LARGE, health.watch),
    )
    reflect = reflection_handler({method.service for method in table})
    return table + _methods(
        _REFLECTION, ("ServerReflectionInfo", Rights(Right), Pool.REFLECTION, _LARGE, reflect)
    )


def _booking_methods(bookings: "BookingService") -> list[Method]:
    # They import SQLAlchemy, which is slow, and which a server without a database does not need.
    from railexpress.server.bookings.handlers import (
        clock,
        disruptions,
        events,
        exports,
        lists,
        orders,
        policy,
        publishing,
        reads,
        replans,
        retention,
    )

    unary = bookings.unary
    return _methods(
        BOOKINGS,
        ("Quote", _BOOK, Pool.READS, _SMALL, unary(orders.quote)),
        ("Book", _BOOK, Pool.WRITES, _SMALL, unary(orders.book)),
        ("Confirm", _BOOK, Pool.WRITES, _SMALL, unary(orders.confirm)),
        ("Amend", _BOOK, Pool.WRITES, _SMALL, unary(orders.amend)),
        ("Cancel", _BOOK, Pool.WRITES, _SMALL, unary(orders.cancel)),
        ("GetBooking", _BOOK | _OPERATE, Pool.READS, _SMALL, unary(reads.get_booking)),
        ("ListBookings", _BOOK | _OPERATE, Pool.READS, _SMALL, unary(reads.list_bookings)),
        ("GetRisks", _BOOK | _OPERATE, Pool.READS, _SMALL, unary(lists.get_risks)),
        ("GetStationList", _OPERATE | _SCAN, Pool.READS, _SMALL, unary(lists.get_station_list)),
        ("ListChanges", _BOOK | _OPERATE, Pool.READS, _SMALL, unary(reads.list_changes)),
        ("WatchChanges", _BOOK | _OPERATE, Pool.WATCHES, _SMALL, bookings.watch_changes),
        ("GetLedger", _BOOK | _OPERATE, Pool.UNPACED, _SMALL, unary(reads.get_ledger)),
        ("GetCatalog", _BOOK | _OPERATE, Pool.READS, _SMALL, unary(reads.get_catalog)),
        ("GetStatement", _BOOK | _OPERATE, Pool.READS, _SMALL, unary(reads.get_statement)),
        ("GetCaller", Rights(Right), Pool.UNPACED, _SMALL, unary(reads.get_caller)),
        ("RecordEvent", _OPERATE | _SCAN, Pool.UNPACED, _SMALL, unary(events.record_event)),
        ("PublishTimetable", _OPERATE, Pool.UNPACED, _LARGE, unary(publishing.publish_timetable)),
        ("Replan", _OPERATE, Pool.UNPACED, _LARGE, unary(replans.replan)),
        ("ReportDisruption", _OPERATE, Pool.UNPACED, _SMALL, unary(disruptions.report_disruption)),
        (
            "ReportStationDisruption",
            _OPERATE,
            Pool.UNPACED,
            _SMALL,
            unary(disruptions.report_station_disruption),
        ),
        ("ApplyTripUpdates", _OPERATE, Pool.UNPACED, _FEED, unary(bookings.realtime.apply_trip_updates)),
        ("ExportPlan", _OPERATE, Pool.UNPACED, _SMALL, unary(exports.export_plan)),
        ("SetPolicy", _OPERATE, Pool.UNPACED, _SMALL, unary(policy.set_policy)),
        ("SetClock", _OPERATE, Pool.UNPACED, _SMALL, unary(clock.set_clock)),
        ("ListLedgers", _OPERATE, Pool.UNPACED, _SMALL, unary(retention.list_ledgers)),
        ("DeleteLedger", _OPERATE, Pool.UNPACED, _SMALL, unary(retention.delete_ledger)),
        ("PurgeLedger", _OPERATE, Pool.UNPACED, _SMALL, unary(retention.purge_ledger)),
    )


def _methods(service: Any, *rows: tuple[str, Rights, Pool, float, Handler]) -> list[Method]:
    return [Method(service.full_name, row[0], service.methods_by_name[row[0]], *row[1:]) for row in rows]
