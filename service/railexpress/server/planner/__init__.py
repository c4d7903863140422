"""The Planner service, in the server's own process."""
