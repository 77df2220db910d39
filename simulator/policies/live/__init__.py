"""Policies for live ordering. Each is a plain function from the waiting sends to the order in which to serve them.

The scheduler goes through that order, and grants each send that conflicts with none that it granted before. A send that
a policy leaves out waits for a later slot. The sends come in a fixed order, destination by destination and nearest the
destination first, and every sort here is stable. So of two equal sends, the one that is further downstream goes first.

`simulator.engine.compiled.live_policies` has the same policies in numba.
"""

from simulator.policies.live.approx import approx
from simulator.policies.live.baselines import backpressure, identity, lqf, random
from simulator.policies.live.iss import iss

LIVE_POLICIES = {policy.__name__: policy for policy in (identity, random, lqf, backpressure, approx, iss)}
