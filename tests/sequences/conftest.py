from collections import Counter

import pytest

from simulator.sequences import compiling


@pytest.fixture(scope="module", params=["interpreted", "compiled"])
def either_form(request):
    """Run a module's tests on both forms of the loops, whatever earlier tests have asked of them."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(compiling, "INTERPRETED_STEPS", float("inf") if request.param == "interpreted" else -1)
        patch.setattr(compiling, "_steps_asked", Counter())
        yield
