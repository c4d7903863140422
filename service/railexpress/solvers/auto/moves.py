"""What the annealing's moves try, for problems of three sizes.

The fewer tries an item gets, the more they go to the cheap moves of light items.
"""

from dataclasses import asdict, dataclass, replace

SMALL_ITEMS = 600
"""Below this many items a problem is not cut into parts."""
LARGE_ITEMS = 20_000


@dataclass(frozen=True, kw_only=True)
class Moves:
    """Amounts of money are in units of the annealing's scale."""

    chain_share: float = 0.5
    """The share of the tries on an item that are chains, not kicks."""
    fill_share: float = 0.5
    """The share of all tries that kick a suitor onto a resource with wasted room."""
    fill_draws: int = 5
    light_share: float = 0.5
    """Items heavier than this share of all are tried less often, in proportion."""
    reach: float = 0.7
    """How much worse an option may score and still be tried."""
    candidate_regret: float = 0.4
    """How far below its item's best an option may be, at the prices, to count as a suitor."""
    blocked: int = 4
    """The most full resources on an option that a kick takes on."""
    ejections: int = 3
    ejection_draws: int = 3
    chain_depth: int = 10
    hop_span: int = 60
    """The most options that one link of a chain looks at."""
    chain_loss: float = 8.0
    """A chain ends once its links have lost this many times the temperature."""
    least_slack: float = 0.3
    """The least worth of free room that a pull tries to fill."""
    refills: int = 6
    refill_span: int = 40
    """The most suitors that a pull looks at."""
    refill_hope: float = 1.0
    """The share of the free room's worth that pulls are expected to win back."""
    hedge: float = 0.7
    """The share of its price that free room is credited with when the cooling starts. It ends at 0."""
    hot: float = 0.2
    cold: float = 0.02

    def for_kernel(self, scale: float, temperature: float, light_g: float) -> dict[str, float]:
        money = {
            "reach": self.reach * scale,
            "least_slack": self.least_slack * scale,
            "loss": self.chain_loss * temperature,
        }
        return {**asdict(self), **money, "light_g": light_g}


def moves_for(items: int) -> Moves:
    if items < SMALL_ITEMS:
        return Moves(
            chain_share=0.3,
            light_share=1,
            reach=3,
            candidate_regret=3,
            blocked=100,
            ejections=20,
            refills=12,
            hot=0.3,
            cold=0.03,
        )
    if items < LARGE_ITEMS:
        return Moves()
    large = Moves(
        chain_share=0.3, fill_share=0.1, fill_draws=3, light_share=0.7, reach=2, candidate_regret=0.3
    )
    return replace(
        large,
        blocked=6,
        ejections=5,
        ejection_draws=4,
        chain_loss=3,
        refills=3,
        refill_hope=0.7,
        hedge=0.5,
        hot=0.25,
    )
