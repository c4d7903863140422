"""What a ledger raises, besides InvalidInputError. Each message is fit for the caller to read."""


class LedgerError(Exception):
    """The call cannot be done."""


class NotFoundError(LedgerError):
    """There is no such ledger, booking or network."""


class WrongStateError(LedgerError):
    """The state of the booking or of the ledger does not allow it."""


class KeyReusedError(LedgerError):
    """An idempotency key came with other content than the first time."""


class StaleCursorError(LedgerError):
    """A cursor or a page token names no entry of this log. The message goes after the field's name."""


class UnavailableError(LedgerError):
    """The database is away, busy or full. A write may or may not have been made."""


class UnusableDatabaseError(UnavailableError):
    """The database cannot hold a ledger, and waiting will not mend that."""


class NewerSchemaError(UnusableDatabaseError):
    """A later version of railexpress has changed the database's tables."""
