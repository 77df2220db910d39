# Slow meters and a few alarms, on batteries that last years.
#
# To trade their lifetime against latency, try
#   bufsim design scenarios/meters-and-alarms.yaml --minimise current --slots 211,397,797,1601
name: meters-and-alarms
seed: 1

topology:
  generator: {kind: radio_field, nodes: 20, radius: 0.35, seed: 2}

routing: etx2

frame:
  slots: 397  # a mote listens once a slotframe in each receive cell, so a longer one saves battery and adds delay
  slot: 10 ms
  packet: 100 B
  channels: 16
  reserved: [0]

traffic:
  - {from: all, to: 0, every: 15 min, arrivals: periodic}
  # An alarm that takes longer than its deadline counts as missed.
  - {from: [3, 9, 14], to: 0, every: 1 h, arrivals: poisson, deadline: 30 s, max_loss: 1%}

buffer: {capacity: 7 packets}
faults: {retries: 7, acks: lossy}
power: {radio: cc2650, battery: 600 mAh}  # a CR2450 coin cell; node 0, the sink, is on mains

policies: [even, chain, iss]
run: {frames: 20000, warmup: 100}
