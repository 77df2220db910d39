"""The values of Contiki-NG's configuration that a deployment needs, and the limits of its TSCH."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from itertools import pairwise
from typing import NamedTuple

from simulator.errors import InputError, listing
from simulator.limits import quoted
from simulator.network.analysis.control import LONGEST_SYNC_GAP_S, ONCE_A_YEAR
from simulator.output.exporters import scanning, silences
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
SECURITY_BYTES = 6  # the auxiliary header and the integrity check, at the level of security that 6TiSCH uses
MAX_PLANS = 239  # a plan's number is a byte, whose other values tell of two plans that meet
PLAN_ROW_BYTES = 8  # of a plan, and of each of its cells, on a 32-bit mote
RULES_BYTES = 2100  # the code that plans add, compiled for size for a Cortex-M3
PLAN_PERIOD_SLOTFRAMES = 21_000  # waking again costs some tens of slotframes, which must be a small share of the period
PLAN_PERIOD_HOURS = range(6, 25)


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
    quick_period_ms: int
    quick_for_s: int
    address_bytes: int  # 0 for Cooja ids
    packet_bytes: int
    keep_alive_ms: int
    longest_sleep_ms: int
    first_scan_s: int
    forming_s: int
    plan_period_s: int
    call_gap_ms: int
    mark_bytes: int  # what repair plans add to each packet
    scan_s: int = scanning.SCAN_S
    longest_pause_s: int = scanning.LONGEST_PAUSE_S
    most_plans: int = MAX_PLANS

    @property
    def payload_bytes(self) -> int:
        """What a frame holds beside its MAC header, and beside the mark of any repair plans."""
        return MAX_FRAME_BYTES - FRAME_OVERHEAD_BYTES - 2 * (self.address_bytes or 8) - self.mark_bytes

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
    repair_links = {(cell.sender, cell.receiver) for plan in deployment.plans for cell in plan.cells}
    next_hops = Counter(sender for sender, _ in links)
    senders = Counter(receiver for _, receiver in links | repair_links)
    beacon_cells = {node: len(own) for node, own in deployment.joining.cells.items()}
    most_beacon_cells = max(1, *beacon_cells.values())
    longest_retry_s = (deployment.network.faults.retries + 1) * deployment.frame_s
    desync_s = silences.desync_s(deployment)
    address = next(iter(motes.values())).address
    return Settings(
        slots=frame.slots,
        slot_us=int(deployment.network.slot_s * 10**6),
        shared_slots=deployment.shared_slots,
        hopping=deployment.hopping,
        offsets=_largest_offset(deployment) + 1,
        links=max((cells + Counter(beacon_cells) + _most_repair_cells(deployment)).values())
        + len(deployment.shared_slots),
        capacity_packets=capacity,
        pool=capacity + 1,  # at most one beacon waits
        ring=max(4, 2 ** capacity.bit_length()),
        # Beacons and broadcasts have a queue each, and changing the time source takes two more for a moment.
        neighbours=max(DEFAULT_NEIGHBOURS, max(next_hops.values()) + 4),
        retries=deployment.network.faults.retries,
        senders=max(DEFAULT_SENDERS, *senders.values()),
        duplicate_age_s=max(DEFAULT_DUPLICATE_AGE_S, math.ceil(longest_retry_s)),
        desync_s=desync_s,
        beacon_period_s=deployment.joining.period_s,
        quick_period_ms=int(500 * deployment.frame_s / most_beacon_cells),
        quick_for_s=desync_s + QUICK_FOR_S,
        address_bytes=len(address) if isinstance(address, bytes) else 0,
        packet_bytes=_largest_packet(deployment),
        keep_alive_ms=round(1000 * deployment.network.keep_alive_s),
        longest_sleep_ms=math.ceil(1000 * _longest_gap_slots(deployment) * deployment.network.slot_s),
        first_scan_s=scanning.first_scan_s(deployment),
        forming_s=scanning.forming_s(deployment),
        plan_period_s=_plan_period_s(deployment),
        call_gap_ms=round(1000 * silences.calling_s(deployment, 1)),
        mark_bytes=1 if deployment.plans else 0,
    )


def plan_table_bytes(deployment: Deployment) -> int:
    """Return the flash that the tables of the repair plans take."""
    return PLAN_ROW_BYTES * sum(1 + len(plan.cells) for plan in deployment.plans)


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
    yearly = silences.silences_s(deployment, ONCE_A_YEAR)
    if leaving := [quoted(mote) for mote, silence_s in yearly.items() if silence_s > settings.desync_s]:
        warnings.append(
            f"The link to the time source has too few cells for its losses at {listing(leaving, most=4)}. Such a mote "
            "will now and then leave the network, and scan with its radio on. Shorten the slotframe, or add cells."
        )
    return warnings


def _largest_offset(deployment: Deployment) -> int:
    of_plans = (cell.channel for plan in deployment.plans for cell in plan.cells)
    of_beacons = (offset for cells in deployment.joining.cells.values() for _, offset in cells)
    return max([*deployment.frame.channel_of, *of_plans, *of_beacons])


def _most_repair_cells(deployment: Deployment) -> Counter[str]:
    """Return the most cells that any one plan gives each mote."""
    most = Counter[str]()
    for plan in deployment.plans:
        most |= Counter(node for cell in plan.cells for node in (cell.sender, cell.receiver))
    return most


def _longest_gap_slots(deployment: Deployment) -> int:
    """Return the longest way from one cell of a mote to its next. TSCH wakes for a send cell even with no packet."""
    frame = deployment.frame
    slots: dict[str, list[int]] = defaultdict(list)
    for slot, transfer in zip(frame.slot_of, frame.transfers, strict=True):
        slots[transfer.sender].append(slot)
        slots[transfer.receiver].append(slot)
    longest = 0
    for node in deployment.motes:
        own = sorted([*slots[node], *deployment.shared_slots])
        longest = max(longest, *(after - before for before, after in pairwise([*own, own[0] + frame.slots])))
    return longest


def _plan_period_s(deployment: Deployment) -> int:
    """Return how often all motes leave their plans, which is a whole number of hours."""
    hours = round(PLAN_PERIOD_SLOTFRAMES * deployment.frame_s / 3600)
    return 3600 * min(max(hours, PLAN_PERIOD_HOURS[0]), PLAN_PERIOD_HOURS[-1])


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
    if len(deployment.plans) > MAX_PLANS:
        raise InputError(
            f"there are {len(deployment.plans):,} repair plans, and a packet has room for the numbers of {MAX_PLANS}; "
            "remove the rows of the relays that carry the least traffic",
            place=scenario.place("frame", "repairs"),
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
