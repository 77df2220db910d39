"""Simulate scheduled networks and order their transfers so that relays need less buffer."""

__version__ = "0.1.0"
