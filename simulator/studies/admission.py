"""Admitting one more flow to a schedule that is in use."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from typing import Any

import networkx as nx
import pandas as pd

from simulator.errors import FitError, InputError, RouteError, located
from simulator.frames.model import Frame, Hop, Transfer
from simulator.frames.peaks import peaks_of
from simulator.network.build import route_traffic
from simulator.network.inputs.faults import read_faults
from simulator.network.inputs.sizes import packets_in
from simulator.network.inputs.topology import check_node, load_topology
from simulator.network.model import Faults, Flow
from simulator.network.planning.imported import Schedule
from simulator.network.planning.reservations import cut, link_room, reserved_bytes
from simulator.network.planning.routes import shortest_tree
from simulator.output.csv_files import csv_text
from simulator.output.folder import write_new_file
from simulator.policies.admit import insert_transfers
from simulator.readers.topology.model import Topology
from simulator.results.sizing import capacity_text
from simulator.results.tables import schedule_table
from simulator.scenario import Scenario, ScenarioLike, load_scenario
from simulator.scenario.fields import Headroom, MessageBytes, Period, Rate, parse_as
from simulator.scenario.needs import require_fixed_frame
from simulator.scenario.schema import DEFAULT_MESSAGE_BYTES, Routing
from simulator.synthesis.scenario_file import input_places, scenario_yaml
from simulator.units import format_size

SCENARIO_HEADER = """\
# Runs the schedule that bufsim admit wrote, with the admitted flow. The policy identity keeps the schedule's order.
"""


@dataclass(frozen=True, eq=False)
class Admission:
    """A schedule with one more flow in it, as `admit` returns it.

    In the byte model the peaks are planned peaks, which no traffic exceeds on perfect links. In the packet model they
    count each cell at its mean load and guarantee nothing: `size_buffers` finds the memory that the schedule needs.

    Attributes
    ----------
    route : list of str
        The new flow's nodes, from its source to its destination.
    added : int
        The number of new transfers, or cells.
    peak_before_bytes, peak_after_bytes : int
        The largest peak of any relay's buffer, without the flow and with it.
    peaks : pandas.DataFrame
        The peak at each ``node`` of the route: ``before_bytes`` and ``after_bytes``.
    schedule : pandas.DataFrame
        The old schedule with the new transfers, in the columns of a schedule file.
    scenario : Scenario
        The one that was given, with the new flow as the last entry of its traffic. `save_scenario` writes it.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> scenario = {
    ...     "topology": {"links": [["a", "relay"], ["relay", "b"]]},
    ...     "frame": {"slots": 4, "slot": "1 s"},
    ...     "traffic": [{"from": "a", "to": "relay", "rate": "200 bit/s"}],
    ... }
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     saved = pathlib.Path(folder, "schedule.csv")
    ...     _ = saved.write_text("slot,sender,receiver,destination,bytes\\n0,a,relay,relay,100\\n")
    ...     admission = admit(scenario, "a", "b", "100 bit/s", schedule=saved)
    >>> admission.peak_before_bytes, admission.peak_after_bytes
    (0, 50)
    """

    route: list[str]
    added: int
    peak_before_bytes: int
    peak_after_bytes: int
    peaks: pd.DataFrame
    schedule: pd.DataFrame = field(repr=False)
    scenario: Scenario | None = field(default=None, repr=False)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the new schedule.

        Parameters
        ----------
        path : path
            A CSV file that does not exist yet.

        Raises
        ------
        InputError
            If the file exists or cannot be written.
        """
        write_new_file(Path(path), csv_text(self.schedule))

    def save_scenario(self, path: str | os.PathLike[str], schedule: str | os.PathLike[str]) -> None:
        """Write the scenario that runs the new schedule as it is, with the new flow among its traffic.

        It names its files by paths from its own folder. A ``graph`` that was passed to `admit` is not saved.

        Parameters
        ----------
        path : path
            A YAML file that does not exist yet.
        schedule : path
            The file to which `save` writes the new schedule.

        Raises
        ------
        InputError
            If the file exists or cannot be written.
        """
        if self.scenario is None:
            raise InputError("this admission has no scenario; use one that admit returned", place="scenario")
        path = Path(path)
        data = self.scenario.resolved()
        data["policies"] = ["identity"]
        for section, key in input_places(data):
            section[key] = _path_from(path.parent, self.scenario.path(section[key]))
        data["frame"]["schedule"] = _path_from(path.parent, Path(schedule))
        write_new_file(path, scenario_yaml(data, SCENARIO_HEADER))


