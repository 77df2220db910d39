"""What the live `approx` and `iss` share: which sends have to wait, and which are most urgent."""

from collections.abc import Callable

from simulator.frames.live import WaitingSend


def fullest_node_bytes(sends: list[WaitingSend]) -> int:
    """The memory of the fullest node that has something to send."""
    return max(send.sender_memory_bytes for send in sends)


def crowds_its_receiver(send: WaitingSend, ceiling: int) -> bool:
    """Whether the send would lift its receiver above ``ceiling``, with bytes that could not leave it in one transfer.

    A queue needs L bytes to fill its largest transfer. It may take a quarter more, since sends of uneven sizes would
    seldom get it there otherwise. A send into an empty queue never crowds it, so the network cannot stall.
    """
    makes_a_new_peak = send.receiver_memory_bytes + send.size_bytes > ceiling
    overfills_the_queue = send.receiver_queue_bytes + send.size_bytes > send.threshold_bytes * 5 // 4
    return send.is_relayed and makes_a_new_peak and overfills_the_queue


def fullest_first(sends: list[WaitingSend], must_wait: Callable[[WaitingSend], bool]) -> list[WaitingSend]:
    """The sends that need not wait for their receivers, those of the fullest senders first.

    A send's own size counts towards its urgency. Otherwise a full node would spend its slots on nearly empty sends.
    A send that must wait passes its urgency on to the queue that is in its way, so that this queue makes room soon.
    """
    urgency = {(send.sender, send.destination): send.sender_memory_bytes + send.size_bytes for send in sends}
    ready = []
    for send in reversed(sends):  # from the sources towards each destination
        ahead = send.receiver, send.destination
        if not must_wait(send):
            ready.append(send)
        elif ahead in urgency:
            urgency[ahead] = max(urgency[ahead], urgency[send.sender, send.destination])
    ready.reverse()
    return sorted(ready, key=lambda send: urgency[send.sender, send.destination], reverse=True)
