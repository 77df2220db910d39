"""The keys of a scenario, with their types and defaults. docs/scenarios.md is the user's view of this file."""

from contextlib import suppress
from fractions import Fraction
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from simulator.errors import InputError
from simulator.frames.model import Interference
from simulator.limits import MAX_NODES, MAX_SLOTS
from simulator.scenario import fields as f
from simulator.scenario.fields import KeyProblem, Section
from simulator.units import format_time

FORMAT_VERSION = 1
TOPOLOGY_SOURCES = ("topohub", "file", "links", "generator")
GENERATOR_KEYS = {
    "line": ("nodes",),
    "ring": ("nodes",),
    "star": ("nodes",),
    "tree": ("branching", "depth"),
    "grid": ("rows", "columns"),
    "random_geometric": ("nodes", "radius"),
    "radio_field": ("nodes", "radius"),
    "barabasi_albert": ("nodes", "attach"),
}

MAX_CHANNELS = 256
DEFAULT_MESSAGE_BYTES = 1500
SHORTEST_KEEP_ALIVE_S = 12  # which Contiki-NG uses anyway until it has measured its clock's drift
LONGEST_KEEP_ALIVE_S = 480  # a mote is out of step after ten minutes, and a keep-alive needs time for its retries
PACKET_POLICIES = ["random", "even", "tasa", "approx", "iss"]
LIVE_POLICIES = ["identity", "lqf", "backpressure", "approx", "iss"]
KEYS_BESIDE_QUEUES = ("version", "name", "seed", "queues", "policies", "warning")
"""Lists of costs need no network, so a scenario with ``queues`` may have only these keys."""

Routing = Literal["hops", "etx", "etx2"]
Count = Annotated[int, f.whole(1, MAX_NODES)]
or_single = BeforeValidator(lambda value: value if isinstance(value, list) else [value])


class LinkSpec(Section):
    source: f.Node
    target: f.Node
    rate: f.Rate | None = None
    delivery: f.Probability | None = None

    @classmethod
    def expand(cls, data: object) -> object:
        if isinstance(data, dict):
            return data
        if not isinstance(data, list) or not 2 <= len(data) <= 4:
            raise InputError(f"found {f.describe(data)} that is no link; write [a, b] or [a, b, 12 Mbit/s, 90%]")
        keys = list(cls.model_fields)
        if len(data) > 2 and str(data[2]).rstrip().endswith("%"):
            keys[2:] = "delivery", "rate"
        return dict(zip(keys, data, strict=False))


class TierSpec(Section):
    up_to: f.Positive | None = None
    rate: f.Rate

    @classmethod
    def expand(cls, data: object) -> object:
        return {"rate": data} if isinstance(data, str) else data


class GeneratorSpec(Section):
    kind: Annotated[str, f.one_of(*GENERATOR_KEYS)]
    nodes: Count | None = None
    rows: Count | None = None
    columns: Count | None = None
    branching: Count | None = None
    depth: Count | None = None
    attach: Count | None = None
    radius: f.Positive | None = None
    seed: f.Seed | None = None

    @model_validator(mode="after")
    def _keys_suit_kind(self) -> Self:
        wanted = GENERATOR_KEYS[self.kind]
        for key in sorted(self.model_fields_set.difference(("kind", "seed")).symmetric_difference(wanted)):
            problem = "is missing" if key in wanted else "does not apply"
            raise KeyProblem(key, f'"{key}" {problem}; a {self.kind} takes {" and ".join(wanted)}')
        return self


class TopologySpec(Section):
    topohub: f.Text | None = None
    file: f.Text | None = None
    links: list[LinkSpec] | None = None
    generator: GeneratorSpec | None = None
    range: f.Positive | None = None
    rate: Annotated[list[TierSpec], or_single] = []
    delivery: f.Probability = Fraction(1)
    ignore: Annotated[list[Annotated[str, f.one_of("rate", "delivery")]], or_single] = []
    overrides: list[LinkSpec] = []
    component: Annotated[str, f.one_of("all", "destination")] = "all"
    without: Annotated[list[f.Node], or_single] = []
    gaps: Annotated[Literal["zero", "hold"], f.one_of("zero", "hold")] | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if len(given := self.given(*TOPOLOGY_SOURCES)) > 1:
            raise KeyProblem(given[1], f"both {given[0]} and {given[1]} are given; keep one")
        if self.range is not None and self.file is None:
            raise KeyProblem("range", "a range applies to a file of positions only; remove it")
        return self


