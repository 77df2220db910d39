"""Channel offsets for transfers that have their slots: a graph colouring in each slot."""

from __future__ import annotations

import random
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import count
from typing import Any

from simulator.errors import InputError, listing
from simulator.frames.conflicts import hearing
from simulator.frames.model import Frame, Transfer

Rivals = list[set[int]]
"""For each transfer of a slot, those that it must not share an offset with."""

MOVES_PER_TRANSFER = 500
MOST_MOVES = 50_000  # of the search in one slot
TABU_MOVES = 10  # a transfer may not go back to an offset for up to this many moves, and more while many collide


def assign_channels(frame: Frame) -> Frame:
    """The frame with a channel offset for each transfer, so that none interfere. Its transfers must be valid.

    A slot whose offsets already work keeps them, so a reordering of whole slots always succeeds, and so does a frame
    from `first_fit`. Otherwise each transfer takes the lowest free offset, and a tabu search mends what that leaves.
    Raise `InputError` if it fails; the message says whether that is proved.

    >>> import networkx as nx
    >>> hops = (Transfer("a", "b", "b", 1), Transfer("c", "d", "d", 1))
    >>> assign_channels(Frame(nx.path_graph("abcd"), hops, (0, 0), 1, "two_hop", channels=2)).channel_of
    (0, 1)
    """
    given = frame.channel_of if len(frame.channel_of) == len(frame.transfers) else (0,) * len(frame.transfers)
    channel_of = [channel if 0 <= channel < frame.channels else 0 for channel in given]
    hears = hearing(frame.graph, frame.interference)
    in_slot: dict[int, list[int]] = defaultdict(list)
    for i, slot in enumerate(frame.slot_of if hears else ()):
        in_slot[slot].append(i)
    for slot, members in in_slot.items():
        if len(members) == 1:
            continue
        transfers = [frame.transfers[i] for i in members]
        rivals = _rivals(transfers, hears)
        if _colliding(rivals, [channel_of[i] for i in members]):
            offsets = _lowest_free(rivals)
            if max(offsets) >= frame.channels:
                offsets = _searched(rivals, offsets, frame.channels, transfers, slot)
            for i, offset in zip(members, offsets, strict=True):
                channel_of[i] = offset
    return replace(frame, channel_of=tuple(channel_of))


def own_offsets(frame: Frame) -> Frame:
    """A valid frame with the offsets of each slot renumbered from 0: one for each transfer, if there are so many.

    Transfers on offsets of their own cannot collide, even if their nodes hear each other more than was known.

    >>> import networkx as nx
    >>> hops = (Transfer("a", "b", "b", 1), Transfer("c", "d", "d", 1), Transfer("b", "c", "c", 1))
    >>> own_offsets(Frame(nx.Graph(["ab", "cd"]), hops, (0, 0, 1), 2, "two_hop", 16, (9, 9, 5))).channel_of
    (0, 1, 0)
    """
    in_slot: dict[int, list[int]] = defaultdict(list)
    for i, slot in enumerate(frame.slot_of):
        in_slot[slot].append(i)
    channel_of = list(frame.channel_of)
    for members in in_slot.values():
        keys = members if len(members) <= frame.channels else [channel_of[i] for i in members]
        number = {key: offset for offset, key in enumerate(dict.fromkeys(keys))}
        for i, key in zip(members, keys, strict=True):
            channel_of[i] = number[key]
    return replace(frame, channel_of=tuple(channel_of))


def fewest_offsets(frame: Frame) -> Frame:
    """A valid frame without the offsets that a slot leaves unused. Transfers share one just as before."""
    used: dict[int, set[int]] = defaultdict(set)
    cells = list(zip(frame.slot_of, frame.channel_of, strict=True))
    for slot, offset in cells:
        used[slot].add(offset)
    number = {(slot, offset): new for slot, offsets in used.items() for new, offset in enumerate(sorted(offsets))}
    return replace(frame, channel_of=tuple(number[cell] for cell in cells))


def _rivals(transfers: Sequence[Transfer], hears: Mapping[str, Mapping[str, Any]]) -> Rivals:
    sent_by = {transfer[0]: i for i, transfer in enumerate(transfers)}
    rivals: Rivals = [set() for _ in transfers]
    for i, (sender, receiver, _, _) in enumerate(transfers):
        for node in sent_by.keys() & hears[receiver].keys():
            if node != sender:
                rivals[i].add(sent_by[node])
                rivals[sent_by[node]].add(i)
    return rivals


def _colliding(rivals: Rivals, offsets: Sequence[int]) -> set[int]:
    return {i for i, others in enumerate(rivals) for other in others if offsets[other] == offsets[i]}


def _lowest_free(rivals: Rivals) -> list[int]:
    """Each transfer in turn on the lowest offset that no earlier rival has, however many that takes."""
    offsets: list[int] = []
    for i, others in enumerate(rivals):
        used = {offsets[other] for other in others if other < i}
        offsets.append(next(offset for offset in count() if offset not in used))
    return offsets


def _searched(rivals: Rivals, start: list[int], channels: int, transfers: Sequence[Transfer], slot: int) -> list[int]:
    """Offsets below ``channels``, or the reason why there are none."""
    clique = _clique(rivals)
    if len(clique) > channels:
        links = listing(f'"{transfers[i][0]}" -> "{transfers[i][1]}"' for i in sorted(clique))
        problem = f"{links} all interfere, so they need {len(clique)} channel offsets and the frame has {channels}"
    elif offsets := _tabu_search(rivals, [offset % channels for offset in start], channels):
        return offsets
    else:
        problem = f"the search found no way to keep its {len(rivals)} transfers apart on {channels} channel offsets"
    remedy = f"move some of them to another slot, or set frame.channels to {max(start) + 1}"
    raise InputError(f"{problem}; {remedy}", place=f"slot {slot}")


def _clique(rivals: Rivals) -> list[int]:
    """Transfers that all interfere with each other, gathered greedily."""
    clique, candidates = [], set(range(len(rivals)))
    while candidates:
        clique.append(max(sorted(candidates), key=lambda i: len(rivals[i] & candidates)))
        candidates &= rivals[clique[-1]]
    return clique


def _tabu_search(rivals: Rivals, offsets: list[int], channels: int) -> list[int] | None:
    """Keep making the one change of offset that leaves fewest collisions, and forbid undoing it for a while."""
    rng = random.Random(0)
    rivals_on = [[0] * channels for _ in rivals]
    for i, others in enumerate(rivals):
        for other in others:
            rivals_on[i][offsets[other]] += 1
    colliding = _colliding(rivals, offsets)
    forbidden_until: dict[tuple[int, int], int] = {}
    for move in range(min(MOST_MOVES, MOVES_PER_TRANSFER * len(rivals))):
        options = [
            (rivals_on[i][new] - rivals_on[i][offsets[i]], rng.random(), i, new)
            for i in sorted(colliding)
            for new in range(channels)
            if new != offsets[i] and forbidden_until.get((i, new), 0) <= move
        ]
        if not options:
            continue
        _, _, i, new = min(options)
        old, offsets[i] = offsets[i], new
        forbidden_until[i, old] = move + 1 + rng.randrange(TABU_MOVES) + len(colliding) // 2
        for other in rivals[i]:
            rivals_on[other][old] -= 1
            rivals_on[other][new] += 1
        colliding = {j for j in (i, *rivals[i], *colliding) if rivals_on[j][offsets[j]]}
        if not colliding:
            return offsets
    return None
