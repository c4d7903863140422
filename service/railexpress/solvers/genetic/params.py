"""The tuning that `GeneticOptions` does not expose."""

from dataclasses import dataclass


@dataclass(frozen=True)
class GeneticParams:
    most_alternatives: int = 2_500_000
    """Of all genes together, though each gets one. Laying out more would delay a stop too long."""
    fewest_alternatives: int = 4
    """A gene with fewer disjoint routes is made up to this number with routes that share a train."""
    candidates_per_alternative: int = 2
    """How many routes each of the two searches lists for each alternative that a gene may have."""
    search_aim: float = 0.4
    search_cutoff: float = 0.7
    """The shares of a time limit that the search for alternatives aims to take, and may take."""
    most_alleles: int = 2**28
    """In one generation, at two bytes each. Two generations are alive at a time."""
    generations: int = 100
    """The paper's number, for a solve with no limit on iterations or time."""
    truncation_sigmas: float = 0.5
    """The roulette wheel counts fitness from this many standard deviations below the mean."""
    mutation_trials: int = 50
    """The most genes of one child that are exposed to the mutation rate."""


GENETIC_PARAMS = GeneticParams()