class FrameSpec(Section):
    slots: Annotated[int, f.whole(1, MAX_SLOTS)]
    slot: f.Duration
    interference: Annotated[Interference, f.one_of("node", "two_hop")] = "node"
    packet: f.MessageBytes | None = None
    channels: Annotated[int, f.whole(1, MAX_CHANNELS)] = 1
    reserved: Annotated[list[Annotated[int, f.whole(0, MAX_SLOTS)]], or_single] = []
    schedule: f.Text | None = None
    hopping: Annotated[list[Annotated[int, f.whole(0, 10**9 - 1)]], or_single] | None = None
    order: Annotated[Literal["fixed", "live"], f.one_of("fixed", "live")] = "fixed"
    lag: f.Moment = Fraction(0)
    repairs: f.Text | None = None
    keep_alive: f.Period | None = None

    @property
    def offsets(self) -> int:
        """The channel offsets that may be used. Beyond the hopping sequence they would meet on one radio channel."""
        return min(self.channels, len(self.hopping)) if self.hopping else self.channels

    @model_validator(mode="after")
    def _each_channel_once(self) -> Self:
        if self.hopping is not None and (not self.hopping or len(set(self.hopping)) < len(self.hopping)):
            problem = "repeats a channel, on which two offsets would meet" if self.hopping else "is empty"
            raise KeyProblem(
                "hopping", f"{self.hopping} {problem}; list each radio channel once, like [15, 20, 25, 26]"
            )
        return self

    @model_validator(mode="after")
    def _keys_suit_order(self) -> Self:
        if self.order == "fixed" and self.lag:
            problem = f"a lag of {format_time(self.lag)} applies to live ordering only, and this frame is fixed"
            raise KeyProblem("lag", f"{problem}; set frame.order to live, or remove the lag")
        if self.order == "live" and self.packet is not None:
            problem = '"live" works in the byte model only, and frame.packet selects the packet model'
            raise KeyProblem("order", f"{problem}; remove frame.packet, or set frame.order to fixed")
        if self.order == "live" and self.schedule is not None:
            problem = '"live" chooses the transfers in every slot, so it cannot follow frame.schedule'
            raise KeyProblem("order", f"{problem}; remove frame.schedule, or set frame.order to fixed")
        return self

    @model_validator(mode="after")
    def _keys_suit_motes(self) -> Self:
        for key in ("repairs", "keep_alive"):
            if getattr(self, key) is not None and self.packet is None:
                raise KeyProblem(key, f'{key} is for motes, which send packets; set frame.packet, like "100 B"')
        if self.repairs is not None and self.schedule is None:
            raise KeyProblem("repairs", "repair plans belong to a schedule; name it in frame.schedule, or remove them")
        if self.keep_alive is not None and not SHORTEST_KEEP_ALIVE_S <= self.keep_alive <= LONGEST_KEEP_ALIVE_S:
            problem = f"{format_time(self.keep_alive)} is out of range"
            raise KeyProblem("keep_alive", f"{problem}; give {SHORTEST_KEEP_ALIVE_S} s to {LONGEST_KEEP_ALIVE_S} s")
        return self

    @model_validator(mode="after")
    def _reserved_inside(self) -> Self:
        if (last := max(self.reserved, default=0)) >= self.slots:
            raise KeyProblem(
                "reserved", f"slot {last} is outside the frame; reserve slots from 0 to {self.slots - 1}, or add slots"
            )
        if len(set(self.reserved)) == self.slots:
            raise KeyProblem("reserved", "every slot is reserved, which leaves none to send in; raise frame.slots")
        return self


class ParetoSpec(Section):
    shape: Annotated[float, f.number(0, 100)]
    min: f.MessageBytes
    max: f.MessageBytes

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.max <= self.min:
            raise KeyProblem("max", f"{self.max} is not above min, {self.min}; raise it")
        return self


