"""Runs auto, the genetic algorithms and three MIP solvers side by side: python -m benchmarks.compare CASES"""
