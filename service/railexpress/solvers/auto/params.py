"""The tuning of `auto`, stage by stage. A time share is of what is left when its stage begins."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ColumnGenerationParams:
    """The distance is the gap between the fractional plan and the bound."""

    time_share: float = 0.35
    far_time_share: float = 0.55
    far: float = 0.015
    """Above this distance, better prices gain more than annealing would."""
    rough: float = 0.05
    thorough_every: int = 4
    """While rough, few rounds pay for the hardest items, which can take half of a round's time."""
    most_rounds: int = 100
    converged: float = 0.003
    """It ends when the bound is this near the fractional plan, as a share of its gap to the rounded one."""
    many_items: int = 20_000
    """With more, a round costs more, so that share grows in proportion, up to fivefold."""
    gap_share: float = 0.12
    """It also ends at this share of the gap that the options ask for."""
    usual_rounds: int = 36
    """After these the last digits come slowly, so that share doubles every four rounds."""
    rho: float = 0.03
    rho_by_price: float = 0.4
    """Added to rho in proportion to a resource's price, so that high prices move as fast as low ones."""
    routes: int = 3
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

    most_columns: int = 1_800_000
    columns_a_second: int = 120_000
    least_width: int = 7
    most_width: int = 200
    search_share: float = 0.2
    """Of the width, what each item searches for itself."""
    margin: float = 0.1
    """Of the mean profit of a kg."""


@dataclass(frozen=True)
class DiveParams:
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

    most_distance: float = 0.05
    """Between the fractional plan and the bound. With rougher prices the dive does better, as it reprices."""
    most_occupants: float = 40
    most_scarce: float = 6
    """It pays up to these means of the pieces on a scarce resource, and the scarce resources on a route."""
    steps: int = 150
    warm_up: float = 0.1
    pacing: float = 1.5
    hot: float = 0.16
    cold: float = 0.035
    most_regret: float = 0.3
    push: float = 6
    push_power: float = 2.3
    last_push: float = 12
    weight_power: float = 1
    most_push: float = 16
    dead: float = 36
    messages: MessageParams = MessageParams()


@dataclass(frozen=True)
class ExactMoveParams:
    items: int = 4
    """It opens resources until it has freed so many of their occupants."""
    occupants: int = 10
    """The most that it frees on one resource."""
    newcomers: int = 6
    """The most candidates that it adds."""
    choices: int = 8
    width: int = 200
    regret: float = 1
    """The most regret of a column whose resources it opens, in units of the annealing's scale."""
    noise: float = 0.15
    """In the scores, as a share of the temperature."""


@dataclass(frozen=True)
class MoveParams:
    """Amounts of money are in units of the annealing's scale."""

    exact_share: float = 0
    """The time for exact moves, as a multiple of that for the others."""
    exact: ExactMoveParams = ExactMoveParams()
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
    fragment_cost: float = 0
    """The share of its price that a small amount of free room loses again. It also ends at 0."""
    fragment: float = 4
    """What amount is small, as a multiple of the mean free room on a scarce resource."""
    fade: float = 3
    """The power of the cooling's progress with which these two fall."""
    mobile_regret: float = 0.5
    least_mobility: float = 1
    """An item whose other choices all lose much more than that is tried less, down to this share."""
    hot: float = 0.2
    cold: float = 0.02


