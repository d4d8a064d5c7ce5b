"""The command line: parsing and printing only."""

import gc
import signal
import sys
from collections.abc import Sequence
from contextlib import nullcontext
from typing import Annotated

import typer

import cosim
from cosim.cli import (
    export,
    identify,
    init,
    inspect,
    load,
    notebooks,
    paper,
    prices,
    report,
    run,
    sweep,
    weather,
)
from cosim.cli.common import complain, json_only, show_log
from cosim.errors import CosimError, InputError

app = typer.Typer(
    help="Run a robust learning MPC against a building simulator, through a year of weather.",
    epilog="A first try: cosim compare --days 14",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in (
    run.run,
    run.compare,
    sweep.sweep,
    report.report,
    weather.weather,
    prices.prices,
    load.load,
    inspect.inspect,
    init.init,
    identify.identify,
    paper.paper,
    notebooks.notebooks,
):
    app.command()(_command)
app.add_typer(export.app, name="export")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"cosim {cosim.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", help="Print the version.", callback=_show_version, is_eager=True),
    ] = False,
) -> None:
    """Options before the command."""


def main(arguments: Sequence[str] | None = None) -> None:
    """Exit with 0 when done, 2 if the input is wrong, 1 if the run failed, 130 if interrupted."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    show_log()
    # At the default of 700, importing pandas and scipy spends a fifth of its time collecting.
    gc.set_threshold(50_000)
    # A polite kill then closes the plant and publishes the finished days, as Ctrl-C does.
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with json_only() if "--json" in arguments else nullcontext():
            app(arguments, prog_name="cosim")
    except (CosimError, OSError) as error:
        complain(str(error))
        sys.exit(2 if isinstance(error, InputError) else 1)
    except MemoryError:
        complain("The machine ran out of memory. Try fewer days or zones, or a longer step.")
        sys.exit(1)
    finally:
        signal.signal(signal.SIGTERM, before)
