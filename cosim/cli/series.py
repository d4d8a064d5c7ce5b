"""What ``cosim prices`` and ``cosim load`` share."""

from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich.table import Table
from rich.text import Text

from cosim.cli.common import console, parse_settings, warn

if TYPE_CHECKING:
    from cosim.scenario.schema import Scenario

_BAR = 40

TableKeysOpt = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="A key of the file's table, such as column=SE3, where.NODE=WEST or timezone=UTC.",
    ),
]


def scenario_of(file: str, key: str, settings: list[str] | None) -> "Scenario":
    """The scenario ``file``, or one that has it at ``key``; with ``--set`` under that key."""
    from cosim.scenario.load import load_scenario

    given = parse_settings(settings).items()
    keys = {f"{key}.{name.removeprefix(f'{key}.')}": value for name, value in given}
    if file.lower().endswith(".toml"):
        return load_scenario(file, settings=keys)
    return load_scenario(settings={key: {"file": file}} | keys)


def show_rows(rows: dict[str, str], warnings: list[str]) -> None:
    table = Table.grid(padding=(0, 2))
    for title, text in rows.items():
        table.add_row(Text(title, "bold"), Text(text))
    console.print(table)
    for warning in warnings:
        warn(warning)


def period_rows(facts: dict[str, Any], unit: float = 1.0) -> tuple[str, str]:
    """The period in words, and the mean day as bars, in multiples of ``unit``."""
    from cosim.files.zones import utc_name

    offset = facts["utc_offset_h"]
    shown = "as stamped" if offset is None else f"in {utc_name(offset)}"
    day = {hour: mean / unit for hour, mean in enumerate(facts["mean_day"]) if mean is not None}
    most = max(map(abs, day.values()), default=0) or 1
    bars = [
        f"{hour:02}:00 {mean:8.4f} {'#-'[mean < 0] * round(_BAR * abs(mean) / most)}"
        for hour, mean in day.items()
    ]
    period = (
        f"{facts['first']} to {facts['end']} {shown}, {facts['rows']:,} rows of "
        f"{facts['step_minutes']:g} min"
    )
    return period, "\n".join([shown, *bars])
