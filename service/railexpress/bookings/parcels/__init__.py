"""Following freight: the events that staff record, undoing them, and the history that they make."""
