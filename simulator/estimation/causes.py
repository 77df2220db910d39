"""Where the runs of a sample lost their bytes. Every share here comes from what the nodes counted."""

from __future__ import annotations

from collections import defaultdict
from typing import TYPE_CHECKING, NamedTuple

from simulator.network.analysis.capacity import link_loads
from simulator.network.links import Link
from simulator.network.model import Network

if TYPE_CHECKING:
    from simulator.estimation.sampling import Sample


class Cause(NamedTuple):
    """One cause loses the ``share`` of some traffic in all, and loses most at the sender of ``link``."""

    share: float
    link: Link

    @property
    def node(self) -> str:
        return self.link[0]


def overflow(sample: Sample, flow: int | None = None) -> Cause:
    """Return what full queues dropped of all traffic, or of the ``flow`` at that place in the network's flows."""
    carried = _carried_bytes(sample)
    dropped = _by_link(sample.by_node("dropped_full_bytes"), carried)
    return _cause(sample, flow, dropped, carried)


def given_up(sample: Sample, flow: int | None = None) -> Cause:
    """Return what ran out of retries of all traffic, or of the ``flow`` at that place in the network's flows."""
    carried = _carried_bytes(sample)
    quality = sample.network.links
    at_risk = {link: size * quality[link].loss for link, size in carried.items()}
    dropped = _by_link(sample.by_node("dropped_retries_bytes"), at_risk)
    return _cause(sample, flow, dropped, carried)


def tightest_link(network: Network, flow: int) -> Link:
    """Return the link on the route of a ``flow`` for which the frame keeps least room beyond what its load needs."""
    route = _route(network, flow)
    on_route = [load for load in link_loads(network) if (load.sender, load.receiver) in route]
    tightest = min(on_route, key=lambda load: load.reserved - load.needed)
    return tightest.sender, tightest.receiver


def _route(network: Network, flow: int) -> list[Link]:
    return network.frame.path(network.flows[flow].source, network.flows[flow].destination)


def _carried_bytes(sample: Sample) -> dict[Link, float]:
    """Return for each link the bytes of the flows whose routes cross it."""
    carried: dict[Link, float] = defaultdict(float)
    for flow, size in enumerate(sample.ended_bytes().tolist()):
        for link in _route(sample.network, flow):
            carried[link] += size
    return carried


def _by_link(by_node: dict[str, int], weights: dict[Link, float]) -> dict[Link, float]:
    """Share out each node's count among the links on which it sends, in proportion to their ``weights``."""
    totals: dict[str, float] = defaultdict(float)
    for (sender, _), weight in weights.items():
        totals[sender] += weight
    return {link: by_node[link[0]] * weight / (totals[link[0]] or 1) for link, weight in weights.items()}


def _cause(sample: Sample, flow: int | None, dropped: dict[Link, float], carried: dict[Link, float]) -> Cause:
    """Sum up the bytes ``dropped`` before each link. A flow is taken to lose there what the link's traffic does."""
    if flow is None:
        shares = {link: size / (sample.loss.total or 1) for link, size in dropped.items()}
    else:
        shares = {link: dropped[link] / (carried[link] or 1) for link in _route(sample.network, flow)}
    at_node: dict[str, float] = defaultdict(float)
    for (sender, _), share in shares.items():
        at_node[sender] += share
    worst = max(shares, key=lambda link: (at_node[link[0]], shares[link]))
    return Cause(sum(shares.values()), worst)
