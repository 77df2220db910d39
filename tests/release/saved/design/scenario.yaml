# Runs the schedule that bufsim design wrote beside this file. The schedule decides the routes and the cells, and the
# policy identity keeps its order.
version: 1
name: motes
seed: 0
topology:
  links:
  - {source: '1', target: '0'}
  - {source: '2', target: '0'}
  - {source: '1', target: '2'}
  - {source: '3', target: '1'}
  - {source: '3', target: '2'}
  - {source: '4', target: '3'}
  rate: []
  delivery: 85%
  ignore: []
  overrides: []
  component: all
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
- from: all
  to: '0'
  every: 500 ms
  size: {fixed: 100}
  arrivals: poisson
  headroom: 30%
buffer:
  capacity: {default: 4 packets}
  on_full: drop
  counts: all
faults:
  retries: 7
  outages: []
  replay: false
policies: [identity]
effort: 1.0
run: {frames: 40, warmup: 4}
