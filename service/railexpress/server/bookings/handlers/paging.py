"""The size and the start of a page, for the calls that answer in pages."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from railexpress.bookings.domain.errors import StaleCursorError
from railexpress.server.status import StatusError

_DEFAULT_PAGE, _LARGEST_PAGE = 100, 1_000
_Start = TypeVar("_Start")


def page_size(request: Any) -> int:
    if request.page_size < 0:
        raise StatusError.of_field("page_size", "is negative")
    size: int = min(request.page_size or _DEFAULT_PAGE, _LARGEST_PAGE)
    return size


@contextmanager
def paged(request: Any, field: str, parse: Callable[[str], _Start]) -> Iterator[tuple[_Start, int]]:
    """Where to go on from, and how many to list."""
    size = page_size(request)
    try:
        yield parse(getattr(request, field)), size
    except StaleCursorError as error:
        raise StatusError.of_field(field, str(error)) from None
