"""The service. Its own process keeps the ledgers, and worker processes do all that grows with a case."""

from railexpress.server.lifecycle import Server, serve
from railexpress.server.settings import Settings

__all__ = ["Server", "Settings", "serve"]
