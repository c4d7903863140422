"""The records of a ledger. They name things, and hold no index into a schedule."""
