"""The repair plans as motes run them: on the channel offsets of the exported schedule."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from simulator.errors import InputError
from simulator.frames.model import Frame
from simulator.frames.repairs import RepairPlan, cells_of, check_plan
from simulator.limits import quoted


def plans_on_air(plans: Sequence[RepairPlan], planned: Frame, exported: Frame, channels: int) -> list[RepairPlan]:
    """Return the ``plans`` of the ``planned`` frame, with offsets that suit the ``exported`` one.

    The export has renumbered the offsets of each slot. A plan's cell that shared an offset with a cell of the schedule
    still does, and the others take the next offsets that are free. Raise `InputError` if cells then collide, as they
    can where there are too few radio ``channels``.
    """
    renumbered: dict[int, dict[int, int]] = defaultdict(dict)
    for before, after in zip(cells_of(planned), cells_of(exported), strict=True):
        renumbered[before.slot][before.channel] = after.channel

    on_air = []
    for plan in plans:
        offsets = {cell.slot: dict(renumbered[cell.slot]) for cell in plan.cells}
        cells = []
        for cell in plan.cells:
            in_slot = offsets[cell.slot]
            offset = in_slot.setdefault(cell.channel, max(in_slot.values(), default=-1) + 1)
            cells.append(cell._replace(channel=offset % channels))
        on_air.append(RepairPlan(plan.failed, tuple(cells)))
        _check_on_air(exported, on_air[-1], channels)
    return on_air


def _check_on_air(frame: Frame, plan: RepairPlan, channels: int) -> None:
    try:
        check_plan(frame, plan, lambda index: f"the plan's cell to {quoted(plan.cells[index].receiver)}")
    except InputError as error:
        raise InputError(
            f"the motes hop over {channels} radio channels and share the slots {list(frame.reserved)}, which leaves "
            f"no room for the plan of {quoted(plan.failed)}: {error.problem}, or plan again with frame.channels: "
            f"{channels} and these slots in frame.reserved"
        ) from None
