"""The checks on options, and on the rules, trains and tables of a network."""
