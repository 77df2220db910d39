"""All that is tuned in the search for a design. The coefficients of the queue model are in `kernels.queues`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class DesignSettings:
    """No user sets these. docs/benchmarks.md says what switching each mechanism off costs."""

    # Measured links
    fewest_channels: int = 8
    """A design hops over at least so many channels. Fewer fit the past of a trace, and fail on the next day."""
    link_margin: float = 0.005
    """Each direction of a link is taken to deliver this share less than in its worst stretch."""

    # Simulated annealing of the routes
    moves_a_choice: float = 60
    """The moves for each flow and each link that a route could move to. At 0 the shortest routes stay."""
    most_moves: int = 4_500_000
    """This keeps a site of a thousand motes to about a minute."""
    fading: float = 0.9
    """A move that failed is passed over until its cost, times this for each pass, is low enough. At 0 none waits."""
    stages: int = 50
    """The temperature and the penalties change from one stage to the next."""
    last_stages: int = 10
    """The best plan of so many stages is kept, because the penalties swing and the very last may miss a limit."""
    hottest: float = 0.6
    """The first temperature, in cells. A move that costs one cell is then taken about one time in five."""
    coldest: float = 0.08
    """The last temperature, in cells. Such a move is then as good as never taken."""
    sharpest: float = 32
    """A sum of powers stands in for a maximum in the objective, and this is the highest power."""
    sharpness_a_cell: float = 2
    """The power is at most this for each cell of that maximum. Any higher, and sparing one of several motes that tie
    would gain less than the noise."""
    bluntest: float = 0.2
    """In the first stage the power is this share of its last value, so that all busy motes count at first."""
    restarts: int = 3
    """For so many proposals after the first, the corrected model anneals the routes again."""
    restart_stage: int = 20
    """A restart begins at this stage, which is cold enough to keep most of the good routes."""
    restart_effort: float = 0.4
    """A restart has this share of the moves in each stage."""

    # The penalties by which constraints enter the annealing
    first_penalty: float = 0.2
    """What using up a limit costs at first, in cells: for each link in use if the limit is on all traffic."""
    penalty_range: float = 100
    """The factor by which a penalty may then rise or fall. At 1 it stays."""
    largest_penalty_step: float = 2.5
    """A violation counts as at most this factor either way, since an overflow can be off by powers of ten."""
    penalty_damping: float = 0.6
    """A penalty is multiplied by its violation to this power. At 1 it would overshoot, since cells are whole."""
    flow_penalty_damping: float = 0.3
    """The power for the penalty of one flow, whose loss jumps with each single cell on its route."""
    latency_response: float = 3
    """Loss falls about in proportion to its penalty, and latency only with this root of it."""
    latency_weight: float = 10
    """The square of the 99th percentile of latency is about so many times the mean square of the time in a queue."""
    deadline_weight: float = 100
    """A flow has used up its limit when the squares of its times in queues, times this, reach that of its deadline:
    the rare late message takes about ten times the mean."""

    # Fitting the slotframe
    order: str = "iss"
    """The policy that orders the cells."""
    chains: bool = True
    """Whether the cells of flows with a deadline are then moved up to one another along their routes."""
    most_cuts: int = 100
    """Cells that do not fit are allocated again so many times, before the fewest that keep up are taken."""

    # Repeated daisy chains
    daisy_chains: bool = True
    """Whether they are tried where the goal limits time."""
    chain_retries: bool = True
    """Whether they are also tried with cells for retries, in a row, on each lossy link."""
    chain_loss_margin: float = 0.9
    """The model may use this share of its limits on loss for them, since it knows their order less well."""

    # Simulation of the proposals
    most_proposals: int = 14
    """So many proposals may be simulated for one attempt at a confirmation."""
    first_runs: int = 6
    """A sample starts with so many runs, which are enough for a rough standard error."""
    longer_runs: float = 2
    """Runs are longer than a confirmation's by this factor, because starting one takes a sixth of its time."""
    precision: float = 0.025
    """A sample grows until its standard error is this share of the aim, or it is clearly on one side."""
    rough_precision: float = 0.05
    """The precision for a baseline that costs more than a design, and so is only reported."""
    clearly: float = 3
    """A figure is clearly on one side of its aim at so many standard errors from it."""
    share_of_budget: float = 0.05
    """The most that one sample may take of the budget."""
    flow_share_of_budget: float = 0.1
    """The most that one sample may take where flows have limits of their own. Each has few losses to tell by, and with
    less the proposals follow the noise, so that their attempts at a confirmation may all fail."""
    tightening: float = 0.95
    """The factor on the model's limits when it proposes cells that have already been simulated."""

    # Calibration of the model
    prior_packets: float = 10
    """The model's word on a node counts as much as a sample in which that node dropped this many packets."""
    flow_prior_packets: float = 100
    """The model's word on a flow's overflow counts as so many drops. At 0 only the sample counts."""

    # Confirmation
    loss_aim: float = 0.92
    """The search aims at this share of the limit on all loss. At half the distance, confirming takes four times as
    long."""
    flow_loss_aim: float = 0.9
    """The search aims at this share of the limit of one flow, which has fewer losses to tell by."""
    latency_aim: float = 0.97
    """The search aims at this share of a limit on latency, which a sample tells far more exactly."""
    attempts: int = 6
    """So many schedules may be put to fresh seeds. With a target for each of dozens of flows, about half fail."""
    long_shot_saving: float = 0.02
    """A schedule that is within its aims, but too uncertain to pass, gets an attempt if it would save this share."""
    retreat: float = 0.93
    """After a failed attempt, the factor on how far a missed aim lies above what no schedule can avoid."""

    # The nearest goal
    relaxations: int = 3
    """A goal that is out of reach is relaxed up to so many times."""
    relaxation: float = 1.1
    """It first moves to this factor beyond what the closest schedule could confirm, then to its square, and so on."""
