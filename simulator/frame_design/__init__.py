"""The fixed frame of the byte model that needs the least memory. docs/frame-design.md explains the method.

`baselines` plans the frames that a user could get without a design. `search` improves on the best of them, by annealing
on a `sample` of the traffic. `scoring` runs frames in the engines, and `bound` says what no frame can beat.
"""
