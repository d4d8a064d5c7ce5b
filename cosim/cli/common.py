"""What the commands share: options, the two consoles, JSON output and progress."""

import json
import logging
import os
import sys
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout
from functools import wraps
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any, TextIO

import typer
from rich.console import Console
from rich.text import Text

from cosim.errors import InputError
from cosim.files.atomic import plain

console = Console(highlight=False)
errors = Console(stderr=True, highlight=False)

_json_streams: list[TextIO] = []


def _setting(text: str, metavar: str = "NAME", *flags: str) -> Any:
    return typer.Option(
        *flags, help=text, metavar=metavar, show_default=False, rich_help_panel="Scenario overrides"
    )


ScenarioArg = Annotated[
    Path | None,
    typer.Argument(help="A scenario file; without one, the reference office.", show_default=False),
]
_OVERRIDES: dict[str, Any] = {
    "controller": Annotated[
        str | None,
        _setting(
            "lmpc (default), lmpc-history, lmpc-paper, mpc, mpc-short, rules, schedule, "
            "thermostat, builtin, oracle, which sees the future, or FILE.py:NAME for your own."
        ),
    ],
    "plant": Annotated[
        str | None,
        _setting(
            "office (default), office-slab, paper, house, a .fmu, .idf or .epJSON file, "
            "or boptest:CASE."
        ),
    ],
    "engine": Annotated[str | None, _setting("fmpy (default), pyfmi, or numpy for linear plants.")],
    "weather": Annotated[
        str | None, _setting("greensboro (default), sand-point, miami, or a weather file.")
    ],
    "forecast": Annotated[
        str | None, _setting("noisy (default), persistence, or perfect, which sees the future.")
    ],
    "world": Annotated[
        str | None,
        _setting("ideal (default), or realistic: errors in forecasts, gains and sensors."),
    ],
    "solver": Annotated[str | None, _setting("piqp (default), osqp or cvxpy.")],
    "start": Annotated[str | None, _setting("The first day; by default the weather's.", "MM-DD")],
    "days": Annotated[int | None, _setting("Days to score; by default to the weather's end.", "N")],
    "period": Annotated[str | None, _setting("A BOPTEST case's period, such as peak_heat_day.")],
    "price": Annotated[
        str | None, _setting("A BOPTEST case's price: constant, dynamic or highly_dynamic.")
    ],
    "seed": Annotated[int | None, _setting("Seed of the world's errors; 0 by default.", "N")],
    "learned": Annotated[
        Path | None, _setting("Start from the controller that an earlier run learned.", "RESULTS")
    ],
    "settings": Annotated[
        list[str] | None,
        _setting("Any scenario setting, such as controller.horizon=24.", "KEY=VALUE", "--set"),
    ],
}
"""The flag of each key of :class:`cosim.scenario.schema.Options`."""

OutOpt = Annotated[
    Path | None,
    typer.Option(help="The results folder; by default a new one under results/.", metavar="DIR"),
]
JsonOpt = Annotated[
    bool, typer.Option("--json", help="Print one JSON object on standard output, and nothing else.")
]
OverwriteOpt = Annotated[bool, typer.Option("--overwrite", help="Replace what --out holds.")]
ResumeOpt = Annotated[
    bool,
    typer.Option(
        "--resume", help="Continue the results in --out, or the latest unfinished under results/."
    ),
]


Command = Callable[..., None]


def with_overrides(
    *, only: Collection[str] = _OVERRIDES, without: Collection[str] = ()
) -> Callable[[Command], Command]:
    """Give a command the flags that override its scenario, all gathered in its ``**options``."""
    names = [name for name in only if name not in without]

    def decorate(command: Command) -> Command:
        @wraps(command)
        def parsed(*, settings: list[str] | None, **given: Any) -> None:
            command(settings=parse_settings(settings), **given)

        *own, _ = signature(command).parameters.values()
        flags = [
            Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=_OVERRIDES[name])
            for name in names
        ]
        vars(parsed)["__signature__"] = Signature([*own, *flags])
        parsed.__annotations__ = {each.name: each.annotation for each in (*own, *flags)}
        return parsed

    return decorate


def parse_settings(pairs: list[str] | None) -> dict[str, Any]:
    """The values of ``--set`` by their dotted keys."""
    from cosim.scenario.document import parse_value

    settings = {}
    for pair in pairs or ():
        key, equals, value = pair.partition("=")
        if not equals:
            raise InputError(f"--set {pair}: write KEY=VALUE, such as controller.horizon=24.")
        settings[key.strip()] = parse_value(value.strip())
    return settings


def note(text: str, lead: str = "", style: str = "") -> None:
    """A line on standard error. ``text`` is never taken as markup."""
    errors.print(Text.assemble((lead, style), text), soft_wrap=True)


def warn(text: str) -> None:
    note(text, "Warning: ", "yellow")


def complain(text: str) -> None:
    note(text, "Error: ", "bold red")


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        (warn if record.levelno >= logging.WARNING else note)(record.getMessage())


def show_log() -> None:
    """Print what the package logs on standard error."""
    logger = logging.getLogger("cosim")
    logger.handlers = [_Notes()]
    logger.setLevel(logging.INFO)


def emit_json(record: object) -> None:
    """Print ``record`` on the real standard output."""
    stream = _json_streams[-1] if _json_streams else sys.stdout
    print(json.dumps(plain(record), indent=2), file=stream, flush=True)


@contextmanager
def json_only() -> Iterator[None]:
    """Send all but :func:`emit_json` to standard error, even from C code and child processes."""
    with ExitStack() as stack:
        stream: TextIO = sys.stdout
        if sys.stdout is sys.__stdout__:
            stream.flush()
            # Never put back: a C library may flush its buffer as late as the process's exit.
            stream = stack.enter_context(os.fdopen(os.dup(1), "w"))
            os.dup2(2, 1)
        _json_streams.append(stream)
        stack.callback(_json_streams.pop)
        with redirect_stdout(sys.stderr):
            yield


@contextmanager
def progress_bars(unit: str) -> Iterator[Callable[[str, int, int], None]]:
    """A bar per task on a terminal. Elsewhere, a line at each quarter of a long task."""
    from rich import progress as bars

    display = bars.Progress(
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TextColumn("{task.fields[unit]}"),
        bars.TimeElapsedColumn(),
        bars.TimeRemainingColumn(),
        console=errors,
        refresh_per_second=4,
        disable=not errors.is_terminal,
    )
    tasks: dict[str, bars.TaskID] = {}

    def update(name: str, done: int, total: int) -> None:
        counted = "" if name == "seeds" else unit
        if name not in tasks:
            tasks[name] = display.add_task(name, total=total, unit=counted)
        display.update(tasks[name], completed=done)
        if display.disable and total >= 8 and done and 4 * done // total > 4 * (done - 1) // total:
            note(f"{name}: {done} of {total} {counted}".rstrip())

    with ExitStack() as stack:
        if not display.disable:
            stack.enter_context(display)
        yield update
