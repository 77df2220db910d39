"""The values of Contiki-NG's configuration that a deployment needs, and the limits of its TSCH."""

from __future__ import annotations

import math
from collections import Counter
from typing import NamedTuple

from simulator.errors import InputError, listing
from simulator.limits import quoted
from simulator.network.analysis.control import (
    LONGEST_SILENCE_S,
    LONGEST_SYNC_GAP_S,
    ONCE_A_YEAR,
    sync_tries,
)
from simulator.network.links import LinkModel
from simulator.output.exporters.deployment import Deployment
from simulator.output.exporters.joining import QUICK_FOR_S
from simulator.units import format_size, format_time

SLOT_US = range(10_000, 2**16)  # the longest frame and its acknowledgement take 9.8 ms, and timings have 16 bits
MAX_SLOTS = 2**16 - 1
MAX_MOTES = 2**16 - 2
MAX_RETRIES = 254  # tries are counted in a byte
MAX_CAPACITY_PACKETS = 127  # a ring's size is a power of two that is passed in a byte
MAX_FRAME_BYTES = 127
FRAME_OVERHEAD_BYTES = 7  # frame control, sequence number, PAN id and checksum, beside the two addresses
DEFAULT_NEIGHBOURS = 16
DEFAULT_SENDERS, DEFAULT_DUPLICATE_AGE_S = 16, 20
MUCH_RAM_BYTES = 12_000
DEFAULT_DESYNC_S, DESYNC_RISK = 120, 1e-8  # the risk is at each keep-alive
SHARED_CELLS_A_TRY = 16  # with the backoff


class Settings(NamedTuple):
    slots: int
    slot_us: int
    shared_slots: tuple[int, ...]
    hopping: tuple[int, ...]
    offsets: int  # how many channels the hopping sequence must have
    links: int
    capacity_packets: int
    pool: int
    ring: int
    neighbours: int
    retries: int
    senders: int
    duplicate_age_s: int
    desync_s: int
    beacon_period_s: int
    beacon_cells: int
    quick_period_ms: int
    quick_for_s: int
    address_bytes: int  # 0 for Cooja ids
    packet_bytes: int

    @property
    def payload_bytes(self) -> int:
        """What a frame holds beside its MAC header."""
        return MAX_FRAME_BYTES - FRAME_OVERHEAD_BYTES - 2 * (self.address_bytes or 8)

    @property
    def ram_bytes(self) -> int:
        """About what the pool and the neighbours' rings take on a 32-bit mote."""
        return 200 * self.pool + 4 * self.ring * self.neighbours


def settings_for(deployment: Deployment) -> Settings:
    """Raise `InputError` for what Contiki-NG cannot do."""
    _check_limits(deployment)
    frame, motes, capacity = deployment.frame, deployment.motes, deployment.capacity_packets
    cells = Counter(node for transfer in frame.transfers for node in transfer[:2])
    links = {transfer[:2] for transfer in frame.transfers}
    next_hops, senders = (Counter(link[end] for link in links) for end in (0, 1))
    beacon_cells = {node: len(own) for node, own in deployment.joining.cells.items()}
    most_beacon_cells = max(1, *beacon_cells.values())
    longest_retry_s = (deployment.network.faults.retries + 1) * deployment.frame_s
    silence_s = max(_silences_s(deployment, DESYNC_RISK).values())
    address = next(iter(motes.values())).address
    return Settings(
        slots=frame.slots,
        slot_us=int(deployment.network.slot_s * 10**6),
        shared_slots=deployment.shared_slots,
        hopping=deployment.hopping,
        offsets=max(frame.channel_of) + 1,
        links=max((cells + Counter(beacon_cells)).values()) + len(deployment.shared_slots),
        capacity_packets=capacity,
        pool=capacity + 1,  # at most one beacon waits
        ring=max(4, 2 ** capacity.bit_length()),
        # Beacons and broadcasts have a queue each, and changing the time source takes two more for a moment.
        neighbours=max(DEFAULT_NEIGHBOURS, max(next_hops.values()) + 4),
        retries=deployment.network.faults.retries,
        senders=max(DEFAULT_SENDERS, *senders.values()),
        duplicate_age_s=max(DEFAULT_DUPLICATE_AGE_S, math.ceil(longest_retry_s)),
        desync_s=math.ceil(min(max(DEFAULT_DESYNC_S, silence_s), LONGEST_SILENCE_S)),
        beacon_period_s=deployment.joining.period_s,
        beacon_cells=most_beacon_cells,
        quick_period_ms=int(500 * deployment.frame_s / most_beacon_cells),
        quick_for_s=QUICK_FOR_S,
        address_bytes=len(address) if isinstance(address, bytes) else 0,
        packet_bytes=_largest_packet(deployment),
    )


