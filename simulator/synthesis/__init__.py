"""Schedule synthesis: the routes, cells and order that meet a goal at the least cost. docs/design.md has the method.

The `search` is surrogate-based optimisation. A queue `model` is the surrogate: it proposes `routes` and an `allocation`
of cells, `evaluation` simulates each proposal, and `calibration` corrects the model by the result.
"""
