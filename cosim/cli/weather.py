"""``cosim weather``."""

from typing import Annotated, Any

import typer
from rich.table import Table
from rich.text import Text

from cosim.cli.common import JsonOpt, console, emit_json, parse_settings, warn


def weather(
    source: Annotated[
        str,
        typer.Argument(
            metavar="FILE|NAME",
            help="A weather file in any known format; greensboro, sand-point or miami; or a "
            "scenario, for its weather.",
        ),
    ],
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="KEY=VALUE", help="A key of the weather table, such as latitude=47.4."
        ),
    ] = None,
    json: JsonOpt = False,
) -> None:
    """Show how a weather file is read: its site, period, totals and faults."""
    from cosim.assembly import weather_of
    from cosim.scenario.load import load_scenario

    keys = {
        f"weather.{key.removeprefix('weather.')}": value
        for key, value in parse_settings(settings).items()
    }
    if source.lower().endswith(".toml"):
        scenario = load_scenario(source, settings=keys)
    else:
        scenario = load_scenario(weather=source, settings=keys)
    summary = weather_of(scenario).summary()
    if json:
        emit_json(summary)
        return
    console.print(_table(summary))
    for warning in summary["warnings"]:
        warn(warning)


def _table(facts: dict[str, Any]) -> Table:
    from cosim.files.zones import utc_name

    north, east, shift = facts["latitude"], facts["longitude"], facts["sun_shift_minutes"]
    place = f"{abs(north):.3f}° {'NS'[north < 0]}, {abs(east):.3f}° {'EW'[east < 0]}"
    period = f"{facts['days']:,} days from {facts['first_day']}"
    rows = {
        "Site": ", ".join(filter(None, (facts["name"], place, f"{facts['altitude_m']:.0f} m"))),
        "Format": f"{facts['format']}, {facts['rows']:,} rows of {facts['step_minutes']:g} min",
        "Read as": facts["reading"],
        "Period": f"a typical year, {period}" if facts["typical_year"] else period,
        "Clock": f"{utc_name(facts['run_utc_offset_h'])}, standard time",
        "Timing": "not checked" if shift is None else f"{abs(shift)} min from the sun",
        "Air": f"mean {facts['temp_mean_c']:.1f} °C, from {facts['temp_min_c']:.1f} to "
        f"{facts['temp_max_c']:.1f} °C",
        "Sun": f"{facts['ghi_kwh_m2']:,.1f} kWh/m² on the ground, "
        f"{facts['south_wall_kwh_m2']:,.1f} kWh/m² on a {'north' if north < 0 else 'south'} wall",
    }
    if facts["columns"]:
        rows["Columns"] = "\n".join(f"{key}: {name}" for key, name in facts["columns"].items())
    table = Table.grid(padding=(0, 2))
    for title, text in rows.items():
        table.add_row(Text(title, "bold"), Text(text))
    return table
