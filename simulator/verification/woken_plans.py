"""The repair plans that woke during a log: which, when, and what was lost meanwhile.

The sink's own reports name the relay whose plan it is in. Only one plan is awake at the sink at a time, so the log
does not show a second one.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from simulator.errors import listing
from simulator.limits import quoted
from simulator.output.exporters.deployment import Deployment
from simulator.readers.mote_log import NOBODY
from simulator.units import format_percent, format_span
from simulator.verification.observed import Observed, message_steps
from simulator.verification.timeline import EPOCH, Timeline

RECOVERY_S = 300
"""What is lost within so long after a plan wakes counts as the cost of waking it."""

MOST_PLANS_TOLD = 5


class WokenPlan(NamedTuple):
    """The plan of a ``relay`` was awake at the sink from the slot ``woke`` to the slot ``ended``.

    ``stopped`` is when the last packet that came through the relay was made, or else the start of the network.
    """

    relay: str
    stopped: int
    woke: int
    ended: int


def woken_plans(deployment: Deployment, lines: Timeline) -> list[WokenPlan]:
    """Return each time that a plan was awake, in order."""
    names = list(deployment.frame.graph)
    is_status = lines["flow"] == NOBODY
    relays = lines["sequence"][is_status]
    times = lines.printed[is_status]
    changes = np.flatnonzero((np.diff(relays) != 0) | (np.diff(times // EPOCH) != 0)) + 1
    woken = []
    for first, after in zip([0, *changes], [*changes, len(times)], strict=True):
        if first == after or relays[first] >= len(names):  # which includes NOBODY
            continue
        relay = names[relays[first]]
        woke = int(times[first])
        network_start = woke - woke % EPOCH
        in_this_network = lines.printed[lines.printed < network_start + EPOCH]
        ended = int(min(times[after] if after < len(times) else np.inf, in_this_network.max()))
        # Whatever arrived by the report before this one had not come by the plan.
        last_without = times[first - 1] if first else network_start
        came_through = np.isin(lines["flow"], _flows_through(deployment, relay)) & (lines.printed <= last_without)
        stopped = int(lines.time("created")[came_through].max(initial=network_start))
        woken.append(WokenPlan(relay, stopped, woke, ended))
    return woken


def _flows_through(deployment: Deployment, relay: str) -> list[int]:
    """Return the numbers of the flows that the relay sends in the schedule, its own included."""
    return [
        number
        for number, flow in enumerate(deployment.network.flows)
        if any(sender == relay for sender, _ in deployment.frame.path(flow.source, flow.destination))
    ]


def plan_warnings(deployment: Deployment, seen: Observed, woken: list[WokenPlan], settle: int) -> list[str]:
    """Return a warning for each plan that woke. Packets are on their way for up to ``settle`` slots."""
    if not woken:
        return []
    steps = message_steps(seen.lines)
    warnings = [
        " ".join(
            [_waking(deployment, plan), *_losses(deployment, seen, steps, plan, settle), _fate(deployment, seen, plan)]
        )
        for plan in woken[:MOST_PLANS_TOLD]
    ]
    if later := woken[MOST_PLANS_TOLD:]:
        relays = listing(dict.fromkeys(quoted(plan.relay) for plan in later))
        warnings.append(
            f"Repair plans woke {len(later):,} more times, for {relays}. The verdict leaves that time out too."
        )
    return warnings


def _span(deployment: Deployment, slots: int) -> str:
    return format_span(round(slots * deployment.network.slot_s))


def _waking(deployment: Deployment, plan: WokenPlan) -> str:
    started = "started again" if plan.woke >= EPOCH else "started"
    age = _span(deployment, plan.woke % EPOCH)
    when = f"The repair plan for {quoted(plan.relay)} woke {age} after the network {started}"
    if plan.stopped % EPOCH == 0:
        return f"{when}."
    return (
        f"{when}, about {_span(deployment, plan.woke - plan.stopped)} after the traffic from behind that relay stopped."
    )


def _losses(deployment: Deployment, seen: Observed, steps: pd.DataFrame, plan: WokenPlan, settle: int) -> list[str]:
    """Return sentences on what the other motes lost while the plan woke, and while it was awake."""
    flows = deployment.network.flows
    behind = [number for number in _flows_through(deployment, plan.relay) if flows[number].source != plan.relay]
    own = [number for number, flow in enumerate(flows) if flow.source == plan.relay]
    recovered = plan.woke + round(RECOVERY_S / deployment.network.slot_s)
    steps = steps[(steps["after"] > plan.stopped - settle) & (steps["after"] <= plan.ended) & ~steps["flow"].isin(own)]
    meanwhile = steps[(steps["before"] < recovered) & steps["flow"].isin(behind)]
    afterwards = steps[steps["before"] >= recovered]
    at_most = "at most " if seen.missing_lines else ""  # a missing line looks like a loss here

    lost = (meanwhile["made"] - 1).sum()
    sentences = [
        f"From then until {format_span(RECOVERY_S)} after it woke, the motes behind the relay lost "
        f"{at_most}{lost:,} {'message' if lost == 1 else 'messages'}."
    ]
    if made := afterwards["made"].sum():
        loss = format_percent((made - len(afterwards)) / made)
        sentences.append(f"After that, the other motes that were heard lost {at_most}{loss} of {made:,} messages.")
    is_later = (seen.lines.time("created") > plan.woke) & (seen.lines.printed <= plan.ended)
    heard = {flows[number].source for number in np.unique(seen.lines["flow"][is_later]) if number < len(flows)}
    if unheard := [
        source for source in dict.fromkeys(flows[number].source for number in behind) if source not in heard
    ]:
        sentences.append(f"Nothing came from {listing(map(quoted, unheard), most=4)} while the plan was awake.")
    return sentences


def _fate(deployment: Deployment, seen: Observed, plan: WokenPlan) -> str:
    number = list(deployment.frame.graph).index(plan.relay)
    is_heard_again = seen.nodes["last_reported"].get(number, 0) > plan.woke
    relay = "was heard again later" if is_heard_again else "has not been heard since"
    return (
        f"{quoted(plan.relay)} {relay}. The plan was awake for {_span(deployment, plan.ended - plan.woke)} of the "
        "log, and the verdict leaves that time out."
    )
