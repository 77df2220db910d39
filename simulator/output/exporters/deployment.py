"""A packet schedule as motes need it: checked for a real radio, with a shared cell, time sources and a packet pool."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from simulator.errors import InputError, listing, located
from simulator.frames.links import directed_delivery
from simulator.frames.model import Frame
from simulator.frames.repairs import RepairPlan
from simulator.network.analysis.memory import planned_memory
from simulator.network.analysis.time_sources import time_sources
from simulator.network.build import build_network
from simulator.network.model import Network
from simulator.network.planning.imported_repairs import stated_repairs
from simulator.output.exporters.addresses import cooja_ids, read_addresses
from simulator.output.exporters.hopping import ALL_CHANNELS, hopping_sequence, on_air
from simulator.output.exporters.joining import Joining, plan_joining
from simulator.output.exporters.repair_plans import plans_on_air
from simulator.scenario import Scenario
from simulator.scenario.needs import require_fixed_frame
from simulator.scenario.overrides import FlagValue

DEFAULT_CAPACITY_PACKETS = 7
"""What Contiki-NG's default queue holds."""


class Mote(NamedTuple):
    """``time_source`` is None at a coordinator, and ``depth`` counts the time sources up to it."""

    address: bytes | int
    time_source: str | None
    depth: int


@dataclass(frozen=True)
class Deployment:
    """``frame`` and ``plans`` have an offset below the length of ``hopping`` for each cell. ``motes`` go by node."""

    scenario: Scenario
    network: Network
    frame: Frame
    plans: list[RepairPlan]
    hopping: tuple[int, ...]
    shared_slots: tuple[int, ...]
    motes: dict[str, Mote]
    joining: Joining
    capacity_packets: int
    inputs: tuple[Path, ...]
    notes: list[str]
    warnings: list[str]

    @property
    def frame_s(self) -> Fraction:
        return self.network.frame_s


def prepare(scenario: Scenario, schedule: Path | None, address_table: Path | None) -> Deployment:
    """Read and check a schedule, by default the scenario's own. Raise `InputError` if motes could not run it."""
    require_fixed_frame(scenario, "firmware")
    if scenario.spec.frame.packet is None:
        raise InputError(
            "this scenario splits messages by the byte, and a mote sends one whole packet a cell; "
            'set frame.packet, like "100 B", and plan the schedule again with bufsim run',
            place=scenario.place("frame"),
        )
    inputs = [*scenario.files().values(), *filter(None, [schedule, address_table])]
    if schedule is not None:
        name = str(schedule.absolute())
        flag = FlagValue("--schedule", name, names_key=False)
        scenario = scenario.with_overrides({"frame.schedule": flag}).with_files({name: schedule})
    if scenario.spec.frame.schedule is None:
        raise InputError(
            "there is no schedule to export; name one that bufsim run or bufsim design wrote with --schedule",
            place=scenario.place("frame"),
        )
    network = build_network(scenario)
    with located(scenario.place("frame", "hopping") if scenario.spec.frame.hopping else scenario.place("topology")):
        hopping = hopping_sequence(network.frame, tuple(scenario.spec.frame.hopping or network.radio.channels))
    with located(str(scenario.path(scenario.spec.frame.schedule))):
        frame = on_air(network.frame, len(hopping))
        shared_slots = _shared_slots(frame)
        links = [transfer[:2] for transfer in frame.transfers]
        _refuse_one_way_links(frame, links)
    plans = stated_repairs(scenario, network.frame)
    with located(scenario.place("frame", "repairs")):
        plans = plans_on_air(plans, network.frame, replace(frame, reserved=shared_slots), len(hopping))
        repair_links = [(cell.sender, cell.receiver) for plan in plans for cell in plan.cells]
        _refuse_one_way_links(frame, repair_links)

    active = {node for link in links + repair_links for node in link}
    if address_table:
        addresses = read_addresses(address_table, frame.graph, active, scenario.spec.columns.addresses)
    else:
        addresses = cooja_ids(frame.graph)
    clocks = time_sources(frame, addresses.by_node)
    motes = {node: Mote(address, *clocks[node]) for node, address in addresses.by_node.items() if node in clocks}
    notes, warnings = [*network.notes, *addresses.notes], list(network.warnings)
    capacity = _capacity(network, notes, warnings)
    warnings += _model_warnings(network, hopping, motes)
    if not address_table and network.radio.emulated:
        warnings.append(
            f"The topology's motes are {network.radio.emulated} motes, whose addresses need not follow from their ids "
            "as those of Cooja's own motes do. Pass those that they print at boot as --addresses."
        )
    sources = {node: source for node, (source, _) in clocks.items()}
    joining = plan_joining(frame, float(network.frame_s), shared_slots, len(hopping), sources, plans)
    return Deployment(
        scenario, network, frame, plans, hopping, shared_slots, motes, joining, capacity, tuple(inputs), notes, warnings
    )


