"""An estimate, in closed form, of what each node's finite memory drops and how long its packets wait.

A link's cells are taken as evenly spaced, and each gets the first packet through with the link's delivery. What
arrives between two of them has a mean and a *dispersion*: its variance over its mean, which is 1 for Poisson packets,
more for bursts, and less behind a busy link. Relayed packets also have a peak rate, that of the cells that bring them.
The level of such a queue has a geometric tail, whose rate the theory of effective bandwidths gives (Kelly, "Notes on
effective bandwidths", 1996), and from which the loss of a finite one follows. At a Poisson source that
is exact but for terms that vanish as the capacity grows. At relays it is typically off by a factor of 1.5, and where
several queues share one memory it is rougher still, so simulation has the last word.
"""

import math

from simulator.arrays import Record
from simulator.compiling import helper
from simulator.synthesis.kernels.state import ModelState

# These only keep the arithmetic finite.
FASTEST_DECAY = 30.0
FASTEST_GUESS = 8.0
LARGEST_EXPONENT = 60.0
HIGHEST_UTILISATION = 0.999
LEAST_DISPERSION = 0.02
MOST_NEWTON_STEPS = 12
LARGEST_NEWTON_STEP = 4  # as a factor
CLOSE_ENOUGH = 1e-3
NOTHING = 1e-9  # of a load: what is left of sums that should cancel

SMOOTHING_EXPONENT = 2.1
SMOOTHING_KEPT = 0.65
"""A receiver is taken to feel bursts as a queue does that decays by this many times the target's exponent over its
capacity, and a link to pass on this share of the smoothing before it. Both fit simulations of generated sites with 3
to 15 packets a node."""

SHARING = 1.5
"""When one queue of a node overflows, the others hold this many times their mean."""


@helper
def describe_arrivals(state: ModelState, link: Record) -> None:
    """Work out how a link's own and relayed packets arrive, from the links into its sender."""
    node = state.nodes[link.sender]
    inflow = 0.0
    smoothed = 0.0
    cells = 0.0
    for index in range(node.first_link, node.last_link):
        feeder = state.links[state.links[index].back]
        if feeder.flows and feeder.sender != link.receiver:
            inflow += feeder.load
            smoothed += feeder.load * feeder.smoothing
            cells += feeder.cells
    own = link.load - link.relayed
    # These stand for a part of the load that is absent, and only keep the arithmetic finite.
    link.own_dispersion = 1.0
    link.relayed_dispersion = 1.0
    link.fill = 0.5
    if own > NOTHING * link.load:
        link.own_dispersion = max(LEAST_DISPERSION, (link.variance - link.relayed_variance) / own)
    if link.relayed > NOTHING * link.load and cells > 0:
        # Picking some packets out of a smooth stream makes it rough again.
        left = 1 - smoothed / inflow * min(1.0, link.relayed / inflow)
        link.relayed_dispersion = max(LEAST_DISPERSION, left * link.relayed_variance / link.relayed)
        link.fill = min(HIGHEST_UTILISATION, link.relayed / cells)


@helper
def _arrival_cumulant(link: Record, rate: float) -> tuple[float, float]:
    """Return the logarithm of the mean of ``exp(rate * arrivals)``, for each packet of the load, and its derivative.

    Own packets come in Poisson batches, and relayed ones in spells in which the cells that bring them are all full.
    """
    relayed = min(1.0, max(0.0, link.relayed / link.load))
    batch = math.exp(min(LARGEST_EXPONENT, link.own_dispersion * rate))
    spell = link.relayed_dispersion / (1 - link.fill)
    rest = link.fill + (1 - link.fill) * math.exp(-spell * rate)
    own_part = (batch - 1) / link.own_dispersion
    relayed_part = (rate + math.log(rest) / spell) / link.fill
    return (1 - relayed) * own_part + relayed * relayed_part, (1 - relayed) * batch + relayed / rest