def settings_warnings(deployment: Deployment, settings: Settings) -> list[str]:
    warnings, payload = [], settings.payload_bytes
    if settings.ram_bytes > MUCH_RAM_BYTES:
        warnings.append(
            f"The pool and its rings take about {format_size(round(settings.ram_bytes, -2))} of RAM, more than "
            "most motes have to spare. Check your board, or design for a lower capacity."
        )
    if settings.packet_bytes > payload:
        warnings.append(
            f"A frame has room for {payload} B beside its MAC header, and these packets have up to "
            f"{settings.packet_bytes} B. Unless the scenario's sizes include that header, plan with frame.packet: "
            f"{payload} B or less."
        )
    if deployment.frame_s > LONGEST_SYNC_GAP_S:
        warnings.append(
            f"The slotframe lasts {format_time(deployment.frame_s)}, and a mote's clock may drift out of step in "
            f"{LONGEST_SYNC_GAP_S} s. Shorten it, or raise TSCH_CONF_RX_WAIT."
        )
    yearly = _silences_s(deployment, ONCE_A_YEAR)
    if leaving := [quoted(mote) for mote, silence_s in yearly.items() if silence_s > settings.desync_s]:
        warnings.append(
            f"The link to the time source has too few cells for its losses at {listing(leaving, most=4)}. Such a mote "
            "will now and then leave the network, and scan with its radio on. Shorten the slotframe, or add cells."
        )
    return warnings


def _silences_s(deployment: Deployment, risk: float) -> dict[str, float]:
    """By mote that has cells, how long it goes without an acknowledgement from its time source, but for that risk."""
    frame, silences = deployment.frame, {}
    cells, links = Counter(cell[:2] for cell in frame.transfers), LinkModel(frame, 0, lossy_acks=True)
    for mote in dict.fromkeys(end for link in cells for end in link):
        if (source := deployment.motes[mote].time_source) is not None:
            tries_a_frame = cells[mote, source] or len(deployment.shared_slots) / SHARED_CELLS_A_TRY
            frames = sync_tries(links[mote, source].success, risk) / tries_a_frame
            silences[mote] = deployment.network.keep_alive_s + frames * float(deployment.frame_s)
    return silences


def _largest_packet(deployment: Deployment) -> int:
    packet_bytes = deployment.frame.packet_bytes or 0
    return min(packet_bytes, max(f.sizes.max_bytes if f.sizes else packet_bytes for f in deployment.network.flows))


def _check_limits(deployment: Deployment) -> None:
    scenario, slot_s = deployment.scenario, deployment.network.slot_s
    slot_us = slot_s * 10**6
    if slot_us.denominator > 1 or slot_us.numerator not in SLOT_US:
        raise InputError(
            f"Contiki-NG has no timeslot of {format_time(slot_s)}: a frame and its acknowledgement need 10 ms, and it "
            "counts whole microseconds up to 65.535 ms; plan the schedule with a slot in that range",
            place=scenario.place("frame", "slot"),
        )
    limits = [
        (("frame", "slots"), deployment.frame.slots, MAX_SLOTS, "slots in a slotframe"),
        (("frame", "packet"), _largest_packet(deployment), MAX_FRAME_BYTES, "bytes in a frame, headers included"),
        (("faults", "retries"), deployment.network.faults.retries, MAX_RETRIES, "retries"),
        (("buffer", "capacity"), deployment.capacity_packets, MAX_CAPACITY_PACKETS, "packets in a queue"),
        (("topology",), len(deployment.motes), MAX_MOTES, "motes in these tables"),
    ]
    for keys, value, most, what in limits:
        if value > most:
            raise InputError(
                f"{value:,} is past Contiki-NG's limit of {most:,} {what}; lower it, and plan the schedule again",
                place=scenario.place(*keys),
            )
