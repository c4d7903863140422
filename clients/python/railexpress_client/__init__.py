"""A typed client for the railexpress service. The messages are in `railexpress_client.v1`.

Only the names below are public.
"""

from railexpress_client import v1
from railexpress_client.changes import ChangeStream
from railexpress_client.client import Client
from railexpress_client.errors import CallError
from railexpress_client.stream import SolveStream
from railexpress_client.tls import Tls

__all__ = ["CallError", "ChangeStream", "Client", "SolveStream", "Tls", "v1"]
