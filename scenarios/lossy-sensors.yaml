# A sensor mesh with lossy links, an outage and small buffers. Try `bufsim size` on it.
name: lossy-sensors
seed: 1

topology:
  generator: {kind: random_geometric, nodes: 30, radius: 0.28, seed: 6}
  rate: 80 kbit/s  # one 100-byte payload in a 10 ms slot
  delivery: 90%    # the chance that a transfer gets through

frame:
  slots: 101
  slot: 10 ms

traffic:
  - from: all
    to: 0
    rate: 640 bit/s
    size: 50 B
    arrivals: poisson
    headroom: 60%  # retries need room too

buffer:
  capacity: 600 B
  on_full: drop

faults:
  retries: 5  # after that many more failures on one link, the message is lost
  outages:
    - {node: 7, start: 60 s, end: 62 s}

policies: [identity, random, even, chain, approx, iss]
run: {frames: 150, warmup: 10}
