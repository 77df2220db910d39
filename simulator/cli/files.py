"""Commands that look at a topology file or write a scenario to start from."""

import json
import shlex
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from simulator.cli.options import key_value_pairs
from simulator.cli.terminal import say, say_all, show_notes
from simulator.errors import InputError, listing, located

Range = Annotated[
    float | None, Option("--range", metavar="DISTANCE", help="For a table of positions: link the nodes this close.")
]
ColumnSettings = Annotated[
    list[str] | None,
    Option(
        "--set", metavar="KEY=VALUE", help="Give a column its role, as in columns.topology.band=ignore. Repeatable."
    ),
]


def _topology_columns(settings: list[str] | None) -> dict[str, str]:
    """The roles that ``--set`` gives to the file's headers. These commands have no scenario with other keys to set."""
    from simulator.scenario import fields
    from simulator.scenario.overrides import override, parse_value, split_key

    data: dict[str, Any] = {}
    for key, value in key_value_pairs("--set", settings):
        with located(f"--set {key}"):
            keys = split_key(key)
            if keys[:2] != ("columns", "topology"):
                raise InputError("only the roles of columns can be set here, as in columns.topology.band=ignore")
            data = override(data, keys, parse_value(value, "the value"))
    with located("--set columns.topology"):
        return fields.checked_roles("topology", data["columns"]["topology"] or {}) if data else {}


def inspect(
    file: Annotated[Path, Argument(metavar="FILE", help="A topology file, TopoHub key or capture.", readable=False)],
    radio_range: Range = None,
    settings: ColumnSettings = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
) -> None:
    """Show what a topology or capture holds.

    Notes say what was merged or ignored.
    """
    from simulator.cli.inspection import inspect_file

    facts = inspect_file(file, radio_range, _topology_columns(settings))
    if as_json:
        print(json.dumps(facts, indent=2))
        return
    notes, warnings = facts.pop("notes", ()), facts.pop("warnings", ())
    for name, value in facts.items():
        say(f"{name.replace('_', ' ') + ':':<21}{listing(value) if isinstance(value, list) else value}")
    say_all("note", notes)
    say_all("warning", warnings)


def init(
    file: Annotated[Path, Argument(metavar="FILE", help="A topology file or a TopoHub key.", readable=False)],
    radio_range: Range = None,
    packets: Annotated[
        bool, Option("--packets", help="Model motes with TSCH: whole packets in cells. K7 and Cooja files always do.")
    ] = False,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="The scenario to write. By default, FILE's name with .yaml, here.")
    ] = None,
    settings: ColumnSettings = None,
) -> None:
    """Write a commented scenario for a topology."""
    from simulator.cli.starter import scenario_name, starter_scenario
    from simulator.output.folder import write_new_file

    out = out or Path(f"{scenario_name(file)}.yaml")
    text, network = starter_scenario(file, out.parent, radio_range, packets, _topology_columns(settings))
    write_new_file(out, text)
    show_notes(network.notes)
    say_all("warning", network.warnings)
    say(f"Wrote {out}. Run it with: bufsim run {shlex.quote(str(out))}")


def example(
    name: Annotated[str | None, Argument(metavar="[NAME]", help="The example to write. Without it, list them.")] = None,
    out: Annotated[Path, Option(metavar="DIR", help="Where to write it.")] = Path(),
) -> None:
    """List the example scenarios, or write one."""
    from simulator.cli.examples import describe_examples, write_example

    if name is None:
        for known, description in describe_examples().items():
            say(f"{known:<19}{description}")
        say("\nWrite one with: bufsim example NAME")
    else:
        paths = write_example(name, out)
        say(f"Wrote {listing(map(str, paths))}. Run it with: bufsim run {shlex.quote(str(paths[0]))}")


def schema() -> None:
    """Print the JSON Schema of scenarios.

    With it, an editor completes and checks their keys.
    """
    from simulator.policies.registry import BUILT_IN
    from simulator.scenario.json_schema import json_schema

    print(json.dumps(json_schema(list(BUILT_IN)), indent=2))


COMMANDS = (inspect, init, example, schema)
