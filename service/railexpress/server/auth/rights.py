"""The rights that a token can have, and which of them each call needs."""

from enum import StrEnum


class Right(StrEnum):
    PLAN = "plan"
    BOOK = "book"
    OPERATE = "operate"


Rights = frozenset[Right]


def _any_of(*rights: Right, methods: str) -> dict[str, Rights]:
    return dict.fromkeys(methods.split(), frozenset(rights))


NEEDED: dict[str, Rights] = {
    **_any_of(methods="Check Watch"),
    **_any_of(*Right, methods="ServerReflectionInfo"),
    **_any_of(Right.PLAN, methods="BuildNetwork Solve SolveStream EvaluatePlan ListItineraries"),
    **_any_of(Right.BOOK, methods="Quote Book Amend Cancel"),
    **_any_of(Right.BOOK, Right.OPERATE, methods="GetBooking ListBookings ListChanges GetLedger"),
    **_any_of(
        Right.OPERATE, methods="RecordEvent PublishTimetable Replan ReportDisruption ExportPlan SetClock"
    ),
}
"""Any one of a method's rights will do. With none it is open, and if it is missing it cannot be served."""
