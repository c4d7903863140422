"""Marks the networks that ledgers have, which only operators may plan on."""

import json

import sqlalchemy as sa
from alembic import op

revision = "2"
down_revision = "1"


def upgrade() -> None:
    op.add_column("networks", sa.Column("published", sa.Boolean, nullable=False, server_default=sa.false()))
    connection = op.get_bind()
    mark = sa.text("UPDATE networks SET published = TRUE WHERE id = :id")
    for body in connection.scalars(sa.text("SELECT body FROM documents WHERE kind = 'record'")).all():
        for publication in json.loads(body)["publications"]:
            connection.execute(mark, {"id": publication[0]})
