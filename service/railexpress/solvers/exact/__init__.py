"""The exact algorithm: `auto`, then HiGHS on the columns that reduced-cost fixing leaves.

Its entries are `solve_exact`, and `write_mps` for the model alone.
"""
