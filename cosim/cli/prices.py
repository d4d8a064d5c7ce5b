"""``cosim prices``."""

from typing import Annotated, Any

import typer
from rich.table import Table
from rich.text import Text

from cosim.cli.common import JsonOpt, console, emit_json, parse_settings, warn

_KEY = "tariff.electricity"
_BAR = 40


def prices(
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE", help="A file of prices; or a scenario, for its electricity prices."
        ),
    ],
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="A key of the file's table, such as column=SE3 or where.NODE=WEST.",
        ),
    ] = None,
    json: JsonOpt = False,
) -> None:
    """Show how a price file is read: its layout, column, unit, clock, range and mean day."""
    from cosim.conditions.reading import read_series
    from cosim.conditions.summary import summarise
    from cosim.errors import InputError
    from cosim.scenario.load import load_scenario

    keys = {
        f"{_KEY}.{key.removeprefix(f'{_KEY}.')}": value
        for key, value in parse_settings(settings).items()
    }
    if file.lower().endswith(".toml"):
        scenario = load_scenario(file, settings=keys)
    else:
        scenario = load_scenario(settings={_KEY: {"file": file}} | keys)
    profile = scenario.tariff.electricity
    if profile.file is None:
        raise InputError(f"{file}: [tariff] electricity names no file. Give a file of prices.")
    facts = summarise(read_series(profile.file, profile, "electricity", "price", None))
    if json:
        emit_json(facts)
        return
    console.print(_table(facts))
    for warning in facts["warnings"]:
        warn(warning)


def _table(facts: dict[str, Any]) -> Table:
    from cosim.files.zones import utc_name

    offset = facts["utc_offset_h"]
    shown = "as stamped" if offset is None else f"in {utc_name(offset)}"
    rows = {
        "Layout": facts["layout"] or "a plain table",
        "Column": facts["column"],
        "Unit": facts["unit"],
        "Clock": f"{facts['clock'] or 'none named'}; a stamp {facts['label']}s its interval",
        "Period": f"{facts['first']} to {facts['end']} {shown}, {facts['rows']:,} rows of "
        f"{facts['step_minutes']:g} min",
        "Per kWh": f"mean {facts['mean_per_kwh']:.4g}, from {facts['min_per_kwh']:.4g} to "
        f"{facts['max_per_kwh']:.4g}",
        "Mean day": "\n".join([shown, *_bars(facts["mean_day"])]),
    }
    table = Table.grid(padding=(0, 2))
    for title, text in rows.items():
        table.add_row(Text(title, "bold"), Text(text))
    return table


def _bars(day: list[float | None]) -> list[str]:
    known = {hour: price for hour, price in enumerate(day) if price is not None}
    most = max(map(abs, known.values()), default=0) or 1
    return [
        f"{hour:02}:00 {price:8.4f} {'#-'[price < 0] * round(_BAR * abs(price) / most)}"
        for hour, price in known.items()
    ]
