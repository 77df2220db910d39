# A mesh with many destinations: every node sends to every other, so each relay keeps many queues.
name: mesh
seed: 1

topology:
  generator: {kind: random_geometric, nodes: 20, radius: 0.33, seed: 7}  # in the unit square
  rate:  # short links are faster
    - {up_to: 0.2, rate: 24 Mbit/s}
    - {rate: 12 Mbit/s}

frame:
  slots: 300
  slot: 1 ms

traffic:
  - from: all
    to: all
    load: 90%  # scale the rates until the bottleneck fills this share of the frame
    size: {choice: [64, 576, 1500], weights: [7, 4, 1]}
    arrivals: bursty
    burst: 3  # messages, on average
    headroom: 40%

policies: [identity, random, even, chain, approx, iss]
run: {frames: 50, warmup: 5}