def admit(
    scenario: ScenarioLike,
    source: str,
    destination: str,
    rate: str | None = None,
    *,
    every: str | None = None,
    size: str | int | None = None,
    headroom: str = "0%",
    schedule: str | os.PathLike[str] | None = None,
    graph: nx.Graph[Any] | None = None,
) -> Admission:
    """Add a flow to a saved schedule, moving no transfer that is there.

    The flow takes the scenario's ``routing`` until it meets the schedule's routes to its destination, and then follows
    those. It gets transfers of its own on every link, each in the free slot where it raises the receiver's peak least.

    Parameters
    ----------
    scenario : path, mapping or Scenario
        Gives the topology, the frame, the routing and any buffer capacities.
    source, destination : str
        The nodes at the ends of the new flow.
    rate : str, optional
        Its rate, such as ``"150 kbit/s"``. Give this or ``every``.
    every : str, optional
        The time between its messages, such as ``"10 s"``.
    size : str or int, optional
        The size of its messages. By default one packet, or 1500 B in the byte model.
    headroom : str, default "0%"
        Room to reserve beyond the rate. The packet model allows for retries by itself.
    schedule : path, optional
        The schedule file. By default, the scenario's ``frame.schedule``. It is not changed.
    graph : networkx.Graph, optional
        Replaces the scenario's topology.

    Returns
    -------
    Admission

    Raises
    ------
    FitError
        If too few slots are free, a message does not fit its source, or a peak would rise past a node's capacity. The
        message names the bottleneck.
    InputError
        If the scenario, the schedule or an argument is wrong, or the flow has no route.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> scenario = {
    ...     "topology": {"links": [["a", "relay"], ["b", "relay"], ["relay", "sink"]]},
    ...     "frame": {"slots": 7, "slot": "10 ms", "packet": "100 B"},
    ...     "traffic": [{"from": "a", "to": "sink", "every": "1 s"}],
    ... }
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     saved = pathlib.Path(folder, "schedule.csv")
    ...     _ = saved.write_text("slot,sender,receiver\\n1,a,relay\\n2,relay,sink\\n")
    ...     admission = admit(scenario, "b", "sink", every="5 s", schedule=saved)
    >>> admission.route, admission.added, len(admission.schedule)
    (['b', 'relay', 'sink'], 2, 4)
    """
    scenario = load_scenario(scenario)
    require_fixed_frame(scenario, "admit")
    spec = scenario.spec
    topology = load_topology(scenario, graph)
    with located("source"):
        source = check_node(topology.graph, str(source))
    with located("destination"):
        destination = check_node(topology.graph, str(destination))
        if source == destination:
            raise InputError(f'"{destination}" is also the source; choose another node')
    message_bytes = spec.frame.packet or DEFAULT_MESSAGE_BYTES if size is None else parse_as(MessageBytes, size, "size")
    flow = Flow(
        source,
        destination,
        _rate_bps(rate, every, message_bytes),
        headroom=parse_as(Headroom, headroom, "headroom"),
        packets_per_byte=packets_in(message_bytes, spec.frame.packet or 1) / message_bytes,
    )
    if schedule is None and spec.frame.schedule is None:
        problem = "there is no schedule to add to; name a saved one with --schedule"
        raise InputError(problem, place=scenario.place("frame"))
    faults = read_faults(scenario, topology)
    capacities = faults.capacity_bytes
    place = spec.frame.packet or 1
    if faults.counts_all and packets_in(message_bytes, place) * place > capacities.get(source, math.inf):
        holds = capacity_text(capacities[source], spec.frame.packet)
        raise FitError(
            f'the memory of "{source}" is the bottleneck: it holds {holds}, so a message of '
            f"{format_size(message_bytes)} never fits; lower the size or raise buffer.capacity"
        )
    before = _saved_frame(scenario, topology, Path(schedule or scenario.path(spec.frame.schedule or "")))

    route = _route(before, source, destination, spec.routing)
    after = _with_flow(before, flow, [Hop(a, b, destination) for a, b in pairwise(route)], spec.frame.slot, faults)
    old = peaks_of(before)
    new = peaks_of(after)
    for node, capacity in capacities.items():
        if new[node] > max(capacity, old[node]):
            raise FitError(
                f'the buffer of "{node}" is the bottleneck: its planned peak would be {format_size(new[node])}, past '
                f"its capacity of {format_size(capacity)}; lower the rate or raise buffer.capacity"
            )
    peaks = pd.DataFrame([(n, old[n], new[n]) for n in route], columns=["node", "before_bytes", "after_bytes"])
    added = len(after.transfers) - len(before.transfers)
    pace = {"rate": rate} if every is None else {"every": every}
    entry = {"from": [source], "to": [destination], **pace, "size": message_bytes, "headroom": headroom}
    admitted = _with_entry(scenario, entry)
    return Admission(route, added, max(old.values()), max(new.values()), peaks, schedule_table(after), admitted)


