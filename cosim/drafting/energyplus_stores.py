"""What ``inspect`` and ``init`` say of an EnergyPlus model's PV and stores."""

import json
from collections.abc import Iterable

import numpy as np

from cosim.plants.energyplus.idf import Model, Object
from cosim.plants.energyplus.schedules import Year
from cosim.plants.energyplus.stores import FAMILIES, battery_sizes, objection
from cosim.scenario.stores import USED_C

HOTTER_K = 10
"""How far above its own set point the draft lets a water heater go."""


def driven(model: Model, family: str) -> Object | None:
    """The first of a family that can be."""
    return next((item for item in model.all(*FAMILIES[family]) if not objection(model, item)), None)


def store_details(model: Model) -> dict[str, str]:
    def told(family: str, item: Object) -> str:
        if family == "PV":
            return item[0]
        if item == driven(model, family):
            how = "driven" if driven(model, "Batteries") else "driven if you enable its table"
            return f"{item[0]} ({how})"
        return f"{item[0]} (left to the model: {objection(model, item) or 'only one is driven'})"

    found = {family: model.all(*kinds) for family, kinds in FAMILIES.items()}
    return {f: ", ".join(told(f, item) for item in items) for f, items in found.items() if items}


def store_schedules(model: Model) -> Iterable[str]:
    """Those whose values :func:`draft_stores` needs."""
    return [heater[2].upper()] if (heater := driven(model, "Water heaters")) else []


def draft_stores(model: Model, year: Year) -> list[str]:
    lines = []
    if battery := driven(model, "Batteries"):
        kwh, kw, trip = battery_sizes(model, battery)
        lines += [
            "",
            "[plant.battery]  # without this table it keeps its own dispatch",
            f"name = {json.dumps(battery[0], ensure_ascii=False)}",
            f"capacity_kwh = {kwh:.4g}  # between its least and its most charge",
            f"power_kw = {kw:.4g}  # GUESS: at the meter",
            f"round_trip = {trip:.2f}  # GUESS",
        ]
    if heater := driven(model, "Water heaters"):
        own = float(np.nanmax(year.schedules[heater[2].upper()]))
        top = min(own + HOTTER_K, heater.number(4, 100) - heater.number(3))
        table = [
            "[plant.water_heater]  # without this table it keeps its own set point",
            f"name = {json.dumps(heater[0], ensure_ascii=False)}",
            f"range = [{own:g}, {top:g}]  # in °C, from its own set point up. Hotter water scalds",
        ]
        # Without a battery the bill is the HVAC's alone, unless the user asks for more.
        lines += ["", *(line if battery else f"# {line}" for line in table)] * (USED_C <= own < top)
    return lines


def draft_meter(model: Model) -> list[str]:
    """For ``[tariff]``, where the model has a battery."""
    if not driven(model, "Batteries"):
        return []
    return [
        'other_load = "plant"  # its lights, equipment and PV are on the same bill',
        "# GUESS: a third of the price.",
        'export = { value = 0.0333, periods = [{ value = 0.10, hours = "12:00-19:00" }] }',
    ]
