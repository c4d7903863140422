"""Applying the trip updates of a GTFS-Realtime feed to a ledger. `applying` is the entry."""
