"""All that is tuned in the search for a design. The coefficients of the queue model are in `kernels.queues`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class DesignSettings:
    """No user sets these. docs/benchmarks.md says what switching each mechanism off costs."""

    # Measured links
    fewest_channels: int = 8
    """To hop over. Fewer fit the past of a trace, and fail on the next day."""
    link_margin: float = 0.005
    """Each direction of a link is taken to deliver this share less than in its worst stretch."""

    # Simulated annealing of the routes
    moves_a_choice: float = 15
    """For each flow and each link that a route could move to. At 0 the shortest routes stay."""
    rugged_effort: float = 4
    """The factor on that where most moves lead nowhere: where one mote or one flow decides, and on a trace."""
    last_stages: int = 10
    """Where one mote or flow decides, the best of so many is kept: the penalties swing, and the last may miss."""
    most_moves: int = 1_500_000
    stages: int = 50
    """The temperature and the penalties change from one to the next."""
    hottest: float = 0.6
    coldest: float = 0.08
    """The temperatures, in cells."""
    sharpest: float = 32
    sharpness_a_cell: float = 2
    """A sum of powers stands in for a maximum in the objective. The power is at most the first, and the second for
    each cell of that maximum: any higher, and sparing one of several motes that tie would gain less than the noise."""
    bluntest: float = 0.2
    """At first, the power is this share of that."""
    restarts: int = 3
    """For so many proposals after the first, the corrected model anneals the routes again."""
    restart_stage: int = 20
    restart_effort: float = 0.4
    """A restart begins at this stage, and has this share of the moves in each."""
    first_penalty: float = 0.2
    """What using up a limit costs at first, in cells for each link in use."""
    penalty_range: float = 100
    """The factor by which a penalty may then rise or fall. At 1 it stays."""

    # Fitting the slotframe
    order: str = "iss"
    """The policy that orders the cells."""
    chains: bool = True
    """Whether the cells of flows with a deadline are then chained along their routes."""
    orders: int = 12
    """Where periodic sources allow a proof that nothing is lost, so many of its orders are tried for one."""
    most_cuts: int = 100
    """So often, cells that do not fit are allocated again, before the fewest that keep up are taken."""

    # Simulation of the proposals
    most_proposals: int = 14
    """For one attempt at a confirmation."""
    precision: float = 0.025
    """A sample grows until its standard error is this share of the aim, or it is clearly on one side."""
    clearly: float = 4
    """In standard errors."""
    share_of_budget: float = 0.05
    """The most that one sample may take."""
    longer_for_flows: float = 2
    """The factor on that where flows have targets of their own, since each has few losses to tell by."""
    prior_packets: float = 10
    """The model's word on a node counts as much as a sample in which that node dropped this many packets."""
    flow_prior_packets: float = 100
    """The same for the overflow of a flow without a deadline, whose nodes have been corrected already."""
    tightening: float = 0.95
    """The factor on the model's limits when it proposes cells that have already failed."""

    # Confirmation
    loss_aim: float = 0.9
    latency_aim: float = 0.97
    """The search aims at these shares of the limits. Any closer, and confirming would take ten times as long."""
    attempts: int = 6
    """With a target for each of dozens of flows, about half of them fail."""
    retreat: float = 0.93
    """After a failed attempt, the factor on how far a missed aim lies above what no schedule can avoid."""
    relaxations: int = 3
    relaxation: float = 1.1
    """So often, a goal that is out of reach moves to this factor beyond what the closest schedule could confirm."""
