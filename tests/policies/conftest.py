import pytest

from simulator import compiling


@pytest.fixture(autouse=True)
def compiled_kernels(monkeypatch):
    """These tests plan so much that they would compile anyway, after seconds in the interpreter."""
    monkeypatch.setattr(compiling, "STEPS_TO_COMPILE", -1)
