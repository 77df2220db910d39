"""Commands for one sequence of costs."""

import json
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from simulator.cli.terminal import say
from simulator.errors import InputError, suggest

Numbers = Annotated[
    str, Argument(metavar="FILE", help="Numbers: receives above 0 and sends below. A - reads standard input.")
]
Cyclic = Annotated[bool, Option("--cyclic", help="The sequence repeats for ever, so its sum must be at most 0.")]
PlotFile = Annotated[Path | None, Option("--plot", metavar="FILE", help="Draw before and after, as .png or .svg.")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]


def order(
    file: Numbers = "-",
    policy: Annotated[
        str, Option(metavar="NAME", help="identity, random, approx, paired, iss, best or exact.")
    ] = "approx",
    cyclic: Cyclic = False,
    seed: Annotated[int, Option(min=0, metavar="N", help="For random and best.")] = 0,
    plot: PlotFile = None,
    as_json: Json = False,
) -> None:
    """Reorder a sequence of costs for a lower peak."""
    from simulator import sequences

    if policy not in sequences.POLICIES:
        raise InputError(f'"{policy}" is not known; {suggest(policy, sequences.POLICIES)}', place="--policy")
    with _costs(file) as costs:
        before = sequences.peak(costs, cyclic)
        solution = sequences.solve(costs, policy, cyclic, seed=seed)
    indices = [int(index) for index in solution.order]
    ordered = [costs[index] for index in indices]
    _plot(plot, {"identity": costs, policy: ordered}, solution.lower_bound, cyclic)
    _report({"order": indices}, ordered, before, solution.peak, solution.lower_bound, as_json)
    if policy == "exact" and not solution.optimal:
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
    _report({"index": index}, longer, before, after, bound, as_json)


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


def _report(
    where: Mapping[str, object], costs: list[Any], before: float | None, after: float, bound: float, as_json: bool
) -> None:
    facts = {**where, "costs": costs, "peak_before": before, "peak_after": after, "lower_bound": bound}
    if as_json:
        print(json.dumps(facts | {"optimal": after <= bound}))
        return
    for name, value in facts.items():
        values = value if isinstance(value, list) else [value]
        text = " ".join(f"{v:.15g}" if isinstance(v, float) else "unbounded" if v is None else str(v) for v in values)
        print(f"{name.replace('_', ' ') + ':':<13}{text}")
    say(f"{'gap:':<13}{'optimal' if after <= bound else f'{after / bound - 1:.2%}'}")


def _plot(path: Path | None, sequences: Mapping[str, list[Any]], bound: float, cyclic: bool) -> None:
    if path is None:
        return
    if path.suffix.lower() not in (".png", ".svg"):
        raise InputError(f'"{path}" has no plot format; end the name in .png or .svg', place="--plot")
    from simulator.output.folder import disk_errors
    from simulator.plots.sequence import save_sequence_plot

    with disk_errors(path):
        save_sequence_plot(path, sequences, bound, cyclic)
