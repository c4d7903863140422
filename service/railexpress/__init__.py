"""The open planner for express freight on passenger trains."""
