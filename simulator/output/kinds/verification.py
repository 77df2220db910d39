"""The result of a verification, and its files."""

from dataclasses import dataclass

from simulator.output.saving import ExtraFile, FolderContents, Savable
from simulator.results.verification import LINKS_FILE, VerificationTables


@dataclass(frozen=True, eq=False, kw_only=True)
class Verification(Savable, VerificationTables):
    """What motes did beside what was predicted, as `verify` and `load_result` return it.

    docs/verify.md describes every column.

    Attributes
    ----------
    verdict : {"agrees", "differs", "too few packets"}
        Of the whole log.
    measured_s : float
        The time that counts, in which all motes had joined.
    summary : pandas.DataFrame
        A row each for the loss, the latency, the pool's peak, the current and the last join.
    flows, links, nodes : pandas.DataFrame
        The same for each of them. A link whose ``status`` is ``worse`` or ``silent`` is not as it was planned.
    links_csv : str
        A topology file with the measured deliveries, for the next design.
    scenario : dict
        The scenario with every default filled in.
    warnings, notes : list of str
        What to distrust, and how the inputs were read.
    library_versions : dict of str to str
        The versions of Python and the libraries that gave these figures.

    Examples
    --------
    >>> Verification.contents.tables
    ('summary', 'flows', 'links', 'nodes')
    """

    contents = FolderContents(
        "verify",
        tables=("summary", "flows", "links", "nodes"),
        facts=("verdict", "measured_s"),
        plots=("verification",),
        files=(ExtraFile(LINKS_FILE, "links_csv"),),
    )