class SizeSpec(Section):
    fixed: f.MessageBytes | None = None
    uniform: list[f.MessageBytes] | None = None
    choice: list[f.MessageBytes] | None = None
    weights: list[f.Positive] | None = None
    pareto: ParetoSpec | None = None
    cdf: f.Text | None = None
    scale: f.Positive | None = None

    @classmethod
    def expand(cls, data: object) -> object:
        return data if isinstance(data, dict) else {"choice" if isinstance(data, list) else "fixed": data}

    @model_validator(mode="after")
    def _one_distribution(self) -> Self:
        given = self.given("fixed", "uniform", "choice", "pareto", "cdf")
        if len(given) != 1:
            found = " and ".join(given) or "no distribution"
            raise InputError(f"found {found}; give one of fixed, uniform, choice, pareto or cdf")
        if self.uniform is not None and (len(self.uniform) != 2 or self.uniform[0] > self.uniform[1]):
            raise KeyProblem("uniform", f"{self.uniform} is no range; write [smallest, largest], like [64, 1500]")
        if self.choice == []:
            raise KeyProblem("choice", "the list is empty; give sizes, like [64, 1500]")
        if self.weights is not None and len(self.weights) != len(self.choice or ()):
            raise KeyProblem("weights", f"found {len(self.weights)} weights; give one for each size under choice")
        if self.scale is not None and self.cdf is None:
            raise KeyProblem("scale", "a scale applies to a cdf only; remove it")
        return self


class TrafficSpec(Section):
    sources: f.Names | None = Field(None, alias="from")
    to: f.Names | None = None
    matrix: f.Text | None = None
    symmetric: f.Flag | None = None
    trace: f.Text | None = None
    rate: f.Rate | None = None
    every: f.Period | None = None
    unit: f.Rate | None = None
    load: f.Load | None = None
    size: SizeSpec | None = None
    arrivals: Annotated[str, f.one_of("poisson", "periodic", "bursty", "saturated")] | None = None
    burst: Annotated[float, f.number(1, 1e6)] | None = None
    headroom: f.Headroom = Fraction(0)
    max_loss: f.Probability | None = None
    deadline: f.Period | None = None

    @model_validator(mode="before")
    @classmethod
    def _defaults(cls, data: object) -> object:
        if not isinstance(data, dict) or data.get("trace") is not None:
            return data
        defaults = {"size": str(DEFAULT_MESSAGE_BYTES), "arrivals": "poisson"}
        if str(data.get("arrivals")).strip().lower() == "bursty":
            defaults["burst"] = "10"
        return _with_defaults(data, **defaults)

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.matrix is not None:
            self._refuse("with matrix, which gives pairs and rates", "sources", "to", "trace", "rate", "every")
        else:
            self._refuse("without matrix", "unit", "symmetric")
        if self.trace is not None:
            self._refuse("with trace, which gives times and sizes", "size", "arrivals", "load", "every")
        elif self.matrix is None and len(self.given("sources", "to")) < 2:
            raise InputError("a flow needs both ends; give from and to, or a matrix")
        if self.max_loss == 0:
            raise KeyProblem("max_loss", 'no sample can confirm a loss of 0; give a target above it, like "0.01%"')
        if self.arrivals != "bursty":
            self._refuse("without arrivals: bursty", "burst")
        if self.load is not None:
            self._refuse("with load, which sets the rates", "rate", "unit", "every")
        if self.rate is not None:
            self._refuse("with rate, which says the same another way", "every")
        return self

    def _refuse(self, when: str, *names: str) -> None:
        for name in self.given(*names):
            key = type(self).model_fields[name].alias or name
            raise KeyProblem(key, f'"{key}" does not apply {when}; remove it')


class BufferSpec(Section):
    capacity: Annotated[
        dict[str, f.Capacity], BeforeValidator(lambda v: v if isinstance(v, dict) else {"default": v})
    ] = {}
    on_full: Annotated[Literal["drop", "hold"], f.one_of("drop", "hold")] = "drop"
    counts: Annotated[Literal["relay", "all"], f.one_of("relay", "all")] = "relay"


class OutageSpec(Section):
    node: f.Node | None = None
    link: list[f.Node] | None = None
    start: f.Moment = Fraction(0)
    end: f.Moment | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if len(self.given("node", "link")) != 1 or (self.link is not None and len(self.link) != 2):
            raise InputError("an outage hits one node or one link; give node: a, or link: [a, b]")
        if self.end is not None and self.end <= self.start:
            raise KeyProblem("end", f"{float(self.end):g} s is not after start, {float(self.start):g} s; raise it")
        return self


