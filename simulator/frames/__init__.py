"""Frames of transfers: what they are, whether they are valid, and how much buffer they need."""
