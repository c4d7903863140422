"""What a dispatcher and a station read from a ledger: selections of bookings, risks, work and delays."""
