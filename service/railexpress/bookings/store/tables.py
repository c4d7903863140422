"""The database's tables as they are now. Any change here needs a migration, and a test checks that."""

from sqlalchemy import BigInteger, Boolean, Column, Double, Index, LargeBinary, MetaData, Table, Text, false

metadata = MetaData()

networks = Table(
    "networks",
    metadata,
    Column("id", Text, primary_key=True),
    Column("used", BigInteger, nullable=False),
    Column("source", LargeBinary, nullable=False),
    Column("published", Boolean, nullable=False, server_default=false()),
)

# A ledger's head row. Every write locks it, and it numbers the log: a sequence would commit out of order.
ledgers = Table(
    "ledgers",
    metadata,
    Column("name", Text, primary_key=True),
    Column("position", BigInteger, nullable=False),
    Column("still_clock", BigInteger),
    Column("epoch", BigInteger, nullable=False, server_default="0"),
)

# The log's identity: each stretch of it that one writer has made, from its first position on. See `log.py`.
epochs = Table(
    "epochs",
    metadata,
    Column("ledger", Text, primary_key=True),
    Column("position", BigInteger, primary_key=True),
    Column("epoch", BigInteger, nullable=False),
)

# A ledger's service record, its bid prices and its policy, each with the position at which it was written.
documents = Table(
    "documents",
    metadata,
    Column("ledger", Text, primary_key=True),
    Column("kind", Text, primary_key=True),
    Column("position", BigInteger, nullable=False),
    Column("body", Text, nullable=False),
)

# `body` is the booking. The other columns beside the key repeat what queries select by. `ready`
# and `lateness` are NULL in a row that has not changed since before schema 7.
bookings = Table(
    "bookings",
    metadata,
    Column("ledger", Text, primary_key=True),
    Column("reference", Text, primary_key=True),
    Column("customer", Text, primary_key=True),
    Column("position", BigInteger, nullable=False),
    Column("cancelled", Boolean, nullable=False),
    Column("loaded_after", BigInteger),
    Column("delivered_from", BigInteger),
    Column("ends", BigInteger, nullable=False),
    Column("body", Text, nullable=False),
    Column("expires", BigInteger),
    Column("lost", Boolean, nullable=False, server_default=false()),
    Column("ready", BigInteger),
    Column("lateness", BigInteger),
    Index("bookings_in_order", "ledger", "position", unique=True),
    Index("bookings_of_customer", "ledger", "customer", "position"),
    Index("bookings_by_end", "ledger", "customer", "ends", "position", "expires"),
)

# The log: each booking as it was after each change.
changes = Table(
    "changes",
    metadata,
    Column("ledger", Text, primary_key=True),
    Column("position", BigInteger, primary_key=True),
    Column("customer", Text, nullable=False),
    Column("body", Text, nullable=False),
    Column("reference", Text),
    Index("changes_of_customer", "ledger", "customer", "position"),
    Index("changes_of_booking", "ledger", "reference", "customer", "position"),
)

# The gaps in the log. At `position`, a purge deleted entries of this customer, of which the last was `reach`.
purges = Table(
    "purges",
    metadata,
    Column("ledger", Text, primary_key=True),
    Column("customer", Text, primary_key=True),
    Column("position", BigInteger, primary_key=True),
    Column("reach", BigInteger, nullable=False),
)

# A ledger's last Replan request, and the lease of the replica that is repeating it. See `kept_replans.py`.
replans = Table(
    "replans",
    metadata,
    Column("ledger", Text, primary_key=True),
    Column("revision", BigInteger, nullable=False),
    Column("ended", BigInteger, nullable=False),
    Column("lease", BigInteger, nullable=False),
    Column("leased_until", Double, nullable=False),
    Column("request", LargeBinary, nullable=False),
)

# The first answer to each idempotency key. The operator's keys have an empty customer. `created` is by the
# ledger's clock, and for a key from before schema 4 it is the time of the upgrade.
answers = Table(
    "answers",
    metadata,
    Column("ledger", Text, primary_key=True),
    Column("customer", Text, primary_key=True),
    Column("key", Text, primary_key=True),
    Column("digest", LargeBinary, nullable=False),
    Column("answer", LargeBinary, nullable=False),
    Column("created", BigInteger, nullable=False),
)
