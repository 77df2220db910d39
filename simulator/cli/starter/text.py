"""The choices in a starting scenario, and its commented text."""

from __future__ import annotations

import json
import re
from dataclasses import dataclass

from simulator.limits import blanked
from simulator.units import format_rate, format_time

PACKET_BYTES = 100
LOSSY_RETRIES = 7

_START = """\
# A starting point for {title}.
{notes}name: {name}
seed: 1

topology:
{topology}
{columns}{routing}
frame:
"""

_BYTES = """\
  slots: {slots}
  slot: {slot}  # a typical link carries one or two packets in this time
  interference: node  # or two_hop, where a receiver hears all its neighbours

traffic:
{ends}
    {rate}
    size: {{uniform: [64, 1500]}}  # bytes
    arrivals: poisson  # or periodic, bursty, saturated
    headroom: {headroom}%  # room reserved beyond the rate{for_retries}

# buffer: {{capacity: 4 kB, on_full: drop}}  # or let `bufsim size` find the capacity
{faults}
policies: [identity, random, even, chain, approx, iss]  # add best for the smallest buffers
"""

_PACKETS = """\
  slots: {slots}  # the slotframe; a prime length lets each cell hop over every channel
  slot: {slot}
  packet: {packet} B  # a cell carries one packet
  channels: {channels}  # channel offsets: at most the channels in the motes' hopping sequence
  reserved: [0]  # for the shared cell, which carries beacons

traffic:
{ends}
    {rate}
    size: {packet} B
    arrivals: poisson  # or periodic, bursty
    headroom: {headroom}%  # cells beyond those that the mean traffic and its retries need

buffer:
  capacity: 15 packets  # own and relayed together; `bufsim size` finds the least that will do

faults:
  retries: {retries}
  acks: lossy  # acknowledgements take the way back, as on a mote
{replay}
policies: [random, even, tasa, chain, approx, iss]
"""


@dataclass(frozen=True)
class Starter:
    """``topology`` and ``ends`` are lines of YAML, and ``rate`` is one. The byte model has no ``channels``."""

    name: str
    title: str
    notes: tuple[str, ...]
    topology: tuple[str, ...]
    ends: str
    rate: str
    slot_s: float
    link_rate_bps: float | None
    channels: int | None
    lossy: bool
    measured: bool
    silent: tuple[str, ...] = ()
    columns: tuple[tuple[str, str], ...] = ()  # headers of the topology's file, each with its role
    slots: int = 100
    headroom_percent: int = 25
    disconnected: bool = True
    frames: int = 100
    warmup: int = 0

    def text(self) -> str:
        topology = list(self.topology)
        if self.link_rate_bps:
            topology.append(f"rate: {format_rate(self.link_rate_bps)}  # for links that state none")
        if self.silent:
            topology.append(f"# without: [{', '.join(map(yaml_text, self.silent))}]  # these stop hearing or sending")
        if self.disconnected:
            topology.append("component: destination  # leave out what has no route")
        roles = ", ".join(f"{yaml_text(header)}: {yaml_text(role)}" for header, role in self.columns)
        body = (_START + (_PACKETS if self.channels else _BYTES)).format(
            title=blanked(self.title),
            notes="".join(f"# Note: {blanked(note)}\n" for note in self.notes),
            name=yaml_text(self.name),
            topology="\n".join(f"  {line}" for line in topology),
            columns=f"\ncolumns:\n  topology: {{{roles}}}\n" if roles else "",
            routing="\nrouting: etx2  # avoid poor links; or etx, or hops\n" * self.lossy,
            slots=self.slots,
            slot=format_time(self.slot_s),
            packet=PACKET_BYTES,
            channels=self.channels,
            ends=self.ends,
            rate=self.rate,
            headroom=self.headroom_percent,
            for_retries=", enough for the retries on the worst link in use" * self.lossy,
            retries=LOSSY_RETRIES,
            faults=f"faults: {{retries: {LOSSY_RETRIES}}}  # topology.ignore: delivery makes the links perfect\n"
            * self.lossy,
            replay="  replay: false  # true follows the trace through time and channel hopping\n" * self.measured,
        )
        return f"{body}run: {{frames: {self.frames}, warmup: {self.warmup}}}  # the warm-up outlasts the latency\n"


def yaml_text(text: str) -> str:
    """A name or a path that YAML reads back as it is."""
    return text if re.fullmatch(r"\w[\w./-]*", text) else json.dumps(text, ensure_ascii=not text.isprintable())
