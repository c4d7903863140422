"""What runs in the worker processes: all the work that grows with a case or a ledger."""
