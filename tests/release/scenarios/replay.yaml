name: replay
topology: {file: site.k7}
frame: {slots: 11, slot: 10 ms, packet: 100 B, channels: 2, reserved: [0]}
traffic:
  - {from: all, to: 0, every: 0.3 s, arrivals: poisson, headroom: 30%}
buffer: {capacity: 4 packets}
faults: {replay: true, retries: 3}
policies: [even]
run: {frames: 200, warmup: 4}
