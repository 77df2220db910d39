# The paper's problem as a list of costs: receives above 0, sends below, and no network.
#
# As given, the relay takes every receive first and needs 4,200 bytes. Its three sends can split the
# receives into four groups, and the best split needs only 1,100.
name: costs

queues:
  relay: [900, 800, 700, 600, 500, 400, 300, -1400, -1400, -1400]

policies: [identity, approx, iss, exact]
