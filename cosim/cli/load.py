"""``cosim load``."""

from typing import Annotated, Any

import typer

from cosim.cli.common import JsonOpt, emit_json
from cosim.cli.series import TableKeysOpt, period_rows, scenario_of, show_rows


def load(
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE", help="A meter's or an inverter's file; or a scenario, for its load."
        ),
    ],
    settings: TableKeysOpt = None,
    json: JsonOpt = False,
) -> None:
    """Show how a load file is read: its parts with their signs and units, range and mean day."""
    from cosim.conditions.load.read import read_load
    from cosim.conditions.load.summary import summarise_load
    from cosim.conditions.reading import Reading
    from cosim.errors import InputError

    other = scenario_of(file, "tariff.other_load", settings).tariff.other_load
    parts = other.parts() if other else []
    readings: list[Reading] = []
    for part in parts:
        if other and part.file:
            offset_h = next((r.utc_offset_h for r in readings if r.clock), None)
            readings += read_load(part.file, part, offset_h, alone=other.sum is None)
    if not (other and readings):
        raise InputError(f"{file}: [tariff] other_load names no file. Give a meter's file.")
    facts = summarise_load(readings)
    if other.plant or not all(part.file for part in parts):
        facts["warnings"].append("A run adds the parts that are no files, which are not shown.")
    if json:
        emit_json(facts)
    else:
        show_rows(_rows(facts), facts["warnings"])


def _rows(facts: dict[str, Any]) -> dict[str, str]:
    parts = facts["parts"]
    power, energy, size = ("W/m²", "kWh/m²", 1) if facts["per_area"] else ("kW", "kWh", 1e3)
    mean, least, most = (facts[f"{key}_w"] / size for key in ("mean", "min", "max"))
    clocks = (f"{p['clock'] or 'none named'}; a stamp {p['label']}s its interval" for p in parts)
    period, day = period_rows(facts, size)
    return {
        "Layout": ", ".join(dict.fromkeys(part["layout"] or "a plain table" for part in parts)),
        "Parts": "\n".join(f"{p['column']}: {p['unit']}; {p['kwh']:+,.1f} {energy}" for p in parts),
        "Clock": "\n".join(dict.fromkeys(clocks)),
        "Period": period,
        "Load": f"mean {mean:.4g} {power}, from {least:.4g} to {most:.4g}; below 0 it is fed in",
        "Energy": f"{facts['drawn_kwh']:,.1f} {energy} drawn, {facts['fed_in_kwh']:,.1f} fed in",
        "Mean day": f"{power}, {day}",
    }
