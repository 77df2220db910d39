"""The result of a sizing, and its files."""

from dataclasses import dataclass

from simulator.output.saving import FolderContents, Savable
from simulator.results.sizing import SizingTables


@dataclass(frozen=True, eq=False, kw_only=True)
class Sizing(Savable, SizingTables):
    """The smallest capacity for each policy, as `size_buffers` and `load_result` return it.

    docs/sizing.md describes every column.

    Attributes
    ----------
    sizes : pandas.DataFrame
        A row for each policy, with ``capacity_bytes``, the bound on its loss, and the ``status`` that says how far to
        trust it: ``confirmed``, ``not confirmed``, ``overloaded`` or ``link losses exceed the target``.
    capacities : pandas.DataFrame
        For each policy, a capacity for each node. They are confirmed together if the policy's ``status`` is.
    flows : pandas.DataFrame
        For each policy, the loss and its bound of each flow that has a target of its own. Empty if none has.
    losses : pandas.DataFrame
        The loss at every capacity that the search tried.
    schedules : mapping of str to pandas.DataFrame
        Each policy's frame, which is the one to deploy with that capacity. It is empty for live ordering.
    target : float
        The share of the bytes that may be lost.
    scenario : dict
        The scenario with every default filled in.
    warnings, notes : list of str
        What to distrust, and how the inputs were read.
    library_versions : dict of str to str
        The versions of Python and the libraries that gave these figures.

    Examples
    --------
    >>> import simulator
    >>> sizing = simulator.size_buffers({
    ...     "topology": {"links": [["a", "relay"], ["relay", "b"]], "rate": "8 Mbit/s"},
    ...     "frame": {"slots": 8, "slot": "1 ms"},
    ...     "traffic": [{"from": "a", "to": "b", "rate": "4 Mbit/s", "size": 1000, "arrivals": "saturated"}],
    ... }, "1%", policies=["identity"])
    >>> sizing.sizes["capacity_bytes"].tolist()
    [4000]
    >>> sizing.capacities[["node", "capacity_bytes"]].to_numpy().tolist()
    [['a', 0], ['relay', 4000]]
    """

    contents = FolderContents(
        "size",
        tables=("sizes", "losses"),
        optional_tables=("capacities", "flows"),
        facts=("target",),
        has_schedules=True,
        plots=("loss",),
    )
