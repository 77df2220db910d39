"""ApproxSorting at every queue of a running network."""

from __future__ import annotations

from typing import TYPE_CHECKING

from simulator.frames.live import WaitingSend
from simulator.policies.live.urgency import crowds_its_receiver, fullest_first, fullest_node_bytes

if TYPE_CHECKING:
    from numpy.random import Generator


def approx(sends: list[WaitingSend], rng: Generator) -> list[WaitingSend]:
    """The fullest sender goes first, and a queue receives only while its relayed bytes are below its threshold L.

    That is the rule of ParametrizedSorting (`simulator.sequences.parametrized_sorting`), from Corrêa, Farias and de
    Souza. A queue below L receives at most M, its largest incoming transfer, so its relayed bytes stay below L + M.
    The bound says nothing of a node's own messages. For n sends this takes O(n log n) time.

    >>> low = WaitingSend("a", "x", "sink", 900, 1000, 0, 5000, 5000, 999, 999, 999, 1000)
    >>> at_threshold = WaitingSend("b", "y", "sink", 900, 1000, 0, 5000, 5000, 1000, 1000, 1000, 1000)
    >>> [send.sender for send in approx([at_threshold, low], None)]
    ['a']
    """
    ceiling = fullest_node_bytes(sends)

    def must_wait(send: WaitingSend) -> bool:
        is_at_threshold = send.is_relayed and send.receiver_relayed_bytes >= send.threshold_bytes
        return is_at_threshold or crowds_its_receiver(send, ceiling)

    return fullest_first(sends, must_wait)
