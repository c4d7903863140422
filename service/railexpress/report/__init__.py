"""Pages that show a plan, alternative itineraries or a study. Each is one HTML file that works offline."""
