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
FASTEST_DECAY, FASTEST_GUESS, LARGEST_EXPONENT = 30.0, 8.0, 60.0
HIGHEST_UTILISATION, LEAST_DISPERSION = 0.999, 0.02
MOST_NEWTON_STEPS, CLOSE_ENOUGH = 12, 1e-3
NOTHING = 1e-9  # of a load: what is left of sums that should cancel

SMOOTHING_EXPONENT, SMOOTHING_KEPT = 2.1, 0.65
"""A receiver is taken to feel bursts as a queue does that decays by this many times the target's exponent over its
capacity, and a link to pass on this share of the smoothing before it. Both fit simulations of generated sites with 3
to 15 packets a node."""

SHARING = 1.5
"""When one queue of a node overflows, the others hold this many times their mean."""


@helper
def describe_arrivals(state: ModelState, link: Record) -> None:
    """Work out how a link's own and relayed packets arrive, from the links into its sender."""
    node = state.nodes[link.sender]
    inflow = smoothed = cells = 0.0
    for index in range(node.first_link, node.last_link):
        feeder = state.links[state.links[index].back]
        if feeder.flows and feeder.sender != link.receiver:
            inflow += feeder.load
            smoothed += feeder.load * feeder.smoothing
            cells += feeder.cells
    own = link.load - link.relayed
    link.own_dispersion, link.relayed_dispersion, link.fill = 1.0, 1.0, 0.5
    if own > NOTHING * link.load:
        link.own_dispersion = max(LEAST_DISPERSION, (link.variance - link.relayed_variance) / own)
    if link.relayed > NOTHING * link.load and cells > 0:
        # Picking some packets out of a smooth stream makes it rough again.
        left = 1 - smoothed / inflow * min(1.0, link.relayed / inflow)
        link.relayed_dispersion = max(LEAST_DISPERSION, left * link.relayed_variance / link.relayed)
        link.fill = min(HIGHEST_UTILISATION, link.relayed / cells)


@helper
def _arrival_cumulant(link: Record, rate: float) -> tuple[float, float]:
    """The logarithm of the mean of ``exp(rate * arrivals)``, for each packet of the load, and its derivative.

    Own packets come in Poisson batches, and relayed ones in spells in which the cells that bring them are all full.
    """
    relayed = min(1.0, max(0.0, link.relayed / link.load))
    batch = math.exp(min(LARGEST_EXPONENT, link.own_dispersion * rate))
    spell = link.relayed_dispersion / (1 - link.fill)
    rest = link.fill + (1 - link.fill) * math.exp(-spell * rate)
    own_part, relayed_part = (batch - 1) / link.own_dispersion, (rate + math.log(rest) / spell) / link.fill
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
    rate = 2 * (delivery - arrivals) / (arrivals * dispersion + delivery * (1 - delivery))
    rate = min(rate, FASTEST_GUESS / max(1.0, dispersion))
    served = drift = 0.0
    for _ in range(MOST_NEWTON_STEPS):
        arrived, arriving = _arrival_cumulant(link, rate)
        through = delivery * math.exp(-rate)
        served, serving = -math.log(1 - delivery + through), through / (1 - delivery + through)
        drift, slope = arrivals * arriving - serving, max(NOTHING, arriving / arrived - serving / served)
        before = rate
        rate = min(FASTEST_DECAY, 4 * rate, max(rate / 4, rate - math.log(arrivals * arrived / served) / slope))
        if abs(rate - before) < CLOSE_ENOUGH * rate:
            break
    link.decay, link.spare = rate, delivery / arrivals - 1
    link.offset = max(0.0, rate - served) + math.log(max(1.0, drift / (delivery - arrivals)))
    link.tail = 1 / (link.cells * max(NOTHING, served))  # in which the chance of a longer time falls by a factor of e
    link.sojourn = (1 - delivery / 2 + (dispersion + 1 - delivery) / (2 * link.spare)) / (delivery * link.cells)


@helper
def _variance(link: Record) -> float:
    """Of the packets that reach a link's queue in a frame."""
    return float((link.load - link.relayed) * link.own_dispersion + link.relayed * link.relayed_dispersion)


@helper
def overflow_share(link: Record, capacity: float) -> float:
    """The share of a solved queue's packets that find ``capacity`` packets in it."""
    exponent = link.decay * capacity + link.offset
    if exponent > LARGEST_EXPONENT:
        return 0.0
    return float(link.spare / (link.spare + math.exp(exponent) - 1))


@helper
def solve_overflow(state: ModelState, node: Record) -> None:
    """Work out the packets that a node drops, over all its queues, and the penalty for them."""
    held = 0.0
    for index in range(node.first_link, node.last_link):
        link = state.links[index]
        if link.flows and link.cells:
            held += _counted(state, link) * link.sojourn
    node.overflow = node.penalty = 0.0
    for index in range(node.first_link, node.last_link):
        link = state.links[index]
        counted = _counted(state, link) if link.flows and link.cells else 0.0
        if counted > NOTHING * abs(link.load):
            others = SHARING * max(0.0, held - counted * link.sojourn)
            room = node.capacity**2 / (node.capacity + others) if node.capacity else 0.0
            dropped = state.dropped[index] = (
                node.correction * counted * overflow_share(link, room * link.load / counted)
            )
            node.overflow += dropped
            node.penalty += link.loss_penalty * dropped / link.load


@helper
def _counted(state: ModelState, link: Record) -> float:
    """The part of a link's load that takes up the sender's capacity."""
    return float(link.load if state.settings[0].counts_all else link.relayed)


@helper
def smoothing(state: ModelState, link: Record) -> float:
    """The share of the sources' variance that the receiver no longer sees: a link passes no more than its cells do.

    This is the effective bandwidth of a queue's departures, with every amount taken as normal.
    """
    settings, variance = state.settings[0], _variance(link)
    rate = SMOOTHING_EXPONENT * settings.exponent / max(1.0, state.nodes[link.receiver].capacity)
    passed = link.cells * link.delivery
    excess = max(0.0, variance - max(0.0, passed - link.load) / rate)
    at_sources = max(variance, link.variance)
    gone = excess**2 / (variance + passed * (1 - link.delivery)) + SMOOTHING_KEPT * (at_sources - variance)
    return float(gone / at_sources)


@helper
def link_loss(state: ModelState, link: Record) -> float:
    """The packets that a link loses whatever its cells: to retries, and beyond what its sender holds in an outage."""
    waiting = link.load * link.downtime - state.nodes[link.sender].capacity / state.settings[0].run_frames
    return float(link.load * link.given_up + max(0.0, waiting))