class FaultsSpec(Section):
    retries: Annotated[int, f.whole(0, 10**9)] = 3
    outages: list[OutageSpec] = []
    replay: f.Flag = False
    acks: Annotated[Literal["perfect", "lossy"], f.one_of("perfect", "lossy")] | None = None  # unstated, it is perfect


class RadioSpec(Section):
    model: Annotated[str, f.one_of("cc2650")] | None = None
    send: f.SlotCharge | None = None
    receive: f.SlotCharge | None = None
    listen: f.SlotCharge | None = None
    sleep: f.Current | None = None

    @classmethod
    def expand(cls, data: object) -> object:
        return data if isinstance(data, dict) else {"model": data}

    @model_validator(mode="after")
    def _complete(self) -> Self:
        figures = ("send", "receive", "listen", "sleep")
        if self.model is None and (missing := [name for name in figures if not self.given(name)]):
            example = "{send: 79 uC, receive: 68 uC, listen: 22 uC, sleep: 1 uA}"
            raise InputError(f'"{missing[0]}" is missing; write cc2650, or all four figures, like {example}')
        return self


class PowerSpec(Section):
    radio: RadioSpec = Field(default_factory=lambda: RadioSpec(model="cc2650"))
    battery: f.Battery
    mains: Annotated[list[f.Node], or_single] | None = None


class RunSpec(Section):
    frames: Annotated[int, f.whole(1, 10**9)] = 100
    warmup: Annotated[int, f.whole(0, 10**9)] = 0

    @model_validator(mode="after")
    def _something_measured(self) -> Self:
        if self.warmup >= self.frames:
            raise KeyProblem(
                "warmup", f"{self.warmup} leaves none of the {self.frames} frames to measure; lower it or raise frames"
            )
        return self


class QueueSpec(Section):
    costs: list[f.Cost] | None = None
    file: f.Text | None = None

    @classmethod
    def expand(cls, data: object) -> object:
        if isinstance(data, str):
            problem = f"found {f.describe(data)}"
            raise InputError(f"{problem}; write a list of costs, like [900, -400], or {{file: costs.txt}}")
        return {"costs": data} if isinstance(data, list) else data

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.costs is not None and self.file is not None:
            raise KeyProblem("file", "both costs and file are given; keep one")
        if not self.costs and self.file is None:
            raise InputError("there are no costs; write a list, like [900, -400], or {file: costs.txt}")
        return self


class ColumnsSpec(Section):
    topology: Annotated[dict[str, str], f.roles("topology")] | None = None
    schedule: Annotated[dict[str, str], f.roles("schedule")] | None = None
    matrix: Annotated[dict[str, str], f.roles("matrix")] | None = None
    trace: Annotated[dict[str, str], f.roles("trace")] | None = None
    cdf: Annotated[dict[str, str], f.roles("cdf")] | None = None
    addresses: Annotated[dict[str, str], f.roles("addresses")] | None = None


