"""The result of a design, and its files."""

from dataclasses import dataclass

from simulator.output.saving import ExtraFile, FolderContents, Savable
from simulator.results.design import SCENARIO_FILE, TOPOLOGY_FILE, DesignTables


@dataclass(frozen=True, eq=False, kw_only=True)
class Design(Savable, DesignTables):
    """The best schedule for each capacity, as `design` and `load_result` return it.

    docs/design.md describes every column. `save` writes the schedule, and a scenario that runs and exports it.

    A design of the byte model has the same tables with other columns, which docs/frame-design.md describes. Its table
    ``design`` has a row for each of two baselines and for the searched frame, and ``chosen`` is the one that is saved.

    Attributes
    ----------
    design : pandas.DataFrame
        A row for each capacity and slotframe length, with its ``cells``, its loss, with ``power`` its lifetime, and the
        ``status`` that says whether the target is met.
    chosen : int
        The row of the other tables: the best of the smallest capacity that is confirmed, or else the closest.
    schedule : pandas.DataFrame
        A row for each cell.
    nodes, links : pandas.DataFrame
        The cells, peaks and losses of each node, and the cells and the load of each link on the routes.
    target : float or None
        The share of the bytes that may be lost. A design of the byte model need not have one.
    latency_s : float or None
        The bound on the 99th percentile of latency, if one was asked for.
    scenario : dict
        The scenario that runs the schedule once it is saved, with every default filled in.
    scenario_yaml, topology_json : str or None
        That scenario as a file, unless there is no schedule, and its topology if that was passed as a graph.
    inputs : dict of str to bytes
        Copies of the input files, which ``scenario_yaml`` names, so that the folder works wherever it is moved.
    flows : pandas.DataFrame
        The loss and its bound of each flow that has a target of its own. Empty if none has.
    repairs : pandas.DataFrame
        If repair plans were asked for, a row for each cell of each. ``nodes`` then has each relay's loss with its plan.
    minimised : {"cells", "current", "memory"}
        The objective.
    measurement : str
        On a trace, the hours and the channels that the design rests on.
    positions : dict of str to list of float
        Those of the nodes that have one. If ``geographic``, they are longitude and latitude.
    warnings, notes : list of str
        What to distrust, and how the inputs were read.
    library_versions : dict of str to str
        The versions of Python and the libraries that gave these figures.

    Examples
    --------
    >>> import pathlib, tempfile, simulator
    >>> result = simulator.design({
    ...     "topology": {"links": [["mote", "sink"]], "delivery": "80%"},
    ...     "frame": {"slots": 11, "slot": "10 ms", "packet": "100 B"},
    ...     "traffic": [{"from": "mote", "to": "sink", "every": "0.1 s"}],
    ... }, "2%", capacity="4 packets")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     result.save(folder, plots=None)
    ...     simulator.run(pathlib.Path(folder, "scenario.yaml")).summary["cells"].tolist()
    [3]
    """

    contents = FolderContents(
        "design",
        tables=("design", "schedule", "nodes", "links"),
        facts=("target", "latency_s", "chosen"),
        optional_tables=("flows", "repairs"),
        rare_tables=("repairs",),
        optional_facts=("minimised", "measurement", "positions", "geographic"),
        has_inputs=True,
        plots=("routes", "slotframe", "nodes"),
        files=(
            ExtraFile(SCENARIO_FILE, "scenario_yaml", optional=True),
            ExtraFile(TOPOLOGY_FILE, "topology_json", optional=True),
        ),
    )
