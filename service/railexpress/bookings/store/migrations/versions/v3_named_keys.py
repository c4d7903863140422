"""Records are written with named keys, which earlier releases cannot read. Older rows stay as they are."""

revision = "3"
down_revision = "2"


def upgrade() -> None:
    """Only the version changes."""