def _with_entry(scenario: Scenario, entry: dict[str, object]) -> Scenario:
    """Return the ``scenario`` with one more ``entry`` of traffic.

    A scenario without traffic stays as it is: every source of its schedule is saturated, and so the new one will be.
    """
    if not scenario.spec.traffic:
        return scenario
    return scenario.with_overrides({"traffic": [*scenario.resolved()["traffic"], entry]})


def _path_from(folder: Path, file: Path) -> str:
    """Return the path of a ``file`` from a ``folder``, or its absolute path if it is on another drive."""
    try:
        return Path(os.path.relpath(file.resolve(), folder.resolve())).as_posix()
    except ValueError:
        return str(file.resolve())


def _rate_bps(rate: str | None, every: str | None, message_bytes: int) -> Fraction:
    if (rate is None) == (every is None):
        raise InputError('give either a rate, like "150 kbit/s", or the time between messages, like every "10 s"')
    if every is None:
        return Fraction(parse_as(Rate, rate, "rate"))
    return message_bytes * 8 / Fraction(parse_as(Period, every, "every"))


def _saved_frame(scenario: Scenario, topology: Topology, path: Path) -> Frame:
    """Return the saved frame. In the packet model its loads are those of the scenario's flows that it carries."""
    spec = scenario.spec
    schedule = Schedule(path, topology.graph, spec.frame, spec.routing, spec.columns.schedule)
    if spec.frame.packet is None:
        schedule.require_balance(
            "so the schedule has no planned peak by which to place a new flow. Add the flow to the scenario and run "
            "bufsim design again, or else change the schedule"
        )
        return schedule.frame([])
    routed = route_traffic(scenario.with_overrides({"frame.schedule": path.absolute()}), topology)
    flows = list(filter(None, schedule.served(routed.flows, routed.sinks)))
    return schedule.frame(flows or schedule.saturated_flows())


def _route(frame: Frame, source: str, destination: str, routing: Routing) -> list[str]:
    """Return a shortest path until it meets the schedule's routes, and those from there, so that no loop can form."""
    shortest = shortest_tree(frame.graph, [destination], [source], routing)
    scheduled = {hop.sender: hop.receiver for hop in frame.routes if hop.destination == destination}
    if source not in shortest and source not in scheduled:
        raise RouteError(f'there is no route from "{source}" to "{destination}"; choose ends that are connected')
    route = [source]
    while (node := route[-1]) != destination:
        route.append(scheduled[node] if node in scheduled else shortest[node])
    return route


def _with_flow(frame: Frame, flow: Flow, hops: list[Hop], slot_s: Fraction, faults: Faults) -> Frame:
    frame_s = frame.slots * slot_s
    if (packet := frame.packet_bytes) is None:
        size = reserved_bytes(flow, frame_s)
        return insert_transfers(frame, [t for hop in hops for t in _cut(frame, hop, size, _room(frame, hop, slot_s))])
    load = flow.packets(frame_s)
    cells = []
    for hop in hops:
        count = faults.links(frame)[hop[:2]].cells_needed(load * (1 + float(flow.headroom)))
        cells += _cut(frame, hop, count * packet, packet)
    return insert_transfers(frame, cells, dict.fromkeys(hops, load))


def _room(frame: Frame, hop: Hop, slot_s: Fraction) -> int:
    """Return the bytes of a full transfer. On a link without a rate, that is the schedule's largest transfer."""
    if "rate_bps" in frame.graph[hop.sender][hop.receiver]:
        return link_room(frame.graph, hop.sender, hop.receiver, slot_s)
    return max(transfer.size_bytes for transfer in frame.transfers)


def _cut(frame: Frame, hop: Hop, size_bytes: int, room_bytes: int) -> list[Transfer]:
    if size_bytes > room_bytes * frame.slots:
        raise FitError(
            f'the link "{hop.sender}" - "{hop.receiver}" is the bottleneck: the flow alone needs '
            f"{-(-size_bytes // room_bytes):,} of the frame's {frame.slots:,} slots; lower the rate"
        )
    return cut(Transfer(*hop, size_bytes), room_bytes)
