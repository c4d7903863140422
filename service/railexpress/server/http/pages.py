"""What the HTTP listener serves besides calls."""

from collections.abc import Sequence

from starlette.routing import BaseRoute

from railexpress.server.http.desk import desk_routes
from railexpress.server.http.openapi import openapi_route
from railexpress.server.settings import Settings
from railexpress.server.transport.call import Method


def pages(settings: Settings, methods: Sequence[Method]) -> list[BaseRoute]:
    """Each route is open to anyone who passes the origin policy, and sets its own headers."""
    has_tokens = bool(settings.tokens)
    desk = desk_routes(needs_token=has_tokens) if settings.database else []
    return [openapi_route(methods, has_tokens=has_tokens), *desk]
