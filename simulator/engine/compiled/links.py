"""Outages and failed tries."""

import numpy as np

from simulator.arrays import NONE, Record
from simulator.compiling import helper
from simulator.engine.compiled.state import RunState

# The multiplier of PCG64, numpy's default generator, in two halves.
MULTIPLIER_HIGH, MULTIPLIER_LOW = np.uint64(0x2360ED051FC65DA4), np.uint64(0x4385DF649FCCF645)
HALF, LOW_HALF = np.uint64(32), np.uint64(0xFFFFFFFF)
ROTATION_SHIFT = np.uint64(58)  # the top 6 bits of the state say how far to rotate the output
WORD_BITS, BIT_INDEX = np.uint64(64), np.uint64(63)
UNUSED_BITS, UNIT = np.uint64(11), 2.0**-53  # a float has 53 of the output's 64 bits


@helper
def is_down(state: RunState, link: Record, slot: int) -> bool:
    """Slots only rise, so each link keeps its place among its switches."""
    while link.switch < link.switch_stop and state.switches[link.switch] <= slot:
        link.switch += 1
        link.is_down = 1 - link.is_down
    return bool(link.is_down)


@helper
def fails(state: RunState, link: Record, slot: int, channel_offset: int) -> bool:
    if not link.draws:
        return False
    return bool(uniform(link) >= _delivery(state, link.delivery, link.first_series, slot, channel_offset))


@helper
def loses_acknowledgement(state: RunState, link: Record, slot: int, channel_offset: int) -> bool:
    if link.delivery_back == 1 and link.first_series_back == NONE:
        return False
    return bool(uniform(link) >= _delivery(state, link.delivery_back, link.first_series_back, slot, channel_offset))


@helper
def _delivery(state: RunState, mean: float, first_series: int, slot: int, channel_offset: int) -> float:
    if first_series == NONE:
        return mean
    run = state.run[0]
    series = first_series + (slot + channel_offset) % run.channels
    time_s = (run.trace_start_s + slot * run.slot_s) % run.trace_span_s
    low, high = state.series_start[series], state.series_start[series + 1]
    while high - low > 1:
        middle = (low + high) // 2
        if state.step_start_s[middle] <= time_s:
            low = middle
        else:
            high = middle
    return float(state.step_delivery[low])


@helper
def uniform(link: Record) -> float:
    """The number that ``Generator.random`` would give next: a 128-bit linear congruence, folded and rotated."""
    product_low = link.state_low * MULTIPLIER_LOW
    low = product_low + link.increment_low
    high = _high_product(link.state_low, MULTIPLIER_LOW) + np.uint64(low < product_low) + link.increment_high
    high += link.state_high * MULTIPLIER_LOW + link.state_low * MULTIPLIER_HIGH
    link.state_high, link.state_low = high, low
    folded, rotation = high ^ low, high >> ROTATION_SHIFT
    output = (folded >> rotation) | (folded << ((WORD_BITS - rotation) & BIT_INDEX))
    return float(np.int64(output >> UNUSED_BITS) * UNIT)


@helper
def _high_product(a: np.uint64, b: np.uint64) -> np.uint64:
    """The upper 64 bits of a 128-bit product, by long multiplication of 32-bit halves."""
    a_high, a_low, b_high, b_low = a >> HALF, a & LOW_HALF, b >> HALF, b & LOW_HALF
    first = a_high * b_low + ((a_low * b_low) >> HALF)
    second = a_low * b_high + (first & LOW_HALF)
    return a_high * b_high + (first >> HALF) + (second >> HALF)
