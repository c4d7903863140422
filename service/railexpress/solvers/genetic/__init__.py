"""The paper's genetic algorithms."""
