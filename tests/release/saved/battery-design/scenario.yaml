# Runs the schedule that bufsim design wrote beside this file. The schedule decides the routes and the cells, and the
# policy identity keeps its order.
version: 1
name: batteries
seed: 0
topology:
  file: input-batteries-links.csv
  rate: []
  delivery: 100%
  ignore: []
  overrides: []
  component: all
  without: []
routing: hops
frame:
  slots: 23
  slot: 10 ms
  interference: two_hop
  packet: 100
  channels: 4
  reserved: [0]
  schedule: schedule.csv
traffic:
- from: ['2', '3']
  to: '0'
  every: 2 s
  size: {fixed: 100}
  arrivals: poisson
  headroom: 40%
- from: '4'
  to: '0'
  every: 4 s
  size: {fixed: 100}
  arrivals: poisson
  headroom: 0%
  max_loss: 5%
  deadline: 3 s
buffer:
  capacity: {default: 5 packets}
  on_full: drop
  counts: all
faults:
  retries: 7
  outages: []
  replay: false
  acks: lossy
power:
  radio: {model: cc2650}
  battery: 600 mAh
  mains: ['0']
policies: [identity]
effort: 1.0
run: {frames: 60, warmup: 10}
