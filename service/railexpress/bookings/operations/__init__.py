"""The changes that can be made to a ledger, each within one transaction."""
