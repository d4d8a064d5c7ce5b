"""``cosim prices``."""

from typing import Annotated, Any

import typer

from cosim.cli.common import JsonOpt, emit_json
from cosim.cli.series import TableKeysOpt, period_rows, scenario_of, show_rows


def prices(
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE",
            help="A file of prices or a tariff; or a scenario, for its electricity prices.",
        ),
    ],
    settings: TableKeysOpt = None,
    json: JsonOpt = False,
) -> None:
    """Show how a price or tariff file is read: its layout, unit, clock, range and mean day."""
    from cosim.conditions.reading import read_series
    from cosim.conditions.summary import summarise, summarise_tariff
    from cosim.conditions.urdb import read_tariff
    from cosim.errors import InputError

    scenario = scenario_of(file, "tariff.electricity", settings)
    profile = scenario.tariff.electricity
    if profile.file is None:
        raise InputError(f"{file}: [tariff] electricity names no file. Give a file of prices.")
    if tariff := read_tariff(profile.file, profile):
        facts = summarise_tariff(tariff, profile.timezone or scenario.schedule.timezone)
    else:
        facts = summarise(read_series(profile.file, profile, "electricity", "price", None))
    if json:
        emit_json(facts)
    else:
        show_rows((_tariff_rows if tariff else _series_rows)(facts), facts["warnings"])


def _tariff_rows(facts: dict[str, Any]) -> dict[str, str]:
    from cosim.conditions.summary import rate_lines

    rows = {
        "Layout": facts["layout"],
        "Tariff": facts["name"],
        "Clock": facts["clock"] or "the site's standard time, unless you set timezone",
        "Per kWh": "\n".join([_range(facts), *rate_lines(facts["energy"])]),
        "Per kWh fed in": "\n".join(rate_lines(facts["export"])),
    }
    for name, table in facts["demand"].items():
        per = f"per kW of the month's peak over {facts['window_minutes']} min"
        rows[name.capitalize()] = "\n".join([per, *rate_lines(table)])
    return {title: text for title, text in rows.items() if text}


def _range(facts: dict[str, Any]) -> str:
    mean, least, most = (facts[f"{key}_per_kwh"] for key in ("mean", "min", "max"))
    return f"mean {mean:.4g}, from {least:.4g} to {most:.4g}"


def _series_rows(facts: dict[str, Any]) -> dict[str, str]:
    period, day = period_rows(facts)
    return {
        "Layout": facts["layout"] or "a plain table",
        "Column": facts["column"],
        "Unit": facts["unit"],
        "Clock": f"{facts['clock'] or 'none named'}; a stamp {facts['label']}s its interval",
        "Period": period,
        "Per kWh": _range(facts),
        "Mean day": day,
    }
