import numpy as np
from hypothesis import given

from simulator.compiling import compiled
from simulator.frames.peaks import planned_peaks
from simulator.frames.queues import in_bytes, queue_costs
from simulator.policies.kernels.annealing import anneal
from simulator.policies.kernels.problem import given_placement, per_node, placed_frame, planning_slots, problem_of
from simulator.policies.kernels.random_state import new_random_state
from simulator.policies.kernels.slot_table import new_table
from simulator.policies.kernels.timeline import new_timeline, node_peaks
from tests.frames.instances import fits, frames_with_new_keys


@given(frames_with_new_keys().filter(queue_costs))
def test_levels_kept_up_move_by_move_equal_those_worked_out_afresh(frame):
    rng = np.random.default_rng(0)
    slots = planning_slots(frame, 2)
    problem, start = problem_of(frame, len(slots)), given_placement(frame)
    table, timeline, random = new_table(problem, start), new_timeline(problem, start), new_random_state(rng)
    for temperature in (1000.0, 10.0, 1.0):
        compiled(anneal)(problem, table, timeline, random, temperature, 0.5, int(table.steps[0]) + 20_000)
        fresh = new_timeline(problem, table.placement())
        assert np.array_equal(np.sort(timeline.events, order="end"), np.sort(fresh.events, order="end"))
    moved = placed_frame(frame, slots, table.placement())
    assert fits(moved)
    peaks = in_bytes(frame, dict(enumerate(node_peaks(timeline).tolist())))
    assert list(peaks.values()) == per_node(frame, planned_peaks(moved)).tolist()
