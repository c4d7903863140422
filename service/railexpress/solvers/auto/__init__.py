"""The default algorithm. Its entry is `solve_auto`.

Column generation under an augmented Lagrangian gives a fractional plan, prices and a Lagrangian bound. A
diving heuristic rounds that plan, simulated annealing improves it, and a descent polishes it. An iteration
is a round of pricing, or an epoch of annealing (on a small problem, a whole cooling in each thread). Only a
time limit makes the search depend on the clock.
"""
