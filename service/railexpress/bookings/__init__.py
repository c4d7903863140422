"""The ledger of bookings: its rules, its copy in memory, and its tables."""
