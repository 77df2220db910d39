# Live ordering on a real topology: 49 German cities send random traffic to one gateway.
#
# There is no fixed frame. In every slot a policy reorders the sends that are waiting, and the network
# serves them from the front. lqf and backpressure are the baselines that the field would use.
name: demo
seed: 1

topology:
  topohub: sndlib/germany50  # SNDlib's network, as packaged by TopoHub
  rate: 12 Mbit/s            # so a slot carries 1,500 bytes

frame:
  slots: 100             # under live ordering this is only the unit of run.frames
  slot: 1 ms
  interference: two_hop  # a receiver hears all its neighbours
  order: live

traffic:
  - from: all
    to: Kassel
    rate: 180 kbit/s  # from each source, as a Poisson process
    size: {uniform: [64, 1500]}

policies: [identity, lqf, backpressure, approx, iss]
run: {frames: 50, warmup: 10}
