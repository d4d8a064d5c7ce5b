"""The zones of a model: their areas, multipliers and thermostats."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from cosim.plants.energyplus.idf import Model, Object
from cosim.plants.energyplus.radiant import read_radiant

_SETPOINTS = {  # the fields that name the heating and the cooling schedule
    "thermostatsetpoint:dualsetpoint": (1, 2),
    "thermostatsetpoint:singleheating": (1, None),
    "thermostatsetpoint:singlecooling": (None, 1),
}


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
    thermostat: tuple[str, ...]
    """Which of the two its thermostat has."""

    @property
    def has_setpoints(self) -> bool:
        return bool(self.heating or self.cooling)


def read_zones(model: Model) -> list[Zone]:
    """Every zone, in the file's order."""
    areas = _floor_areas(model)
    repeats = {
        zone: group.number(2, 1)
        for group in model.all("ZoneGroup")
        for zone in members(model, group[1])
    }
    heating, cooling = _setpoint_schedules(model)
    radiant = {
        (unit.zone, dial.mode): dial.schedule for unit in read_radiant(model) for dial in unit.dials
    }
    return [
        Zone(
            name=zone[0],
            area_m2=zone.number(9) if zone.number(9) > 0 else areas[key],
            multiplier=zone.number(6, 1) * repeats.get(key, 1),
            counts=zone[12].lower() != "no",
            heating=heating.get(key) or radiant.get((key, "heating")),
            cooling=cooling.get(key) or radiant.get((key, "cooling")),
            thermostat=("heating",) * (key in heating) + ("cooling",) * (key in cooling),
        )
        for key, zone in model.named("Zone").items()
    ]


def members(model: Model, name: str) -> list[str]:
    """The zones, in upper case, that the name of a zone, a space or a list of either means."""
    group = model.named("ZoneList", "SpaceList").get(name.upper())
    names = [field.upper() for field in group.fields[1:]] if group else [name.upper()]
    zones, spaces = model.named("Zone"), model.named("Space")
    return [spaces[n][1].upper() if n in spaces and n not in zones else n for n in names]


def design_level(item: Object, area_m2: float, people: float = 0.0) -> float:
    """The number of people, or the watts, that a load has at a schedule value of 1."""
    method = item[3].lower()
    if method == "area/person":
        return area_m2 / item.number(6) if item.number(6) else 0.0
    if method.endswith("/area"):
        return area_m2 * item.number(5)
    return people * item.number(6) if method.endswith("/person") else item.number(4)


def burns_fuel(model: Model) -> bool:
    """Whether fuel or district heat, rather than electricity alone, heats the building."""
    plants = model.all("ZoneHVAC:IdealLoadsAirSystem", "DistrictHeating:Water", "Boiler:Steam")
    burners = model.all("Coil:Heating:Gas:MultiStage", "DistrictHeating:Steam", "Coil:Heating:Fuel")
    boilers = [item for item in model.all("Boiler:HotWater") if item[1].lower() != "electricity"]
    heat_pumps = any(item.kind.startswith("coil:heating:dx") for item in model.objects)
    return bool(plants or boilers or (burners and not heat_pumps))


def _setpoint_schedules(model: Model) -> tuple[dict[str, str], dict[str, str]]:
    heating: dict[str, str] = {}
    cooling: dict[str, str] = {}
    setpoints = {(item.kind, item[0].upper()): item for item in model.all(*_SETPOINTS)}
    for thermostat in model.all("ZoneControl:Thermostat"):
        keys = [(thermostat[i].lower(), thermostat[i + 1].upper()) for i in (3, 5, 7, 9)]
        zones = members(model, thermostat[1])
        # Where a thermostat lists several types, the dual set point is the one in daily use.
        for key in sorted(setpoints.keys() & keys, key=lambda key: "dual" in key[0]):
            for schedules, field in zip((heating, cooling), _SETPOINTS[key[0]], strict=True):
                if field:
                    schedules.update(dict.fromkeys(zones, setpoints[key][field]))
    return heating, cooling


def _floor_areas(model: Model) -> dict[str, float]:
    """Each zone's floor surfaces added up; a space's stated area stands for its surfaces."""
    spaces = {key: space for key, space in model.named("Space").items() if space.number(4) > 0}
    areas: dict[str, float] = defaultdict(float)
    for space in spaces.values():
        areas[space[1].upper()] += space.number(4)

    def add(zone: str, space: str, area: float) -> None:
        if space.upper() not in spaces:
            areas[zone.upper()] += area

    for surface in model.all("BuildingSurface:Detailed"):
        if surface[1].lower() == "floor":
            add(surface[3], surface[4], _polygon_area(surface, 11))
    for surface in model.all("Floor:Detailed"):
        add(surface[2], surface[3], _polygon_area(surface, 10))
    for surface in model.all("Floor:GroundContact", "Floor:Adiabatic"):
        add(surface[2], surface[3], surface.number(9) * surface.number(10))
    for surface in model.all("Floor:Interzone"):
        add(surface[2], surface[3], surface.number(10) * surface.number(11))

    # A ceiling that names the zone above it, rather than a surface, is that zone's floor too.
    zones, every_space = model.named("Zone"), model.named("Space")

    def add_above(name: str, area: float) -> None:
        if name.upper() in zones:
            add(name, "", area)
        elif name.upper() in every_space:
            add(every_space[name.upper()][1], name, area)

    for surface in model.all("BuildingSurface:Detailed"):
        if surface[1].lower() in ("roof", "ceiling") and surface[5].lower() in ("zone", "space"):
            add_above(surface[6], _polygon_area(surface, 11))
    for surface in model.all("RoofCeiling:Detailed"):
        if surface[4].lower() in ("zone", "space"):
            add_above(surface[5], _polygon_area(surface, 10))
    for surface in model.all("Ceiling:Interzone"):
        add_above(surface[4], surface.number(10) * surface.number(11))
    return areas


def _polygon_area(surface: Object, first: int) -> float:
    count = max(len(surface.fields) - first, 0) // 3
    corners = np.reshape([surface.number(first + i) for i in range(3 * count)], (count, 3))
    return float(np.linalg.norm(np.cross(corners, np.roll(corners, -1, axis=0)).sum(axis=0)) / 2)
