import pytest

from simulator import compiling


@pytest.fixture(scope="module", params=["interpreted", "compiled"])
def either_form(request):
    """Run a module's tests on both forms of the loops, whatever earlier tests have asked of them."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(compiling, "worth_compiling", lambda *_, **__: request.param == "compiled")
        yield
