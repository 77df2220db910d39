"""The tables on which the kernels work. Amounts are in packets a frame, and times in frames."""

from typing import NamedTuple

from simulator.arrays import Ints, Records, record_type

LINK = record_type(
    "sender receiver back is_candidate flows cells fewest noted",
    "delivery least_cells given_up downtime price load variance relayed relayed_variance smoothing "
    "own_dispersion relayed_dispersion fill decay offset spare sojourn lost",
)
"""One direction of a link, with the queue in front of it.

``back`` is the other direction. A route may move to it if it ``is_candidate``. ``least_cells`` for each packet keep its
queue stable, retries lose the share ``given_up``, it is down for the share ``downtime`` of the run, and one of its
cells costs ``price``. Of its ``load``, the sender has ``relayed`` a part. ``variance`` is that of the load as the
sources made it, and ``smoothing`` the share of it that is gone behind this link. The kernels work out the rest: it
keeps up with the ``fewest`` cells, has ``lost`` so many packets whatever its cells, and the share ``fill`` of the cells
into its sender bring a packet for it.
"""

NODE = record_type("first_link last_link busy crowding noted", "capacity correction overflow")
"""It sends on the links from ``first_link`` up to ``last_link``, and its radio is ``busy`` in that many cells.

It has no slot for ``crowding`` of those. ``overflow`` is what its full memory drops, times the factor ``correction``.
"""

BRANCH = record_type("link is_root own_flows flows seen", "own_load own_variance load variance")
"""A node in one tree of routes: its ``link`` towards the root, its own traffic, and that of its whole subtree."""

SETTINGS = record_type(
    "usable_slots counts_all move noted_links noted_nodes",
    "loss_penalty delay_penalty exponent run_frames",
)
"""The penalties are in cells. ``exponent`` is the logarithm of one over the loss target. The ``move`` that is being
tried has noted that many links and nodes."""


class ModelState(NamedTuple):
    """Tree ``t`` has its branch for node ``v`` at ``t * len(nodes) + v``. In an ``outward`` one the root sends.

    A move notes each link and node before it changes it, so that it can be priced and undone.
    """

    settings: Records
    links: Records
    nodes: Records
    branches: Records
    outward: Ints
    noted_link: Ints
    link_before: Records
    noted_node: Ints
    node_before: Records
