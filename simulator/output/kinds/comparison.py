"""The result of a comparison, and its files."""

from dataclasses import dataclass

from simulator.output.saving import FolderContents, Savable
from simulator.results.model import ComparisonTables


@dataclass(frozen=True, eq=False, kw_only=True)
class Comparison(Savable, ComparisonTables):
    """Policies over seeds and varied keys, as `compare` and `load_result` return them.

    docs/outputs.md describes every column.

    Attributes
    ----------
    runs : pandas.DataFrame
        A row for each combination of varied values, seed and policy: the columns of ``Result.summary``, and a
        ``status``.
    comparison : pandas.DataFrame
        A row for each combination and policy. For each metric it has the mean over seeds (``_mean``), the mean
        difference from the baseline (``_diff``), and half the width of their 95% confidence intervals (``_ci95`` and
        ``_diff_ci95``).
    varied : dict of str to list of str
        The values of each varied key.
    baseline : str
        The policy that the differences are taken from.
    scenario : dict
        The scenario with every default filled in.
    warnings, notes : list of str
        What to distrust, and how the inputs were read.
    library_versions : dict of str to str
        The versions of Python and the libraries that gave these figures.

    Examples
    --------
    >>> import simulator
    >>> study = simulator.compare({
    ...     "topology": {"links": [["a", "relay"], ["relay", "b"]], "rate": "8 Mbit/s"},
    ...     "frame": {"slots": 8, "slot": "1 ms"},
    ...     "traffic": [{"from": "a", "to": "b", "rate": "2 Mbit/s"}],
    ... }, seeds=3, policies=["identity", "random"])
    >>> len(study.runs), len(study.comparison), study.baseline
    (6, 2, 'random')
    """

    contents = FolderContents(
        "compare", tables=("runs", "comparison"), facts=("varied", "baseline"), plots=("comparison",)
    )
