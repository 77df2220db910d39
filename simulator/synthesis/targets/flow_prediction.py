"""What the queue model expects single flows to lose, and to deliver late."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array

from simulator.arrays import NONE, Floats, Ints, Records
from simulator.synthesis.model import Model
from simulator.synthesis.targets.delays import share_later_than


class FlowPredictor:
    """The shares that some ``flows`` miss, on the routes that the ``model`` has now. Arrays go by these flows.

    A flow loses the sum of what its links give up, and of the shares of the time in which the nodes on its way are
    full, whichever traffic fills them. Its latency has an exponential tail, as the times in its queues have.
    """

    def __init__(self, model: Model, flows: Ints, deadline_frames: Floats) -> None:
        self._model = model
        self._flows = flows
        self._deadline = deadline_frames
        all_paths = list(model.site.paths(model.routes))
        paths = [all_paths[flow] for flow in flows]

        # For each hop of each flow:
        self._place = np.repeat(np.arange(len(flows)), [len(path) for path in paths])
        self._link: Ints = np.concatenate(paths)
        is_relayed = np.diff(self._place, prepend=NONE) == 0
        takes_room = is_relayed | model.site.routed.faults.counts_all
        senders = model.links["sender"][self._link]
        # A row for each node, with a 1 for each flow that needs a place in its memory.
        self._holds = csr_array((takes_room.astype(float), (senders, self._place)), (len(model.nodes), len(flows)))

    def figures(self) -> Floats:
        return self.lost() + self.late()

    def lost(self) -> Floats:
        overflow: Floats = self._model.nodes["full"] @ self._holds
        return self.given_up() + overflow

    def given_up(self) -> Floats:
        """Return the shares that retries and outages lose. That is a formula, where overflow is an approximation."""
        links = self._model.links
        return self._along_routes(links["lost"][self._link] / links["load"][self._link].clip(1e-300))

    def late(self) -> Floats:
        return self._model.late_corrections[self._flows] * self.uncorrected_late()

    def uncorrected_late(self) -> Floats:
        mean, variance = self._moments()
        return share_later_than(self._deadline, mean, np.sqrt(variance))

    def after_step(self, links: Ints, after: Records) -> Floats:
        table = self._model.links
        # A link's cells change how often its sender is full, and so the loss of every flow through that node.
        lost = self.lost() + after["full"][:, None] * self._holds[table["sender"][links]].toarray()

        # They change the time only of the flows that cross the link itself.
        row_of_link = np.full(len(table), NONE)
        row_of_link[links] = np.arange(len(links))
        is_changed = row_of_link[self._link] != NONE
        place = self._place[is_changed]
        link = self._link[is_changed]
        row = row_of_link[link]
        mean, variance = self._moments()
        new_mean = mean[place] + after["sojourn"][row] - table["sojourn"][link]
        new_variance = variance[place] + after["tail"][row] ** 2 - table["tail"][link] ** 2
        new_late = share_later_than(self._deadline[place], new_mean, np.sqrt(new_variance.clip(0)))
        late = np.tile(self.late(), (len(links), 1))
        late[row, place] = self._model.late_corrections[self._flows[place]] * new_late
        missed: Floats = lost + late
        return missed

    def _moments(self) -> tuple[Floats, Floats]:
        """Return the mean of each flow's latency in frames, and the variance that its tail goes by."""
        links = self._model.links
        return self._along_routes(links["sojourn"][self._link]), self._along_routes(links["tail"][self._link] ** 2)

    def _along_routes(self, by_hop: Floats) -> Floats:
        return np.bincount(self._place, by_hop, len(self._flows)).astype(float)
