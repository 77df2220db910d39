name: motes
topology:
  links: [[1, 0], [2, 0], [1, 2], [3, 1], [3, 2], [4, 3]]
  delivery: 85%
frame: {slots: 23, slot: 10 ms, packet: 100 B, channels: 4, reserved: [0]}
traffic:
  - {from: all, to: 0, every: 0.5 s, arrivals: poisson, headroom: 30%}
policies: [even]
run: {frames: 40, warmup: 4}
