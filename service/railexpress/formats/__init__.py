"""Files in and out: case folders, tables, plans and GTFS feeds."""
