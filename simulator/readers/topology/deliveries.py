"""The ways in which a table or a graph file states how well a link delivers: a share, counts of packets or an ETX."""

from collections.abc import Iterable

from simulator.errors import InputError
from simulator.limits import quoted
from simulator.readers.text.columns import is_number
from simulator.units import parse_float

DELIVERIES = ("delivery", "pdr", "prr", "reliability")
SENT = ("sent", "txcount", "numtx", "txpackets", "packetssent", "transmitted", "attempts", "tries", "tx", "total")
INTERFACE_COUNTERS = ("rxcount", "numrx", "rxpackets", "rx")
"""What a radio calls the packets that it took in. In a node's own table, those came from the other direction."""

RECEIVED = ("received", "packetsreceived", "recv", "rcvd", "delivered", *INTERFACE_COUNTERS)
ACKNOWLEDGED = ("acked", "acks", "ack", "numtxack", "successes", "success", "ok")
LOST = ("lost", "packetslost", "failed", "failures", "dropped", "missed")

# No link that a routing protocol keeps takes so many tries, and the usual divisors lie above it.
_LEAST_SCALED_ETX = 100


def from_counts(sent: float, counted: float, are_lost: bool) -> float:
    """The share of the ``sent`` packets that arrived. A link on which nothing was sent is not known to deliver."""
    if not 0 <= counted <= sent:
        raise InputError(f"{counted:g} of {sent:g} packets cannot be; correct the counts, or give the delivery instead")
    return (sent - counted if are_lost else counted) / sent if sent else 0.0


def check_etx_scale(texts: Iterable[str]) -> None:
    """Refuse ETX values that are all scaled. Stacks keep the ETX as a whole number, whose divisor no file tells."""
    numbers = [text for text in texts if is_number(text)]
    whole = [text.removesuffix(".0") for text in numbers]
    if numbers and all(text.isdecimal() and float(text) >= _LEAST_SCALED_ETX for text in whole):
        raise InputError(
            f"every ETX is a whole number like {numbers[0]}, so they seem scaled; divide them by the stack's divisor, "
            "which is 128 in Contiki-NG and RPL, and 256 in older Contiki"
        )


def from_etx(text: str, decimal_mark: str | None = None) -> float:
    """The delivery of a link that takes this many tries for each packet."""
    if text.lower() in ("inf", "infinite", "infinity"):
        return 0.0
    if (etx := parse_float(text, decimal_mark)) < 1:
        raise InputError(f"the ETX {quoted(text)} is below 1; give the mean tries a packet, or the delivery instead")
    return 1 / etx
