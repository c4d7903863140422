"""What all algorithms share while they run: the incumbent, the bounds and the time budget."""
