"""The Bookings service, in the server's own process."""
