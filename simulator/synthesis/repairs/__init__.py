"""Repair plans for a finished design. docs/repairs.md explains them.

`detours` finds the orphans' new routes, `cells` gives those routes their extra cells, and `planner` tries both until
the predicted loss is low. `trial` then simulates each plan, and `tables` says what came of it.
"""
