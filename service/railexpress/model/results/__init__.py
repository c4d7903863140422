"""What the planner answers."""