def _shared_slots(frame: Frame) -> tuple[int, ...]:
    used = set(frame.slot_of)
    if frame.reserved or 0 not in used:
        return frame.reserved or (0,)
    free = next((slot for slot in range(frame.slots) if slot not in used), None)
    raise InputError(
        "no slot is reserved for the shared cell, without which no mote hears a beacon and joins; "
        "plan the schedule again with frame.reserved: [0]"
        + ("" if free is None else f', or reserve a slot that it leaves empty with --set "frame.reserved=[{free}]"')
    )


def _refuse_one_way_links(frame: Frame, links: list[tuple[str, str]]) -> None:
    for sender, receiver in dict.fromkeys(links):
        if not directed_delivery(frame.graph, receiver, sender):
            raise InputError(
                f'"{sender}" sends to "{receiver}" but never hears it, so it would get no acknowledgement; '
                "route it over a link that works both ways"
            )


def _capacity(network: Network, notes: list[str], warnings: list[str]) -> int:
    """The packets that every mote gets room for: one firmware serves all, so the most that any sender needs."""
    frame, stated = network.frame, network.faults.capacity_bytes
    packet_bytes, senders = frame.packet_bytes or 1, dict.fromkeys(transfer.sender for transfer in frame.transfers)
    packets = {node: stated[node] // packet_bytes for node in senders if node in stated}
    if len(set(packets.values())) > 1:
        notes.append("buffer.capacity differs between the nodes; one firmware serves all, so each gets the largest")
    if packets and not network.faults.counts_all:
        warnings.append(
            "buffer.counts is relay, but a mote's own packets share its pool, so it will lose more than was "
            "simulated. Size it again with buffer.counts: all."
        )
    if unlimited := [node for node in senders if node not in stated]:
        planned = planned_memory(network, frame).by_node
        if unknown := [f'"{node}"' for node in unlimited if planned[node] is None]:
            warnings.append(
                f"There is no buffer.capacity for {listing(unknown, most=3)}, so the pool is Contiki-NG's default of "
                f"{DEFAULT_CAPACITY_PACKETS} packets or more, at which the loss was never simulated. Find the capacity "
                'with bufsim size, and pass it like --set "buffer.capacity=10 packets".'
            )
        else:
            notes.append("where buffer.capacity gives none, the pool holds the guaranteed planned memory")
        for node in unlimited:
            size = planned[node]
            packets[node] = DEFAULT_CAPACITY_PACKETS if size is None else size // packet_bytes
    return max(1, *packets.values())


def _model_warnings(network: Network, hopping: tuple[int, ...], motes: dict[str, Mote]) -> list[str]:
    """Where motes will not do what was simulated."""
    slots, warnings = network.frame.slots, []
    if (common := math.gcd(slots, len(hopping))) > 1:
        coprime = next(n for n in range(slots, slots + len(hopping) + 1) if math.gcd(n, len(hopping)) == 1)
        warnings.append(
            f"The slotframe's {slots:,} slots and the {len(hopping)} radio channels share a factor, so each cell uses "
            f"only {len(hopping) // common} of them, and a bad one hurts it for good. Plan with frame.slots: {coprime}."
        )
    if strange := [str(channel) for channel in hopping if channel not in ALL_CHANNELS]:
        warnings.append(
            f"The motes hop over channel {listing(strange)}, and a 2.4 GHz radio does not start on any but 11 to 26. "
            "Unless yours is sub-GHz, renumber the channels in frame.hopping and in the trace."
        )
    if network.faults.hold:
        warnings.append(
            "buffer.on_full is hold, but TSCH has no backpressure: a full mote acknowledges a packet and then drops "
            "it. Simulate with on_full: drop."
        )
    if len(roots := [f'"{node}"' for node, mote in motes.items() if mote.time_source is None]) > 1:
        warnings.append(
            f"No link joins the parts of the network round {listing(roots)}, so each has its own coordinator and "
            "clock. Keep them out of each other's range."
        )
    return warnings
