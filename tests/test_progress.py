"""The estimate of the time left, on a clock that the test moves."""

from simulator import compiling
from simulator.cli import terminal


def test_the_time_left_leaves_out_compiling(monkeypatch, capsys):
    now = [0.0]
    monkeypatch.setattr(terminal.time, "monotonic", lambda: now[0])
    monkeypatch.setattr(compiling, "_seconds_compiling", [])
    with terminal.progress_bar() as progress:
        progress("searching", 0)
        now[0] = 31
        compiling._seconds_compiling.append(30)
        progress("searching", 0.001)
        now[0] = 50
        progress("searching", 0.25)
    # A quarter of the work took 20 s. The first thousandth is too little to estimate from.
    assert capsys.readouterr().err.splitlines() == ["searching: 0% done", "searching: 25% done, about 60 s left"]
