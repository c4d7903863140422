"""The benchmarks of the genetic algorithms."""
