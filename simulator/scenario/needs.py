"""Refusing a scenario that a command cannot work on, with the way to one that it can."""

from simulator.errors import InputError
from simulator.scenario import Scenario


def require_network(scenario: Scenario, command: str) -> None:
    """Refuse lists of costs, which have no topology or traffic for ``command`` to work on."""
    if scenario.spec.queues is not None:
        raise InputError(
            f"{command} needs a network, and this scenario has only lists of costs; "
            "use bufsim run or bufsim compare, or describe a topology, a frame and traffic in place of queues",
            place=scenario.place("queues"),
        )


def require_fixed_frame(scenario: Scenario, command: str) -> None:
    """Refuse a scenario that has no repeating frame for ``command`` to work on."""
    require_network(scenario, command)
    if scenario.spec.frame.order == "live":
        raise InputError(
            f'{command} works on a frame that repeats, and with "live" the order changes in every slot; '
            "set frame.order to fixed, or use bufsim run, compare or size",
            place=scenario.place("frame", "order"),
        )
