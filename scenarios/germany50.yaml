# 49 German cities send to one gateway over a wireless backhaul.
name: germany50
seed: 1

topology:
  topohub: sndlib/germany50  # SNDlib's network, as packaged by TopoHub
  rate: 12 Mbit/s            # so a slot carries 1,500 bytes

frame:
  slots: 100
  slot: 1 ms
  interference: two_hop  # a receiver hears all its neighbours

traffic:
  - from: all
    to: Kassel
    rate: 150 kbit/s  # from each source
    size: {uniform: [64, 1500]}
    arrivals: poisson
    headroom: 20%  # room reserved beyond the mean rate

policies: [identity, random, even, chain, approx, iss, best]
run: {frames: 50, warmup: 10}
