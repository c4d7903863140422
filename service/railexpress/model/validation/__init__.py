"""The checks on rules, options and the tables of a network."""
