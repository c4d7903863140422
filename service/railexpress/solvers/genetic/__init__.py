"""The paper's adaptive genetic algorithm and its classical baseline. The entry is `solve_genetic`.

A gene is an item, its alternatives are its columns, and an iteration is a generation.
"""