class ScenarioSpec(Section):
    version: Annotated[int, f.whole(1, 10**9)] = FORMAT_VERSION
    name: f.Text = "scenario"
    seed: f.Seed = 0
    topology: TopologySpec = Field(default_factory=TopologySpec)
    routing: Annotated[Routing, f.one_of("hops", "etx", "etx2")] = "hops"
    frame: FrameSpec
    traffic: Annotated[list[TrafficSpec], or_single] = []
    queues: Annotated[dict[str, QueueSpec], BeforeValidator(f.by_node)] | None = None
    buffer: BufferSpec = Field(default_factory=BufferSpec)
    faults: FaultsSpec = Field(default_factory=FaultsSpec)
    power: PowerSpec | None = None
    columns: ColumnsSpec = Field(default_factory=ColumnsSpec)
    warning: f.Text | None = None
    policies: Annotated[list[f.Text], or_single] = ["identity", "random", "approx", "iss"]
    effort: Annotated[float, f.number(0, 1e4, from_low=True)] = 1.0
    run: RunSpec = Field(default_factory=RunSpec)

    @classmethod
    def expand(cls, data: object) -> object:
        """Fill in the defaults that depend on the kind of scenario."""
        if not isinstance(data, dict):
            return data
        if data.get("queues") is not None:
            return cls._with_queue_defaults(data)
        if not isinstance(data.get("frame"), dict):
            return data
        if data["frame"].get("packet"):
            return cls._with_packet_defaults(data)
        is_live = str(data["frame"].get("order")).strip().lower() == "live"
        return _with_defaults(data, policies=LIVE_POLICIES) if is_live else data

    @classmethod
    def _with_queue_defaults(cls, data: dict[str, Any]) -> object:
        """A node takes one cost a second, so that a time in the results is also a place in its list."""
        for key in cls.model_fields:
            if key not in KEYS_BESIDE_QUEUES and data.get(key) is not None:
                problem = f'"{key}" does not apply to lists of costs, which need no network'
                raise KeyProblem(key, f"{problem}; remove it, or remove queues")
        return data | {"frame": {"slots": "1", "slot": "1 s"}}

    @classmethod
    def _with_packet_defaults(cls, data: dict[str, Any]) -> object:
        data = _with_defaults(data, policies=PACKET_POLICIES, frame={}, buffer={}, faults={}, traffic=[])
        data["frame"] = _with_defaults(data["frame"], interference="two_hop")
        if isinstance(hopping := data["frame"].get("hopping"), list) and hopping:
            data["frame"] = _with_defaults(data["frame"], channels=str(min(len(hopping), MAX_CHANNELS)))
        data["buffer"] = _with_defaults(data["buffer"], counts="all")
        data["faults"] = _with_defaults(data["faults"], retries="7")
        with suppress(InputError):  # a bad packet size is reported once, at its own key
            size = str(f.parse_as(f.MessageBytes, data["frame"]["packet"], "frame.packet"))
            data["traffic"] = [
                entry if isinstance(entry, dict) and entry.get("trace") else _with_defaults(entry, size=size)
                for entry in (data["traffic"] if isinstance(data["traffic"], list) else [data["traffic"]])
            ]
        return data

    @model_validator(mode="after")
    def _runnable(self) -> Self:
        if self.version > FORMAT_VERSION:
            raise KeyProblem("version", f"{self.version} is newer than format {FORMAT_VERSION}; upgrade bufsim")
        if not self.traffic and self.frame.schedule is None and self.queues is None:
            raise KeyProblem("traffic", "there is nothing to send; list some traffic, or import a frame.schedule")
        if not self.policies:
            raise KeyProblem("policies", "the list is empty; name a policy, like [even, iss]")
        if self.frame.packet is None:
            self._needs_no_packets()
        for node, size in self.buffer.capacity.items():
            if isinstance(size, int) and 0 < size < (self.frame.packet or 0):
                problem = (
                    f'{size} bytes hold no packet of {self.frame.packet}; write "{f.Packets(size)}" if you mean that'
                )
                raise KeyProblem(("buffer", "capacity", node), problem)
        if self.faults.replay and "delivery" in self.topology.ignore:
            raise KeyProblem(
                ("faults", "replay"), "topology.ignore disregards the trace's deliveries; remove one of them"
            )
        return self

    def _needs_no_packets(self) -> None:
        remedy = 'set frame.packet, like "100 B"'
        for node, capacity in self.buffer.capacity.items():
            if isinstance(capacity, f.Packets):
                problem = f'"{capacity}" has no size without frame.packet; {remedy}, or give the capacity in bytes'
                raise KeyProblem(("buffer", "capacity", node), problem)
        if self.faults.replay:
            raise KeyProblem(("faults", "replay"), f"only the packet model replays a trace; {remedy}")
        if self.faults.acks == "lossy":
            raise KeyProblem(("faults", "acks"), f"only the packet model has acknowledgements; {remedy}")
        if self.power is not None:
            raise KeyProblem("power", f"only the packet model knows what a radio does in a slot; {remedy}")
        if self.frame.hopping:
            raise KeyProblem(("frame", "hopping"), f"only the packet model hops over channels; {remedy}")


def _with_defaults(section: Any, **defaults: object) -> Any:
    """A section with values for the keys that it lacks. Anything but a mapping is left for its own check to refuse."""
    if not isinstance(section, dict):
        return section
    return section | {key: value for key, value in defaults.items() if section.get(key) is None}
