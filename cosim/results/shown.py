"""The figures that the terminal and the report list, with their titles."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

Kpis = Mapping[str, Any]


class Figure(NamedTuple):
    key: str
    title: str
    decimals: int
    short: str = ""
    """Its title on the terminal, which leaves out a figure that has none."""
    only_with: str = ""
    """It is listed only if some run's figure of this name is not zero."""


HEADLINE = (
    Figure("cost_per_m2", "Cost per m²", 3, "Cost per m²"),
    Figure("energy_kwh_per_m2", "Energy bought, kWh/m²", 2, "Energy, kWh/m²"),
    Figure("discomfort_kh", "Discomfort, K·h", 1, "Discomfort, K·h"),
)
_FUEL, _DEMAND, _FED = "fuel_kwh_per_m2", "cost_demand_per_m2", "exported_kwh_per_m2"
_MONEY = ("cost_", "objective_")
_BUILDING = (
    Figure("days", "Scored days", 0),
    HEADLINE[0],
    Figure("cost_energy_per_m2", "Cost of energy, per m²", 3, "  for energy", _DEMAND),
    Figure(_DEMAND, "Cost of demand, per m²", 3, "  for demand", _DEMAND),
    Figure("cost_other_load_per_m2", "Cost of the other load alone, per m²", 3, "  without HVAC"),
    *HEADLINE[1:],
    Figure("discomfort_occupied_kh", "Discomfort while occupied, K·h", 1, "  while occupied"),
    Figure(
        "objective_per_m2", "Objective: cost and priced discomfort, per m²", 3, "Objective per m²"
    ),
    Figure("electricity_kwh_per_m2", "Electricity, kWh/m²", 2, only_with=_FUEL),
    Figure(_FUEL, "Fuel, kWh/m²", 2, only_with=_FUEL),
    Figure("other_load_kwh_per_m2", "Other load, kWh/m²", 2, "Other load, kWh/m²"),
    Figure(_FED, "Fed in, kWh/m²", 2, "Fed in, kWh/m²", _FED),
    Figure("peak_kw_per_m2", "Peak over 15 minutes, kW/m²", 4, "Peak, kW/m²"),
    Figure("peak_electricity_kw_per_m2", "Peak of electricity, kW/m²", 4, "  electricity", _FUEL),
    Figure("peak_fuel_kw_per_m2", "Peak of fuel, kW/m²", 4, only_with=_FUEL),
    Figure("emissions_kg_per_m2", "Emissions, kg CO₂/m²", 2, "Emissions, kg/m²"),
    Figure("actuator_travel", "Actuator travel, full strokes", 1, "Actuator travel"),
    Figure("starts_per_day", "Starts per day", 1, "Starts per day"),
)
_SITE = (
    Figure("cost", "Cost of the whole site", 2, "Cost of the site"),
    Figure("energy_kwh", "Energy that the site bought, kWh", 1, "Bought, kWh"),
    Figure("export_earnings", "Earned by feeding in", 2, "Earned by export", "export_earnings"),
    Figure("peak_import_kw", "Peak import over 15 minutes, kW", 2, "Peak import, kW"),
    Figure("over_limit_kwh", "Imported above the limit, kWh", 2, "Over the limit, kWh"),
    Figure("made_kwh", "Made on the site, kWh", 1, "Made, kWh", "made_kwh"),
    Figure("self_consumption_share", "Of that, used on the site, %", 1, "  used on site, %"),
    Figure("curtailed_kwh", "Curtailed, kWh", 1, "  curtailed, kWh", "curtailed_kwh"),
    Figure("battery_cycles", "Full cycles of the battery", 1, "Battery cycles"),
    Figure("battery_out_kwh", "Given back by the battery, kWh", 1),
    Figure("tank_in_kwh", "Electricity for hot water, kWh", 1, "Hot water, kWh"),
    Figure("cold_draws", "Draws that ran cold", 0, "Cold draws"),
    Figure("cold_kwh", "Heat that they lacked, kWh", 2, only_with="cold_kwh"),
)
"""Of a site that has no rooms, or has stores, PV or limits."""
_OF_ROOMS = ("_per_m2", "_occupied_kh", "_travel")
_TALLIES = (
    Figure("unventilated_h", "Occupied hours without outdoor air", 1, "Unventilated, h"),
    Figure("unventilated_person_h", "Person-hours without outdoor air", 0, "  person-hours"),
    Figure("humid_h", "Occupied hours that are too humid", 1, "Too humid, h"),
)
_CONTROLLER = (
    Figure("fallback_steps", "Fallback steps", 0, "Fallback steps"),
    Figure(
        "baseline_days",
        "Days on baseline control, without a model",
        0,
        "Days on the baseline",
        "baseline_days",
    ),
    Figure(
        "within_bounds_share",
        "Steps with the residual within its assumed bounds, %",
        1,
        "Within bounds, %",
    ),
    Figure("history_share", "History share, %", 1, "History share, %"),
    Figure("step_ms_mean", "Controller's step, mean, ms", 3, "Step, mean ms"),
    Figure("step_ms_median", "Controller's step, median, ms", 3),
    Figure("step_ms_p99", "Controller's step, 99th percentile, ms", 3, "Step, 99 % ms"),
)