@helper
def solve_queue(link: Record) -> None:
    """Work out the tail of a link's queue and the mean time in it, for its arrivals and cells.

    The chance of a level falls by ``exp(-decay)`` with each packet, at the rate at which the cumulants of the arrivals
    and of a cell's success cancel. Newton's method finds it on their logarithms, which are nearly straight.
    """
    delivery = link.delivery
    arrivals = min(link.load / link.cells, HIGHEST_UTILISATION * delivery)
    dispersion = _variance(link) / link.load
    # The first guess is that of heavy traffic, where only the means and the variances matter.
    rate = 2 * (delivery - arrivals) / (arrivals * dispersion + delivery * (1 - delivery))
    rate = min(rate, FASTEST_GUESS / max(1.0, dispersion))
    served = 0.0
    drift = 0.0
    for _ in range(MOST_NEWTON_STEPS):
        arrived, arriving = _arrival_cumulant(link, rate)
        through = delivery * math.exp(-rate)
        served = -math.log(1 - delivery + through)
        serving = through / (1 - delivery + through)
        drift = arrivals * arriving - serving
        slope = max(NOTHING, arriving / arrived - serving / served)
        before = rate
        root = rate - math.log(arrivals * arrived / served) / slope
        rate = min(FASTEST_DECAY, rate * LARGEST_NEWTON_STEP, max(rate / LARGEST_NEWTON_STEP, root))
        if abs(rate - before) < CLOSE_ENOUGH * rate:
            break
    link.decay = rate
    link.spare = delivery / arrivals - 1
    link.offset = max(0.0, rate - served) + math.log(max(1.0, drift / (delivery - arrivals)))
    link.tail = 1 / (link.cells * max(NOTHING, served))
    link.sojourn = (1 - delivery / 2 + (dispersion + 1 - delivery) / (2 * link.spare)) / (delivery * link.cells)


@helper
def _variance(link: Record) -> float:
    """Return the variance of the packets that reach a link's queue in a frame."""
    return float((link.load - link.relayed) * link.own_dispersion + link.relayed * link.relayed_dispersion)


@helper
def overflow_share(link: Record, capacity: float) -> float:
    """Return the share of a solved queue's packets that find ``capacity`` packets in it."""
    exponent = link.decay * capacity + link.offset
    if exponent > LARGEST_EXPONENT:
        return 0.0
    return float(link.spare / (link.spare + math.exp(exponent) - 1))


@helper
def solve_overflow(state: ModelState, index: int) -> None:
    """Work out the packets that the sender of a link drops, over all its queues, and the penalty for them.

    The queues draw on one memory. So whichever of them fills it, the packets for all of them find it full.
    """
    node = state.nodes[state.links[index].sender]
    # Most nodes send on one link, and then their many other links need no look.
    is_only_queue = node.queues == 1 and state.links[index].cells > 0
    first = index if is_only_queue else node.first_link
    last = index + 1 if is_only_queue else node.last_link

    held = 0.0
    for other in range(first, last):
        link = state.links[other]
        if link.flows and link.cells:
            held += _counted(state, link) * link.sojourn

    full = 0.0
    arriving = 0.0
    penalty_for_all = 0.0
    for other in range(first, last):
        link = state.links[other]
        counted = _counted(state, link) if link.flows and link.cells else 0.0
        if counted > NOTHING * abs(link.load):
            held_by_others = SHARING * max(0.0, held - counted * link.sojourn)
            # This is the capacity less what the others hold, but bent so that it stays above 0.
            room = node.capacity**2 / (node.capacity + held_by_others) if node.capacity else 0.0
            full += overflow_share(link, room * link.load / counted)
            arriving += counted
            penalty_for_all += link.loss_penalty * counted / link.load
    node.full = node.correction * min(1.0, full)
    node.overflow = node.full * arriving
    node.penalty = node.full * penalty_for_all


@helper
def _counted(state: ModelState, link: Record) -> float:
    """Return the part of a link's load that takes up the sender's capacity."""
    return float(link.load if state.settings[0].counts_all else link.relayed)


@helper
def smoothing(state: ModelState, link: Record) -> float:
    """Return the share of the sources' variance that the receiver no longer sees, since cells limit what passes.

    This is the effective bandwidth of a queue's departures, with every amount taken as normal.
    """
    settings = state.settings[0]
    variance = _variance(link)
    rate = SMOOTHING_EXPONENT * settings.exponent / max(1.0, state.nodes[link.receiver].capacity)
    passed = link.cells * link.delivery
    excess = max(0.0, variance - max(0.0, passed - link.load) / rate)
    at_sources = max(variance, link.variance)
    gone = excess**2 / (variance + passed * (1 - link.delivery)) + SMOOTHING_KEPT * (at_sources - variance)
    return float(gone / at_sources)


@helper
def link_loss(state: ModelState, link: Record) -> float:
    """Return the packets that a link loses whatever its cells: to retries, and to a full sender in an outage."""
    waiting = link.load * link.downtime - state.nodes[link.sender].capacity / state.settings[0].run_frames
    return float(link.load * link.given_up + max(0.0, waiting))
