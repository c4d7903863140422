"""Seeded random calls on two replicas over several days, against `support.references.plain_ledger`.

Each step makes one call, and tells the model what that must have done. The model then follows the
itineraries in the ledger's log, and everything that the ledger shows is compared with it.
"""
