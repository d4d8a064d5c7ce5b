"""From ``[battery]``, ``[pv]``, ``[tank]`` and the meter's limits to a plant and its controller."""

from dataclasses import replace

import numpy as np

from cosim.arrays import Array
from cosim.conditions.conditions import Conditions
from cosim.conditions.draws import litres_by_minute
from cosim.controllers.base import Controller
from cosim.controllers.storing import Manner, Storing
from cosim.errors import InputError
from cosim.models.bands import with_bands
from cosim.models.inverter import Use
from cosim.plants.base import Plant
from cosim.plants.stores import StoredPlant
from cosim.scenario.conditions import TariffSection
from cosim.scenario.controller import ControllerSection
from cosim.scenario.other_load import OtherLoad
from cosim.scenario.schema import Scenario
from cosim.scenario.stores import USED_C, heat_wh
from cosim.signals import PlantInfo, Store
from cosim.units import DAY_S
from cosim.weather.pv import pv_power
from cosim.weather.series import Weather
from cosim.wiring.bill import EARNS_NOTHING

_MANNERS: dict[str, Manner] = {"schedule": "rule", "mpc": "mean", "mpc-short": "mean"}
_MANNERS |= dict.fromkeys(("builtin", "thermostat", "rules"), "own")
_SATURDAY = 5


def needs_meter(scenario: Scenario) -> bool:
    """Whether it has anything that the site's meter must net against the load."""
    limits = scenario.tariff.import_limit_kw, scenario.tariff.export_limit_kw
    own = scenario.plant.battery, scenario.plant.water_heater
    parts = scenario.battery, scenario.pv, scenario.tank, *limits, *own
    return scenario.plant.kind == "site" or any(part is not None for part in parts)


def metered(scenario: Scenario) -> TariffSection:
    """Its tariff, with an other load where the site needs a meter and has none: that of an
    EnergyPlus model whose stores are driven, or else 0."""
    if needs_meter(scenario) and scenario.tariff.other_load is None:
        plant = scenario.plant
        whole = plant.kind == "energyplus" and bool(plant.battery or plant.water_heater)
        return scenario.tariff.model_copy(update={"other_load": OtherLoad(value=0.0, plant=whole)})
    return scenario.tariff


def with_pv(
    conditions: Conditions, scenario: Scenario, weather: Weather, area: float
) -> Conditions:
    """``conditions`` with the PV's power taken off the other load."""
    pv, bill = scenario.pv, conditions.bill
    if pv is None or not pv.peak_kw:
        return conditions
    assert bill and bill.other_load is not None
    azimuth = 180.0 * (weather.site.latitude >= 0) if pv.azimuth is None else pv.azimuth
    rows, peak_w = len(conditions.disturbance), 1e3 * pv.peak_kw
    made = pv_power(weather, conditions.first_step, rows, peak_w, pv.tilt, azimuth) / area
    made = made.repeat(bill.other_load.size // rows).reshape(bill.other_load.shape)
    bill, warnings = replace(bill, other_load=bill.other_load - made, pv=made), conditions.warnings
    if (
        scenario.tariff.export is None
        and not bill.export_price.any()
        and EARNS_NOTHING not in warnings
    ):
        warnings += (EARNS_NOTHING,)
    return replace(conditions, bill=bill, warnings=warnings)


def with_stores(
    plant: Plant, scenario: Scenario, conditions: Conditions, weather: Weather
) -> tuple[Plant, list[Use]]:
    """The plant behind the site's meter. The tank comes first, so the battery sees its heater."""
    if not needs_meter(scenario):
        return plant, []
    area, rows, bill = plant.info.floor_area_m2, len(conditions.disturbance), conditions.bill
    assert bill and bill.other_load is not None
    stores, uses, per_kilo = [], [], 1e3 / area
    if tank := scenario.tank:
        heat, power = heat_wh(tank.volume_l, tank.temperature) / area, per_kilo * tank.power_kw
        stores.append(Store("tank", heat, power, 0.0, tank.cop, 1.0, tank.loss_per_day))
        litres = _litres(tank.litres_per_day, scenario.run.seed, conditions, weather)
        uses.append(Use(1.0, heat_wh(1.0, USED_C) * litres * 3600 / conditions.step_s / area))
    if (battery := scenario.battery) and battery.capacity_kwh:
        size, power = per_kilo * battery.capacity_kwh, per_kilo * battery.power_kw
        each_way, standing = battery.round_trip**0.5, (battery.loss_per_day, battery.wear_per_kwh)
        stores.append(Store("battery", size, power, power, each_way, each_way, *standing))
        uses.append(Use(battery.start, np.zeros(rows)))
    for device in plant.info.stores:
        if any(other.name == device.name for other in stores):
            raise InputError(
                f"The model's own {device.name} is driven, and [{device.name}] adds another. Only "
                "one of each kind is planned: remove one of the two tables."
            )
        low, high = heater.range if (heater := scenario.plant.water_heater) else (USED_C, np.inf)
        place = len(stores) if device.discharge_w else 0
        stores.insert(place, device)
        uses.insert(place, Use(np.nan, np.zeros(rows), (USED_C - low) / (high - low)))
    if taken := {device.name for device in stores} & set(plant.info.zones):
        raise InputError(f"A zone is called '{min(taken)}', as the store is. Rename the zone.")
    most_in, most_out = (
        None if limit is None else per_kilo * limit
        for limit in (scenario.tariff.import_limit_kw, scenario.tariff.export_limit_kw)
    )
    info = replace(
        plant.info, stores=tuple(stores), import_limit_w=most_in, export_limit_w=most_out
    )
    other, step_s = bill.other_load.reshape(rows, -1), conditions.step_s
    return StoredPlant(
        plant, with_bands(info), uses, other, step_s, from_plant=bill.from_plant
    ), uses


def _litres(per_day: float, seed: int, conditions: Conditions, weather: Weather) -> Array:
    """In each step."""
    steps = DAY_S // conditions.step_s
    days = conditions.first_step // steps + np.arange(len(conditions.disturbance) // steps)
    off = (weather.first_day.weekday() + days) % 7 >= _SATURDAY
    minutes = [
        litres_by_minute(per_day, seed, day, day_off=day_off)
        for day, day_off in zip(days.tolist(), off.tolist(), strict=True)
    ]
    total = np.append(0.0, np.cumsum(minutes))
    edges = np.arange(len(days) * steps + 1) * conditions.step_s / 60
    return np.diff(np.interp(edges, np.arange(len(total)), total)).clip(0)


def described(device: Store, floor_area_m2: float) -> dict[str, str | float]:
    """For ``run.json``."""
    kilo = floor_area_m2 / 1e3
    sizes = {"capacity_kwh": kilo * device.capacity_wh, "power_kw": kilo * device.charge_w}
    return {"name": device.name, **{key: round(size, 9) for key, size in sizes.items()}}


def storing(
    controller: Controller, section: ControllerSection, info: PlantInfo, step_s: int
) -> Controller:
    """``controller``, which is one of the rooms, with the stores run in its manner."""
    if not info.stores:
        return controller
    manner = _MANNERS.get(section.name, "days")
    return Storing(controller, info, step_s, manner, section.stored_days)
