# The paper's problem: one relay, receives of mixed sizes, and the order that needs least buffer.
#
# In each frame the relay receives 900, 800, 700, 600, 500, 400 and 300 bytes and sends 1,400 three times.
# All receives first need 4,200 bytes. The lower bound is 1,400, reached only if the receives fall into
# groups of exactly 1,400: finding such groups is what makes the problem NP-hard.
name: single-relay
seed: 1

topology:
  links: [[a, relay], [b, relay], [c, relay], [d, relay], [e, relay], [f, relay], [g, relay], [relay, sink]]
  rate: 11.2 Mbit/s  # 1,400 bytes a slot

frame:
  slots: 10
  slot: 1 ms

# A saturated source is never empty, so every transfer is full and the planned peak is reached.
# 80 kbit/s reserves 100 bytes in a frame of 10 ms, so each transfer carries one whole message.
traffic:
  - {from: a, to: sink, rate: 720 kbit/s, size: 900, arrivals: saturated}
  - {from: b, to: sink, rate: 640 kbit/s, size: 800, arrivals: saturated}
  - {from: c, to: sink, rate: 560 kbit/s, size: 700, arrivals: saturated}
  - {from: d, to: sink, rate: 480 kbit/s, size: 600, arrivals: saturated}
  - {from: e, to: sink, rate: 400 kbit/s, size: 500, arrivals: saturated}
  - {from: f, to: sink, rate: 320 kbit/s, size: 400, arrivals: saturated}
  - {from: g, to: sink, rate: 240 kbit/s, size: 300, arrivals: saturated}

policies: [identity, random, even, chain, approx, iss, best]
run: {frames: 20, warmup: 2}
