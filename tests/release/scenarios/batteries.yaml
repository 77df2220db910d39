name: batteries
topology: {file: batteries-links.csv}
frame: {slots: 23, slot: 10 ms, packet: 100 B, channels: 4, reserved: [0]}
traffic:
  - {from: [2, 3], to: 0, every: 2 s, arrivals: poisson, headroom: 40%}
  - {from: 4, to: 0, every: 4 s, arrivals: poisson, deadline: 3 s, max_loss: 5%}
buffer: {capacity: 5 packets}
faults: {acks: lossy}
power: {radio: cc2650, battery: 600 mAh}
policies: [even, chain]
run: {frames: 60, warmup: 10}
