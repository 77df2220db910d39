"""The ``bufsim`` command. Each command imports what it needs when it runs, so that ``--help`` is quick."""

import atexit
import gc
import os
import sys
from typing import Annotated

import typer

from simulator import __version__
from simulator.cli import admit, compare, design, export, files, run, sequences, size, verify
from simulator.cli.terminal import messages_shown, printable, spell_for_the_console
from simulator.errors import InputError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for module in (files, run, compare, size, design, admit, export, verify):
    for command in module.COMMANDS:
        app.command()(command)
app.command()(sequences.order)
app.command(context_settings={"ignore_unknown_options": True})(sequences.insert)  # or -5 would be an option


def _show_version(asked: bool) -> None:
    if asked:
        print(f"bufsim {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Simulate scheduled networks and order their transfers so that relays need less buffer.

    Start with `bufsim example`, or with `bufsim init` on a topology file of your own.
    """


def main(arguments: list[str] | None = None) -> None:
    """Exit with 0 on success, 2 on bad input and 130 on Ctrl-C."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # idle BLAS threads would compete with worker processes
    # A fifth of a short run would go on searching the libraries' objects for cycles, at start-up and at exit.
    gc.set_threshold(30_000)
    atexit.register(gc.freeze)
    spell_for_the_console()
    try:
        with messages_shown():
            app(arguments, prog_name="bufsim")
    except InputError as error:
        print(f"error: {printable(str(error))}", file=sys.stderr)
        sys.exit(2)
    except MemoryError:
        print("error: there is not enough memory for this input; give a smaller one, or allow more", file=sys.stderr)
        sys.exit(2)
