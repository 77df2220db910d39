"""The tables of a verification. docs/verify.md describes every column."""

from __future__ import annotations

from dataclasses import dataclass, field

import pandas as pd

from simulator.results.model import Outcome

# The verdicts of a whole log, and the further statuses of one figure.
AGREES, DIFFERS, TOO_FEW = "agrees", "differs", "too few packets"
WORSE, BETTER, SILENT, UNSEEN = "worse", "better", "silent", "not in the log"

LINKS_FILE = "measured-links.csv"


@dataclass(frozen=True, eq=False, kw_only=True)
class VerificationTables(Outcome):
    """What motes did in ``measured_s`` seconds, beside what was predicted."""

    kind = "verification"

    verdict: str
    measured_s: float
    summary: pd.DataFrame
    flows: pd.DataFrame = field(repr=False)
    links: pd.DataFrame = field(repr=False)
    nodes: pd.DataFrame = field(repr=False)
    links_csv: str = field(repr=False)
