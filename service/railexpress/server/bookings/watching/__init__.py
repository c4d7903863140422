"""WatchChanges: the streams, and the poll that wakes them."""
