from pathlib import Path

from simulator import limits


def test_the_manual_states_every_limit():
    table = (Path(__file__).parents[2] / "docs" / "formats.md").read_text(encoding="utf-8").partition("## Limits")[2]
    stated = [line.split("|")[2].split()[0] for line in table.splitlines() if line.startswith("| ")][1:]
    assert stated == [f"{value:,}" for name, value in vars(limits).items() if name.startswith("MAX_")]
