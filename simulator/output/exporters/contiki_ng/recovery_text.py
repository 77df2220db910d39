"""What ``bufsim export`` says of motes that lose their network, and of the repair plans."""

from __future__ import annotations

import math
from fractions import Fraction

from simulator.output.exporters import scanning
from simulator.output.exporters.contiki_ng.settings import RULES_BYTES, Settings, plan_table_bytes
from simulator.output.exporters.deployment import Deployment
from simulator.units import format_charge, format_lifetime, format_size, format_span


def recovery_text(deployment: Deployment, settings: Settings) -> list[str]:
    """Return sentences on an orphan's battery, on the time to join again, and on the flash of any repair plans."""
    life = scanning.orphan_life(deployment)
    back = scanning.rejoining(deployment)
    sentences = [
        f"A mote without a network scans for {_about(settings.first_scan_s)}, and then less and less, down to "
        f"{scanning.RADIO_SHARE:.1%} of the time. With the radio of a CC2650, a battery of "
        f"{format_charge(Fraction(life.battery_c))} then lasts {format_lifetime(life.lifetime_s)}.",
        f"A mote that reboots should join again in about {_about(back.mote_s)}, or in {_about(back.slowest_mote_s)} "
        "where it hears the fewest beacons.",
        f"After the coordinator reboots, all should be back in about {_about(back.reboot_s)}, or in "
        f"{_about(back.outage_s)} if it was off for hours.",
    ]
    if deployment.plans:
        cells = sum(len(plan.cells) for plan in deployment.plans)
        sentences.append(
            f"The repair plans have {cells:,} cells for {len(deployment.plans):,} of the relays. They take "
            f"{format_size(plan_table_bytes(deployment))} of flash, and their rules about {format_size(RULES_BYTES)}. "
            f"They add a byte to each packet, and all motes leave them every {format_span(settings.plan_period_s)}."
        )
    return sentences


def _about(seconds: float) -> str:
    """Return a time, rounded up to ten seconds, or to half a minute where it is given in minutes."""
    step_s = 10 if seconds < 120 else 30
    return format_span(step_s * math.ceil(seconds / step_s))
