"""A typed client for the railexpress service. The messages are in `railexpress_client.v1`."""

from railexpress_client import v1
from railexpress_client.client import Client
from railexpress_client.errors import CallError
from railexpress_client.stream import SolveStream

__all__ = ["CallError", "Client", "SolveStream", "v1"]
