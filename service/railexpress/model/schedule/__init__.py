"""The runs of a horizon, with their calls and resources."""
