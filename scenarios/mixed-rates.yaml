# A backhaul whose links have three rates, so a relay receives and sends transfers of unequal sizes.
#
# This is where ordering by the buffer beats chaining the transfers of each route. The traffic is steady: with random
# arrivals a node's own messages outweigh any order. `bufsim compare` tries other sites.
name: mixed-rates
seed: 1  # it also places the nodes

topology:
  generator: {kind: random_geometric, nodes: 50, radius: 0.25}
  component: destination
  rate:  # short links are faster
    - {up_to: 0.12, rate: 54 Mbit/s}
    - {up_to: 0.19, rate: 24 Mbit/s}
    - {rate: 12 Mbit/s}

frame: {slots: 100, slot: 1 ms, interference: two_hop}

traffic:
  - {from: all, to: 0, load: 90%, size: 200 B, arrivals: periodic}

policies: [even, tasa, chain, approx, iss, best]
run: {frames: 30, warmup: 15}