@dataclass(frozen=True)
class AnnealingParams:
    """The fewer tries an item gets, the more they go to the cheap moves of light items."""

    first_tries: float = 100
    most_tries: float = 6400
    """For each item, in one cooling."""
    most_tries_lacking_rank: float = 400
    """With no limit, it stops here if required freight is left out. Such plans go on gaining a little."""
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
    tight_room: float = 0.03
    """The resources are tightly packed if their mean free room is below this share of a lot's mean weight."""
    tight: MoveParams = MoveParams(
        exact_share=5,
        chain_share=0.05,
        fill_share=0.4,
        light_share=1,
        reach=6,
        candidate_regret=3,
        blocked=100,
        ejections=20,
        ejection_draws=4,
        link_span=12,
        least_slack=0.2,
        refills=8,
        credit=0.98,
        fragment_cost=1.1,
        fade=3.8,
        hot=0.7,
        cold=0.05,
    )
    medium: MoveParams = MoveParams(
        exact_share=0.25,
        exact=ExactMoveParams(items=5, newcomers=4, width=300, regret=2, noise=0.5),
        chain_share=0.8,
        fill_share=0.75,
        fill_draws=3,
        light_share=0.85,
        reach=30,
        candidate_regret=7,
        blocked=6,
        ejections=5,
        ejection_draws=4,
        chain_depth=12,
        link_span=14,
        chain_loss=30,
        least_slack=0.03,
        refills=4,
        refill_yield=1.3,
        credit=0.9,
        fragment_cost=0.35,
        fragment=3,
        fade=3.8,
        hot=1.8,
        cold=0.16,
    )
    repair: MoveParams = MoveParams(
        exact_share=1,
        exact=ExactMoveParams(items=6, newcomers=10, regret=3),
        candidate_regret=1.5,
        chain_share=0.3,
        fill_share=0.1,
        light_share=1,
        reach=2,
        blocked=12,
        ejections=6,
        credit=0.5,
        least_mobility=0.01,
    )
    large: MoveParams = MoveParams(
        exact_share=1.5,
        exact=ExactMoveParams(items=12, occupants=20, newcomers=12, width=600, regret=3, noise=0.3),
        least_slack=0.1,
        link_span=20,
        fragment_cost=0.15,
        fade=1.5,
        least_mobility=0.1,
        chain_share=0.3,
        fill_share=0.1,
        fill_draws=3,
        light_share=0.7,
        reach=2,
        candidate_regret=1,
        blocked=6,
        ejections=5,
        ejection_draws=4,
        chain_loss=3,
        refills=3,
        refill_yield=0.7,
        credit=0.35,
        hot=0.1,
    )


@dataclass(frozen=True)
class ProgrammeParams:
    """A width is the most states that a stage keeps."""

    time_share: float = 0.95
    most_open_resources: int = 128
    first_width: int = 200
    growth: int = 6
    most_width: int = 7200
    most_timed_width: int = 1_000_000
    most_bytes: int = 100_000_000
    least_share: float = 0.1
    """Of the gap. It goes on while each width closes so much."""


@dataclass(frozen=True)
class KnapsackParams:
    time_share: float = 0.1
    most_work: float = 1e9
    """In cells of the tables, which take about half a nanosecond each."""
    most_cells: int = 4096
    """In one row of a table."""
    most_table: int = 10_000_000
    patience: int = 50
    shrink: float = 0.6
    least_step: float = 0.003
    novelty: float = 0.1
    """The share of the latest subgradient in the direction of a step."""


@dataclass(frozen=True)
class AutoParams:
    column_generation: ColumnGenerationParams = ColumnGenerationParams()
    shortlist: ShortlistParams = ShortlistParams()
    dive: DiveParams = DiveParams()
    beliefs: BeliefParams = BeliefParams()
    annealing: AnnealingParams = AnnealingParams()
    programme: ProgrammeParams = ProgrammeParams()
    knapsacks: KnapsackParams = KnapsackParams()
    most_whole_columns: int = 60_000
    """A case with more columns than this gets no search or bound over all its lots together."""
    hinted_share: float = 0.6
    """Of its usual time, for column generation from earlier prices and a plan, with no required freight."""
    rounding_share: float = 0.4
    large_rounding_share: float = 0.85
    """A large case gains more from a careful rounding than from a short annealing."""
    most_repaired_gap: float = 0.04
    trial_share: float = 0.1
    """For a first short cooling, whose result sets the scale and the moves of the others."""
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
