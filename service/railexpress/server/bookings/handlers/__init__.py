"""The handlers of Bookings. Each reads its request, asks the ledger, and makes the answer."""
