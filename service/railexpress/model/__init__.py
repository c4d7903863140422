"""The problem and its rules. Nothing here knows about solvers, files or the wire."""
