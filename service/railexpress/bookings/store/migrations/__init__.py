"""Alembic's scripts. Revisions are numbered 1, 2, ..., and the last is the schema version."""
