"""The rights that a token can have."""

from enum import StrEnum


class Right(StrEnum):
    PLAN = "plan"
    BOOK = "book"
    OPERATE = "operate"
    SCAN = "scan"


Rights = frozenset[Right]
