# 40 motes on lossy links report to a border router over TSCH. Try `bufsim size` and `bufsim design` on it.
name: tsch-site
seed: 1

topology:
  # Scattered round node 0, with path loss and shadowing: each direction of a link has its own delivery.
  generator: {kind: radio_field, nodes: 40, radius: 0.22, seed: 2}

routing: etx2  # avoid poor links, as RPL can

frame:
  slots: 101     # the slotframe
  slot: 10 ms
  packet: 100 B  # a cell carries one packet
  channels: 16
  reserved: [0]  # for the shared cell, which carries beacons

traffic:
  - from: all
    to: 0
    every: 2 s  # one packet from each mote, on average
    arrivals: poisson
    headroom: 30%  # cells beyond those that the mean traffic and its retries need

buffer:
  capacity: 7 packets  # own and relayed together

faults:
  retries: 7
  acks: lossy  # acknowledgements take the way back, as on a mote

policies: [random, even, tasa, chain, approx, iss]
run: {frames: 1000, warmup: 30}
