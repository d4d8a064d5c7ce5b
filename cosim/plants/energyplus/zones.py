"""The zones of a model: their areas, multipliers and thermostats."""

from dataclasses import dataclass

from cosim.plants.energyplus.idf import Model
from cosim.plants.energyplus.radiant import read_radiant
from cosim.plants.energyplus.spaces import read_spaces
from cosim.plants.energyplus.thermostats import Thermostat, read_thermostats


@dataclass(frozen=True)
class Zone:
    name: str
    area_m2: float
    """Floor area of one copy of the zone."""
    multiplier: float
    counts: bool
    """Whether it is part of the building's floor area, as an attic or a plenum is not."""
    heating: str | None
    """The schedule of its heating set point, if its thermostat or a radiant unit has one."""
    cooling: str | None
    thermostat: Thermostat | None

    @property
    def has_setpoints(self) -> bool:
        return bool(self.heating or self.cooling)


def read_zones(model: Model) -> list[Zone]:
    """Every zone, in the file's order."""
    spaces, thermostats = read_spaces(model), read_thermostats(model)
    repeats = {
        zone: group.number(2, 1)
        for group in model.all("ZoneGroup")
        for zone in model.zones_of(group[1])
    }
    schedules = {
        (unit.zone, dial.mode): dial.schedule for unit in read_radiant(model) for dial in unit.dials
    }
    for key, thermostat in thermostats.items():
        schedules |= {(key, mode): thermostat.schedule(mode) for mode in thermostat.modes}
    return [
        Zone(
            name=zone[0],
            area_m2=sum(space.area_m2 for space in spaces[key]),
            multiplier=zone.number(6, 1) * repeats.get(key, 1),
            counts=zone[12].lower() != "no",
            heating=schedules.get((key, "heating")),
            cooling=schedules.get((key, "cooling")),
            thermostat=thermostats.get(key),
        )
        for key, zone in model.named("Zone").items()
    ]


def burns_fuel(model: Model) -> bool:
    """Whether fuel or district heat, rather than electricity alone, heats the building."""
    plants = model.all("ZoneHVAC:IdealLoadsAirSystem", "DistrictHeating:Water", "Boiler:Steam")
    burners = model.all("Coil:Heating:Gas:MultiStage", "DistrictHeating:Steam", "Coil:Heating:Fuel")
    boilers = [item for item in model.all("Boiler:HotWater") if item[1].lower() != "electricity"]
    heat_pumps = any(item.kind.startswith("coil:heating:dx") for item in model.objects)
    return bool(plants or boilers or (burners and not heat_pumps))