class Headline(NamedTuple):
    key: str
    name: str
    unit: str
    decimals: int


CARDS = (
    Headline("cost_per_m2", "Cost", "per m²", 3),
    Headline("energy_kwh_per_m2", "Energy", "kWh/m²", 2),
    Headline("discomfort_kh", "Discomfort", "K·h", 1),
)
_SITE_CARDS = (Headline("cost", "Cost", "in all", 2), Headline("energy_kwh", "Energy", "kWh", 1))


def is_site(runs: Sequence[Kpis]) -> bool:
    """Whether the figures that matter are the whole site's, rather than the HVAC's per m²."""
    return all("made_kwh" in kpis for kpis in runs)


def has_comfort(runs: Sequence[Kpis]) -> bool:
    return any(kpis.get("discomfort_kh_by_zone") != {} or "cold_draws" in kpis for kpis in runs)


def headline(runs: Sequence[Kpis]) -> list[Headline]:
    """Cost and energy, and discomfort where there can be any."""
    return [*(_SITE_CARDS if is_site(runs) else CARDS[:2]), *CARDS[2:] * has_comfort(runs)]


def lines(runs: Sequence[Kpis]) -> list[tuple[Figure, list[float | None]]]:
    """Each figure that applies, with its value in every run. A plant's own follows cosim's."""

    def extra(group: str, known: Sequence[Figure], lead: str = "") -> list[Figure]:
        keys = dict.fromkeys(key for kpis in runs for key in kpis.get(group, ()))
        new = [key for key in keys if all(key != figure.key for figure in known)]
        return [Figure(key, lead + key, 3, lead + key) for key in new]

    def own(key: str) -> list[float | None]:
        return [kpis.get("plant_kpis", {}).get(key) for kpis in runs]

    building = [_BUILDING[0], *_SITE * is_site(runs), *_BUILDING[1:]]
    if all(kpis.get("discomfort_kh_by_zone") == {} for kpis in runs):
        left_out = _OF_ROOMS + ("_kh",) * (not has_comfort(runs))
        building = [figure for figure in building if not figure.key.endswith(left_out)]
    figures = [*building, *_TALLIES, *extra("tallies", _TALLIES), *_CONTROLLER]
    found, small = [], all(abs(kpis.get("cost_per_m2", 1)) < 0.1 for kpis in runs)
    for figure in figures:
        if figure.only_with and not any(kpis.get(figure.only_with) for kpis in runs):
            continue
        scale = 100 if figure.key.endswith("_share") else 1
        values = [kpis.get(figure.key) for kpis in runs]
        if figure.key.startswith(_MONEY) and small:
            figure = figure._replace(decimals=figure.decimals + 1)
        found.append((figure, [value and scale * value for value in values]))
        title, short = f"{figure.title}, by the plant's own count", "  the plant's own"
        found.append((figure._replace(title=title, short=figure.short and short), own(figure.key)))
    found += [(figure, own(figure.key)) for figure in extra("plant_kpis", figures, "Plant: ")]
    return [line for line in found if any(value is not None for value in line[1])]
