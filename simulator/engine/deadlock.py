"""Finding the buffers that block each other for good."""

from collections import defaultdict
from collections.abc import Sequence

from simulator.engine.node import Node


def deadlocked(nodes: Sequence[Node]) -> list[Node]:
    """Under ``hold``: the full relays all of whose bytes wait for other such relays, so that none ever moves."""
    stuck = {node for node in nodes if node.level >= node.capacity}
    waiting_for: dict[Node | None, list[Node]] = defaultdict(list)
    for node in stuck:
        for lane in node.lanes.values():
            for next_hop in lane.next_hops if lane.relayed.level else ():
                waiting_for[next_hop].append(node)
    free = [next_hop for next_hop in waiting_for if next_hop not in stuck]
    while free:
        for node in waiting_for.pop(free.pop(), ()):
            if node in stuck:
                stuck.remove(node)
                free.append(node)
    return [node for node in nodes if node in stuck]
