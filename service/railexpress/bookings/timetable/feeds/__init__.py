"""What GTFS-Realtime feeds say of the runs, in the numbers of a timetable."""
