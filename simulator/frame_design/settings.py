"""The tuning of the design of a frame of bytes. The values were chosen by trial on gateway and mesh networks."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class SampleSettings:
    """How the search looks at one kind of traffic. The sample grows from round to round, as the moves get finer."""

    first_frames: int
    last_frames: int
    power: int
    """A level counts by this power, which is 8 or 16."""


@dataclass(frozen=True)
class FrameDesignSettings:
    """Steps are those of the kernels, which take about two thousand million of them a second."""

    steady: SampleSettings = SampleSettings(12, 48, 16)
    """Periodic traffic is much alike in every frame. So a few frames do, and only the very highest levels matter."""

    random: SampleSettings = SampleSettings(256, 1024, 8)
    """With a higher power, the search would fit the frame to the few largest bursts of its sample."""

    rounds: int = 8
    """Each round has a fresh sample, so that what fits one sample by chance does not last."""

    temperatures_a_round: int = 4
    hottest: float = 0.1
    coldest: float = 0.005
    """Temperatures are shares of the peak, times the number of transfers: more transfers mean smaller moves."""

    price_of_transfers: float = 0.01
    """Twice the transfers must lower the peak by this share. So slots that would not help stay free."""

    pool: int = 4
    """The design may have this many times the transfers of the frame that it starts from."""

    fewest_transfers: int = 100
    most_enlargement: int = 8
    """A frame with fewer transfers is searched as if it had so many. Its moves are cheap, so it can afford a sample
    that is larger in proportion, up to this factor."""

    steps_a_transfer: float = 4e7
    usual_steps: float = 1e10
    usual_transfers: int = 1000
    most_steps: float = 2e11
    """The search takes steps in proportion to the transfers, up to the usual steps. It takes more only for a frame
    with more than the usual transfers, which would otherwise get too few moves for each."""

    least_spare_room: float = 0.02
    """Under random traffic a link keeps this much room beyond its load, since a queue grows without bound at none."""

    most_headroom_transfers: int = 50_000
    """Under very light traffic any headroom fits. It is raised only until the frame has so many transfers."""

    screening_seeds: tuple[int, int] = (2, 6)
    fresh_seeds: tuple[int, int] = (10, 40)
    events_a_frame_scored: float = 2e7
    """A frame is run on as many seeds as so many events allow, within those limits. Where only the phases of the
    sources are random, runs differ little, so half of the upper limit will do."""
