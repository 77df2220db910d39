"""What a graph's link delivers in each direction."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import networkx as nx

    from simulator.frames.model import Frame


def directed_delivery(graph: nx.Graph[str], sender: str, receiver: str) -> float:
    """The chance that one try from ``sender`` reaches ``receiver``.

    A link's ``delivery`` is that of its worse direction. Where the two differ, ``delivery_from`` has each by sender.
    """
    link = graph[sender][receiver]
    return float(link.get("delivery_from", {}).get(sender, link.get("delivery", 1.0)))


def transfer_delivery(frame: Frame, sender: str, receiver: str) -> float:
    """The chance that a transfer gets through. Only the packet model tells a link's directions apart."""
    if frame.packet_bytes is None:
        return float(frame.graph[sender][receiver].get("delivery", 1.0))
    return directed_delivery(frame.graph, sender, receiver)


def acknowledged_share(graph: nx.Graph[str], sender: str, receiver: str) -> float:
    """The chance that the acknowledgement of a packet that has arrived gets back.

    A link's ``round_trip``, if it has one, is the chance of both. It differs from the product where they fail together.
    """
    there, back = directed_delivery(graph, sender, receiver), directed_delivery(graph, receiver, sender)
    round_trip: float = graph[sender][receiver].get("round_trip", there * back)
    return back if round_trip == there * back or not there else min(1.0, round_trip / there)


def set_deliveries(graph: nx.Graph[str], a: str, b: str, there: float, back: float) -> None:
    """Give a link the deliveries from ``a`` to ``b`` and back."""
    link = graph[a][b]
    link["delivery"] = min(there, back)
    link.pop("delivery_from", None)
    if there != back:
        link["delivery_from"] = {a: there, b: back}
