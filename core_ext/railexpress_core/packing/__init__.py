"""Chooses among columns, within the capacities."""
