"""The dispatcher's desk: one page that uses only the public API."""
