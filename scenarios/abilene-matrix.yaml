# The Abilene backbone with its measured demand matrix, scaled to fit the frame.
name: abilene-matrix
seed: 1

topology:
  topohub: sndlib/abilene  # SNDlib's network and demands (Yin Zhang's measurements), as packaged by TopoHub
  rate: 120 Mbit/s

frame:
  slots: 200
  slot: 100 µs

traffic:
  - matrix: topology  # or a file of demands
    load: 80%         # the demands are far above any link, so only their proportions count
    size: {pareto: {shape: 1.2, min: 200, max: 20 kB}}
    headroom: 30%

policies: [identity, random, even, chain, approx, iss]
run: {frames: 100, warmup: 10}
