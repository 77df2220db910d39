name: packets
seed: 3
topology:
  links: [[1, 0], [2, 0], [3, 1], [4, 1], [5, 2], [6, 3], [7, 5], [4, 2]]
  delivery: 75%
routing: etx2
frame: {slots: 23, slot: 10 ms, packet: 50 B, channels: 3, reserved: [0]}
traffic:
  - {from: [4, 6, 7], to: 0, every: 0.7 s, size: {uniform: [20, 150]}, arrivals: poisson}
  - {from: 0, to: [6, 7], every: 2 s, size: 50, arrivals: periodic}
buffer: {capacity: 3 packets}
faults: {retries: 1, outages: [{node: 5, start: 2 s, end: 3 s}]}
policies: [identity, random, even, tasa, iss]
run: {frames: 40, warmup: 4}
