"""What each solver is given on each case."""

from typing import NamedTuple

GENETIC = ("adaptive-ga", "classic-ga")
PEERS = ("highs", "scip", "cp-sat")
SOLVERS = ("auto", *GENETIC, *PEERS)
SEEDS = 3
"""For auto, and for any other run of a second at most. The rest have one."""
TRIAL_SECONDS = 10


class CaseSetting(NamedTuple):
    """`reference_bound` is proven over all itineraries, and every gap is measured to it.

    `widths` holds how many candidates a shipment gets, for each of PEERS: the best of `trial_widths` in the
    published trial. A new trial overrides them.
    """

    reference_bound: float
    auto_seconds: float
    genetic_seconds: tuple[float, ...]
    peer_seconds: tuple[float, ...]
    widths: tuple[int, int, int]
    trial_widths: tuple[int, ...]


CASES = {
    "paper": CaseSetting(212_463, 1, (1, 20), (1, 60), (50, 10, 10), (3, 10, 50)),
    "harbin-dalian": CaseSetting(1_769_322, 5, (20,), (60,), (2, 2, 12), (2, 5, 12)),
    "beijing-shanghai": CaseSetting(6_301_591, 10, (30,), (60,), (2, 5, 2), (2, 5)),
    "china": CaseSetting(68_300_027, 60, (60,), (60,), (3, 3, 3), (1, 3)),
}
