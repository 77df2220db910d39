"""The tables on which the kernels work. Amounts are in packets a frame, and times in frames."""

from typing import NamedTuple

from simulator.arrays import Ints, Records, record_type

TRAFFIC = "load variance loss_penalty delay_penalty"
"""What adds up over flows. A penalty is in cells: for losing them all, and for the square of their time queued."""

LINK = record_type(
    "sender receiver back is_candidate flows cells fewest sync_cells noted",
    "delivery least_cells given_up downtime per_send per_receive per_cell quiet_send quiet_receive "
    f"{TRAFFIC} relayed relayed_variance "
    "smoothing own_dispersion relayed_dispersion fill decay offset spare sojourn tail lost sender_usage receiver_usage",
)
"""One direction of a link, with the queue in front of it.

``back`` is the other direction. A route may move to it if it ``is_candidate``. ``least_cells`` for each packet keep its
queue stable, and ``sync_cells`` its sender's clock. Retries lose the share ``given_up``, and it is down for the share
``downtime`` of the run. The ``per_`` and ``quiet_`` fields are those of the objective's `Usage`. Of its ``load``, the
sender has ``relayed`` a part. ``variance`` is that of the load as the sources made it, and ``smoothing`` the share of
it that is gone behind this link.

The kernels work out the rest: it keeps up with the ``fewest`` cells, has ``lost`` so many packets whatever its
cells, and the share ``fill`` of the cells into its sender bring a packet for it. A packet's mean time in its queue is
the ``sojourn``, and the chance of a longer time falls by a factor of e in the time ``tail``.
"""

NODE = record_type(
    "first_link last_link queues feeders busy crowding noted",
    "capacity correction full overflow penalty usage in_total in_maximum",
)
"""A node, which may send on the links from ``first_link`` up to ``last_link``. So many ``queues`` of them have cells,
and so many ``feeders`` have cells into it.

Its radio is ``busy`` in that many cells, and has no slot for ``crowding`` of those. Its memory is ``full`` for that
share of the packets that come, with the factor ``correction``. ``overflow`` is the packets that it drops so, and
``penalty`` what that costs. The last three fields are those of the objective's `Usage`.
"""

BRANCH = record_type("link is_root flows seen", TRAFFIC)
"""A node in one tree of routes: its ``link`` towards the root, and the traffic of its whole subtree."""

SETTINGS = record_type(
    "usable_slots counts_all move noted_links noted_nodes",
    "exponent run_frames hopeless highest_usage sharpness quieting per_relay",
)
"""``exponent`` is the logarithm of one over the loss target. A move is not tried if retries alone would cost
``hopeless`` more. The maximum of the nodes' usage is stood in for by the sum of its powers of the order ``sharpness``,
around the ``highest_usage``. The ``move`` that is being tried has noted that many links and nodes."""


AFTER_STEP = record_type("", "full overflow price sojourn tail")
"""With a cell more or less on a link: the changes in its sender's ``full`` and ``overflow``, the ``price`` of that cell
under the objective, and the link's new ``sojourn`` and ``tail``."""


class ModelState(NamedTuple):
    """Tree ``t`` has its branch for node ``v`` at ``t * len(nodes) + v``. In an ``outward`` one the root sends.

    A move notes each link and node before it changes it, so that it can be priced and undone.
    """

    settings: Records
    links: Records
    nodes: Records
    branches: Records
    own: Records  # like the branches, with only their own traffic
    outward: Ints
    noted_link: Ints
    link_before: Records
    noted_node: Ints
    node_before: Records
