"""What simulation has to say of a schedule that is about to be exported."""

from simulator.estimation.caveats import lost_acknowledgements
from simulator.estimation.constraints.total_loss import TotalLoss
from simulator.estimation.replications import open_workers
from simulator.estimation.sampling import Sampler
from simulator.output.exporters.deployment import Deployment
from simulator.parallel.job import Job

TYPICAL_LOSS = 0.01  # by which its runs are paced
BUDGET = 1e8


def simulated_warnings(deployment: Deployment) -> list[str]:
    """Whether lost acknowledgements matter, if the scenario says nothing of them. Every mote has the exported pool."""
    spec, network = deployment.scenario.spec, deployment.network
    if spec.faults.acks is not None:
        return []
    pool_bytes = dict.fromkeys(network.frame.graph, deployment.capacity_packets * (network.frame.packet_bytes or 1))
    with open_workers(Job(scenario=deployment.scenario), network, jobs=1, scheduler=None) as pool:
        sampler = Sampler(pool, network, spec.run, [TotalLoss(TYPICAL_LOSS)], seed=spec.seed, budget=BUDGET)
        return lost_acknowledgements(sampler, pool_bytes)
