"""Commands for one sequence of costs."""

import json
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from simulator.cli.options import split_policies
from simulator.cli.terminal import say
from simulator.errors import InputError, suggest

Numbers = Annotated[
    str, Argument(metavar="FILE", help="Numbers: receives above 0 and sends below. A - reads standard input.")
]
Cyclic = Annotated[bool, Option("--cyclic", help="The sequence repeats for ever, so its sum must be at most 0.")]
PlotFile = Annotated[
    Path | None, Option("--plot", metavar="FILE", help="Draw before and after, as .png, .svg or .pdf.")
]
Json = Annotated[bool, Option("--json", help="Print JSON.")]


def order(
    file: Numbers = "-",
    policy: Annotated[
        list[str] | None,
        Option(
            metavar="NAME,...",
            callback=split_policies,
            help="identity, random, approx, paired, iss, best or exact. By default approx; several are compared.",
        ),
    ] = None,
    cyclic: Cyclic = False,
    seed: Annotated[int, Option(min=0, metavar="N", help="For random and best.")] = 0,
    plot: PlotFile = None,
    as_json: Json = False,
) -> None:
    """Reorder a sequence of costs for a lower peak."""
    from simulator import sequences

    names = list(dict.fromkeys(policy or ["approx"]))
    for name in names:
        if name not in sequences.POLICIES:
            raise InputError(f'"{name}" is not known; {suggest(name, sequences.POLICIES)}', place="--policy")
    with _costs(file) as costs:
        before = sequences.peak(costs, cyclic)
        solutions = {name: sequences.solve(costs, name, cyclic, seed=seed) for name in names}
    # A bound that one policy's search has proved holds for every order.
    bound = max(solution.lower_bound for solution in solutions.values())
    ordered = {name: [costs[index] for index in solution.order] for name, solution in solutions.items()}
    _plot(plot, {"identity": costs} | ordered, bound, cyclic)
    reports = []
    for name, solution in solutions.items():
        label = {"policy": name} if len(names) > 1 else {}
        facts = _facts(ordered[name], before, solution.peak, min(bound, solution.peak))
        reports.append({**label, "order": solution.order.tolist(), **facts})
    _report(reports, as_json)
    if "exact" in solutions and not solutions["exact"].optimal:
        print("warning: the search used up its budget; this is the best order and bound so far.", file=sys.stderr)


def insert(
    file: Numbers,
    x: Annotated[str, Argument(metavar="X", help="The cost to insert.")],
    cyclic: Cyclic = False,
    plot: PlotFile = None,
    as_json: Json = False,
) -> None:
    """Insert one cost where it leaves the lowest peak."""
    from simulator import sequences
    from simulator.readers.text.numbers import parse_numbers

    if len(numbers := parse_numbers(x, "X")) != 1:
        raise InputError(f'"{x}" is not one number; give one, like 1500 or -2.5', place="X")
    with _costs(file) as costs:
        index = sequences.best_insertion(costs, numbers[0], cyclic)
        longer = [*costs[:index], numbers[0], *costs[index:]]
        # A cyclic sequence that receives more than it sends has no peak until the insertion balances it.
        before = None if cyclic and sum(costs) > 0 else sequences.peak(costs, cyclic)
        after, bound = sequences.peak(longer, cyclic), sequences.lower_bound(longer, cyclic)
    _plot(plot, {"identity": costs, "iss": longer}, bound, cyclic)
    _report([{"index": index, **_facts(longer, before, after, bound)}], as_json)


@contextmanager
def _costs(file: str) -> Iterator[list[Any]]:
    """The file's numbers. What the algorithms refuse inside becomes an error that names the file."""
    from simulator.limits import MAX_FILE_BYTES, check_limit
    from simulator.readers.text.decoding import decode, read_text
    from simulator.readers.text.numbers import parse_numbers
    from simulator.sequences import SequenceError

    place = "standard input" if file == "-" else file
    if file == "-":
        data = sys.stdin.buffer.read(MAX_FILE_BYTES + 1)
        check_limit(len(data), MAX_FILE_BYTES, "bytes of standard input")
    costs = parse_numbers(decode(data, place) if file == "-" else read_text(Path(file)), place)
    try:
        yield costs
    except SequenceError as error:
        raise InputError(str(error), place=place) from None


def _facts(costs: list[Any], before: float | None, after: float, bound: float) -> dict[str, Any]:
    return {"costs": costs, "peak_before": before, "peak_after": after, "lower_bound": bound}


def _report(reports: list[dict[str, Any]], as_json: bool) -> None:
    """Print the facts of each policy. As JSON, one policy gives an object and several give a list of them."""
    if as_json:
        objects = [facts | {"optimal": facts["peak_after"] <= facts["lower_bound"]} for facts in reports]
        print(json.dumps(objects if len(objects) > 1 else objects[0]))
    else:
        say("\n\n".join(map(_as_lines, reports)))


def _as_lines(facts: Mapping[str, Any]) -> str:
    peak = facts["peak_after"]
    bound = facts["lower_bound"]
    gap = "optimal" if peak <= bound else f"{peak / bound - 1:.2%}"
    lines = []
    for name, value in {**facts, "gap": gap}.items():
        values = value if isinstance(value, list) else [value]
        text = " ".join(f"{v:.15g}" if isinstance(v, float) else "unbounded" if v is None else str(v) for v in values)
        lines.append(f"{name.replace('_', ' ') + ':':<13}{text}")
    return "\n".join(lines)


def _plot(path: Path | None, sequences: Mapping[str, list[Any]], bound: float, cyclic: bool) -> None:
    if path is None:
        return
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f'"{path}" has no plot format; end the name in .png, .svg or .pdf', place="--plot")
    from simulator.output.folder import disk_errors
    from simulator.plots.sequence import save_sequence_plot

    with disk_errors(path):
        save_sequence_plot(path, sequences, bound, cyclic)
