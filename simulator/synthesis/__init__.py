"""Schedule synthesis: the routes, cells and order that meet a goal at the least cost. docs/design.md has the method.

Start at `search`, which tries `meeting` the goal and, if that fails, `relaxing` it. Three sources put schedules on
`trials`, where `evaluation` simulates them:

- `proposals` come from a queue `model`, which guides the `routes` and the `allocation` of cells, and which
  `calibration` corrects by each simulation;
- the `baseline` gives every link the same headroom;
- `daisy_chains` repeat a pattern, for deadlines and limits on latency.

All that depends on the kind of a constraint is in `targets`, and all that depends on what is minimised in `objectives`.
"""
