# Reorder a schedule that you already have, keeping its transfers and its length.
name: imported

topology:
  links: [[roof, mast], [yard, mast], [mast, tower], [gate, tower], [tower, office]]

frame:
  schedule: imported-schedule.csv  # bufsim writes its schedules in the same format
  slots: 14
  slot: 2 ms

# With no traffic, every source is saturated: the worst case for the buffers.
policies: [identity, random, even, chain, approx, iss, best]
run: {frames: 20, warmup: 4}
