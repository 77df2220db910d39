"""The rounds of the search. Each is a function of the frame before it, so that an interrupted search can resume."""

from __future__ import annotations

import math
from collections.abc import Callable

from simulator.engine.streams import stream
from simulator.frame_design.sample import Runs, draw_sample
from simulator.frame_design.settings import FrameDesignSettings
from simulator.frame_design.streams import Streams
from simulator.frame_design.workbench import Workbench
from simulator.frames.model import Frame
from simulator.frames.unbalanced import with_transfers
from simulator.network.model import Chance, Network
from simulator.scenario.schema import ScenarioSpec

MOST_RUNS = 16
FEWEST_FRAMES_A_RUN = 4
"""More runs bring more phases of the periodic sources, but each takes time to start and has a frame that is skipped."""

MOST_MESSAGES = 2_000_000
MOST_RESULTS = 30_000_000
"""A sample has so few frames that its messages, and its results for each transfer of the pool, stay within these."""

LONGEST_CALL = 1e9
"""The steps between returns to Python, which is where Ctrl-C takes effect and progress is shown."""


class FrameSearch:
    """Lowers the memory that the frame of ``network`` needs, which is about ``peak_bytes``."""

    def __init__(self, network: Network, spec: ScenarioSpec, peak_bytes: float, settings: FrameDesignSettings) -> None:
        self._network = network
        self._spec = spec
        self._peak_bytes = peak_bytes
        self._settings = settings
        self._streams = Streams(network, settings.least_spare_room)
        self._sampling = settings.steady if _is_alike_in_every_frame(network) else settings.random
        transfers = len(network.frame.transfers)
        self._pool = settings.pool * transfers
        self._transfers = max(transfers, settings.fewest_transfers)
        self._enlargement = min(self._transfers / transfers, settings.most_enlargement)
        usual_steps = settings.usual_steps * max(1, self._transfers / settings.usual_transfers)
        steps = min(settings.steps_a_transfer * self._transfers, usual_steps, settings.most_steps)
        self._steps = float(spec.effort) * steps

    def start(self) -> Frame:
        """The network's frame with every transfer as large as its link allows, which takes no more slots."""
        frame = self._network.frame
        transfers = []
        for transfer in frame.transfers:
            record = self._streams.records[self._streams.number_of[transfer.sender, transfer.destination]]
            is_fixed = record["is_saturated"]
            transfers.append(transfer if is_fixed else transfer._replace(size_bytes=int(record["link_bytes"])))
        return with_transfers(frame, transfers, frame.slot_of, frame.channel_of)

    def improved(self, frame: Frame, number: int, progress: Callable[[float], object]) -> Frame:
        """The ``frame`` after the round of this ``number``, which tells ``progress`` the share of it that is done."""
        settings = self._settings
        rng = stream(self._spec.seed, "frame design", number)
        sample = draw_sample(self._network, self._streams, self._runs(number), rng)
        bench = Workbench(frame, self._streams, self._pool, sample, self._sampling.power, self._peak_bytes, rng)
        steps = self._steps / settings.rounds
        calls = max(settings.temperatures_a_round, math.ceil(steps / LONGEST_CALL))
        for call in range(calls):
            cooled = (number + (call + 1) / calls) / settings.rounds
            temperature = settings.hottest * (settings.coldest / settings.hottest) ** cooled
            bench.anneal(steps / calls, temperature / self._transfers, settings.price_of_transfers / self._transfers)
            progress((call + 1) / calls)
        return bench.frame()

    def _runs(self, number: int) -> Runs:
        """The shape of the sample for the round of this ``number``."""
        network = self._network
        first = self._sampling.first_frames
        last = self._sampling.last_frames
        wanted = self._enlargement * first * (last / first) ** (number / max(1, self._settings.rounds - 1))
        messages = sum(flow.messages(network.frame_s) for flow in network.flows)
        affordable = int(max(FEWEST_FRAMES_A_RUN, min(MOST_MESSAGES / max(1, messages), MOST_RESULTS / self._pool)))
        frames = min(int(wanted), affordable)
        if any(flow.replay for flow in network.flows):
            # A trace starts afresh with every run, so a run has to cover all of it that the scenario replays.
            frames_a_run = min(self._spec.run.frames, affordable)
            skipped = self._spec.run.warmup if frames_a_run == self._spec.run.frames else 0
            return Runs(max(1, frames // frames_a_run), frames_a_run, skipped)
        frames_a_run = max(FEWEST_FRAMES_A_RUN, frames // MOST_RUNS)
        return Runs(max(1, frames // frames_a_run), frames_a_run, skipped=1)


def _is_alike_in_every_frame(network: Network) -> bool:
    """Whether nothing is random but phases, and most bytes come from sources that send in every frame."""
    if network.chance is Chance.RANDOM:
        return False
    frequent = [flow for flow in network.flows if flow.sizes is None or flow.messages(network.frame_s) >= 1]
    return 2 * sum(flow.rate_bps for flow in frequent) >= sum(flow.rate_bps for flow in network.flows)
