# 80 meters each send one reading a slotframe, so the order of the cells decides their memory.
#
# The links are perfect and the sources periodic, so the planned memory holds whatever the meters' phases.
# With random arrivals or lossy links the number of cells matters far more than their order: see tsch-site.
name: periodic-meters
seed: 1  # it also places the meters, so `bufsim compare` tries other sites

topology:
  generator: {kind: random_geometric, nodes: 80, radius: 0.2}
  component: destination  # leave out any meter that is out of reach

frame:
  slots: 199
  slot: 10 ms
  packet: 100 B
  channels: 16
  reserved: [0]

traffic:
  - {from: all, to: 0, every: 1.99 s, arrivals: periodic}

faults:
  acks: lossy  # as on a mote; it matters once the links are not perfect

policies: [random, even, tasa, chain, approx, iss]
run: {frames: 60, warmup: 20}
