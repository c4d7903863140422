"""The tuning of `auto`, stage by stage. A time share is of what is left when its stage begins."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ColumnGenerationParams:
    """The distance is the gap between the fractional plan and the bound."""

    time_share: float = 0.35
    far_time_share: float = 0.5
    far: float = 0.015
    """Above this distance, better prices gain more than annealing would."""
    rough: float = 0.05
    thorough_every: int = 4
    """While rough, few rounds pay for the hardest items, which can take half of a round's time."""
    most_rounds: int = 100
    converged: float = 0.003
    """It ends when the bound is this near the fractional plan, as a share of its gap to the rounded one."""
    usual_rounds: int = 36
    """After these the last digits come slowly, so that share doubles every four rounds."""
    rho_a_round: float = 0.05
    most_rho: float = 0.04
    rho_by_price: float = 0.5
    """Added to rho in proportion to a resource's price, so that high prices move as fast as low ones."""
    routes: int = 2
    """The most that a round adds for one item."""
    least_labels: float = 2e7
    """A case whose scans set more labels than this is priced in `parts`."""
    parts: int = 4
    proof_lag: float = 16
    """All parts are priced together, for a proof, once that would cut the distance by this factor."""
    repricings: int = 2
    sweeps: int = 3
    width: int = 4
    margin: float = 0.015
    """Of the mean profit of a kg."""


@dataclass(frozen=True)
class ShortlistParams:
    """The columns for the dive and the annealing."""

    time_share: float = 0.2
    most_columns: int = 1_800_000
    columns_a_second: int = 120_000
    least_width: int = 7
    most_width: int = 200
    search_share: float = 0.2
    margin: float = 0.1
    """Of the mean profit of a kg."""


@dataclass(frozen=True)
class DiveParams:
    time_share: float = 0.6
    steps: int = 64
    rho: float = 0.4


@dataclass(frozen=True)
class MessageParams:
    """Costs are in bits."""

    power: float = 0.7
    """Below 1, it discounts the messages, which count twice what neighbouring sections have in common."""
    damping: float = 0.8
    most_step: float = 4
    most_cost: float = 25
    certainty: float = 0.999
    """A lot that is this sure of using a resource, or of not using it, counts as settled there."""
    exact_below: float = 3
    """The variance of the number of lots on a resource, above which its load is taken to be normal."""
    round_up: float = 0.7
    """Added to a weight in grid steps before it is rounded down. Above a half, it errs towards fitting."""


@dataclass(frozen=True)
class BeliefParams:
    """Amounts of money are in units of the mean price of a mean lot on a scarce resource."""

    time_share: float = 0.6
    most_distance: float = 0.05
    """Between the fractional plan and the bound. With rougher prices the dive does better, as it reprices."""
    most_occupants: float = 40
    most_scarce: float = 6
    """It pays up to these means of the lots on a scarce resource, and the scarce resources on a route."""
    steps: int = 150
    warm_up: float = 0.1
    pacing: float = 1.5
    hot: float = 0.12
    cold: float = 0.04
    most_regret: float = 0.2
    push: float = 8
    push_power: float = 2.3
    last_push: float = 12
    weight_power: float = 1
    most_push: float = 16
    dead: float = 36
    messages: MessageParams = MessageParams()


@dataclass(frozen=True)
class MoveParams:
    """Amounts of money are in units of the annealing's scale."""

    chain_share: float = 0.5
    """Of the tries on an item, the ejection chains. The others insert and eject."""
    fill_share: float = 0.5
    """Of all tries, those that insert a candidate on a resource with slack."""
    fill_draws: int = 5
    light_share: float = 0.5
    """Items heavier than this share of all are tried less often, in proportion."""
    reach: float = 0.7
    """How much worse a column may score and still be tried."""
    candidate_regret: float = 0.4
    """The most regret that a candidate may have."""
    blocked: int = 4
    """The most full resources on a column that is inserted."""
    ejections: int = 3
    ejection_draws: int = 3
    chain_depth: int = 10
    link_span: int = 60
    """The most columns that one link of a chain looks at."""
    chain_loss: float = 8.0
    """A chain ends once its links have lost this many times the temperature."""
    least_slack: float = 0.3
    """The least price of free room that is refilled."""
    refills: int = 6
    refill_span: int = 40
    """The most candidates that a refill looks at."""
    refill_yield: float = 1.0
    """The share of the free room's price that refills are expected to win back."""
    credit: float = 0.7
    """The share of its price that free room is credited with when the cooling starts. It ends at 0."""
    hot: float = 0.2
    cold: float = 0.02


@dataclass(frozen=True)
class AnnealingParams:
    """The fewer tries an item gets, the more they go to the cheap moves of light items."""

    first_tries: float = 100
    most_tries: float = 6400
    """For each item, in one cooling."""
    stall: float = 3e-4
    """A cooling that gains less than this share of the bound has gained nothing."""
    epochs: int = 12
    epochs_a_shortlist: int = 3
    set_ups_an_epoch: float = 3
    price_noise: float = 0.05
    most_subproblem_items: int = 60_000
    """A subproblem is set up in one step, which must be short enough for a stop to be noticed."""
    small_items: int = 600
    large_items: int = 20_000
    small: MoveParams = MoveParams(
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
    medium: MoveParams = MoveParams()
    large: MoveParams = MoveParams(
        chain_share=0.3,
        fill_share=0.1,
        fill_draws=3,
        light_share=0.7,
        reach=2,
        candidate_regret=0.3,
        blocked=6,
        ejections=5,
        ejection_draws=4,
        chain_loss=3,
        refills=3,
        refill_yield=0.7,
        credit=0.4,
        hot=0.15,
    )


@dataclass(frozen=True)
class AutoParams:
    column_generation: ColumnGenerationParams = ColumnGenerationParams()
    shortlist: ShortlistParams = ShortlistParams()
    dive: DiveParams = DiveParams()
    beliefs: BeliefParams = BeliefParams()
    annealing: AnnealingParams = AnnealingParams()
    most_ranked_for_highs: int = 200
    highs_seconds: float = 5.0
    polish_passes: int = 4
    """Time for this many is reserved."""
    grace_seconds: float = 0.05
    grace_share: float = 0.03
    """A solve may overrun its limit by the greater of these, to finish polishing."""
    finishing: float = 0.4
    """Rating the last plan and listing its routes takes about this share of the time of setting up."""


AUTO_PARAMS = AutoParams()
