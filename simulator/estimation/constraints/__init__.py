"""What a schedule has to meet. Each kind of constraint has a module, and `base` says what a kind must provide."""

from simulator.estimation.constraints.stated import constraints_on, parse_loss

__all__ = ["constraints_on", "parse_loss"]
