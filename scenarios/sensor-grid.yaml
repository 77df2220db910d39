# A 9 by 9 grid of sensors reports to the nearer of two sinks, with the timing of IEEE 802.15.4 TSCH.
name: sensor-grid
seed: 1

topology:
  generator: {kind: grid, rows: 9, columns: 9}  # nodes are numbered row by row, from 0
  rate: 80 kbit/s                               # one 100-byte payload in a 10 ms slot

frame:
  slots: 101
  slot: 10 ms
  interference: two_hop

traffic:
  - from: all
    to: [20, 60]     # each sensor takes the nearer
    rate: 480 bit/s  # two readings a second
    size: 30 B
    arrivals: periodic

policies: [identity, random, even, chain, approx, iss]
run: {frames: 100, warmup: 15}
