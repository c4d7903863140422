"""How to solve."""

from dataclasses import dataclass, field
from enum import StrEnum


class Algorithm(StrEnum):
    AUTO = "auto"
    ADAPTIVE_GA = "adaptive-ga"
    CLASSIC_GA = "classic-ga"
    EXACT = "exact"


@dataclass(frozen=True, kw_only=True)
class GeneticOptions:
    """The parameters of the two genetic algorithms. The defaults are the paper's.

    `k1` and `k3` set the adaptive crossover rate, `k2` and `k4` the adaptive mutation rate; the classical
    algorithm uses `crossover_rate` and `mutation_rate`. `max_alternatives` caps the itineraries of a gene.
    """

    population: int = 100
    k1: float = 0.7
    k2: float = 0.2
    k3: float = 0.75
    k4: float = 0.2
    crossover_rate: float = 0.75
    mutation_rate: float = 0.2
    max_alternatives: int = 50


@dataclass(frozen=True, kw_only=True)
class SolveOptions:
    """The algorithm and what stops it. With no limit, it stops by itself.

    `gap` ends the search once the proven gap is at most this fraction. `threads` defaults to every core.
    `change_cost` is weighed against each shipment that the start plan carries and the new plan treats
    otherwise. `skip_invalid` plans the valid shipments and lists the rest.
    """

    algorithm: Algorithm = Algorithm.AUTO
    time_limit_s: float | None = None
    iterations: int | None = None
    gap: float | None = None
    seed: int = 0
    threads: int | None = None
    change_cost: float = 0.0
    skip_invalid: bool = False
    genetic: GeneticOptions = field(default_factory=GeneticOptions)
