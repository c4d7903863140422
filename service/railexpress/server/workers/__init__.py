"""The server's pools of worker processes."""
