"""Add transfers to a frame without moving those that it has."""

from collections.abc import Sequence

from simulator.frames.model import Frame, Transfer


def insert_transfers(frame: Frame, transfers: Sequence[Transfer]) -> Frame:
    """The frame with ``transfers`` appended."""
    raise NotImplementedError
