"""How a call is admitted, dispatched and given its status."""
