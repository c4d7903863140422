"""What operators read of a ledger, as messages."""
