"""An address at which nothing listens."""

import socket
from contextlib import contextmanager


@contextmanager
def dead_address():
    """The port is held meanwhile, so that no other test's server takes it."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{held.getsockname()[1]}"
