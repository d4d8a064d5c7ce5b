"""The spaces of a model, and the people and loads that the engine puts in each.

The engine divides every zone into spaces, and makes one for a zone that names none.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from cosim.plants.energyplus.idf import Model, Object

_EQUIPMENT = ("ElectricEquipment", "GasEquipment", "HotWaterEquipment", "SteamEquipment")


class Space(NamedTuple):
    """Names are in upper case. A space that the engine makes has none."""

    name: str
    zone: str
    area_m2: float


class Load(NamedTuple):
    """What one object puts in one space."""

    item: Object
    """With the fields in the places that ``ElectricEquipment`` has them, or a ``People``."""
    zone: str
    level: float
    """The number of people, or the watts, at a schedule value of 1, in one copy of the zone."""


def read_spaces(model: Model) -> dict[str, list[Space]]:
    """By zone. A stated area stands for the floor surfaces, and a zone's for its spaces' sum."""
    floors = _floors(model)
    stated: dict[str, dict[str, float]] = defaultdict(dict)
    for name, space in model.named("Space").items():
        stated[space[1].upper()][name] = space.number(4)
    found = {}
    for key, zone in model.named("Zone").items():
        surfaces = floors[key]
        if stated[key] and surfaces.keys() == {""}:  # They all go to the zone's last space.
            surfaces = {list(stated[key])[-1]: surfaces[""]}
        areas = surfaces | {
            name: area if area > 0 else surfaces.get(name, 0.0)
            for name, area in stated[key].items()
        }
        total = sum(areas.values())
        if zone.number(9) > 0 and not total:
            areas[next(iter(areas), "")] = total = 1.0
        scale = zone.number(9) / total if zone.number(9) > 0 else 1.0
        found[key] = [Space(n, key, scale * area) for n, area in (areas or {"": 0.0}).items()]
    return found


def read_loads(model: Model) -> list[Load]:
    """The people, and then the lights and equipment."""
    by_zone = read_spaces(model)
    # Each share of a name's spaces gets a stated level in full: a space, or a whole zone.
    shares = {s.name: [[s]] for spaces in by_zone.values() for s in spaces if s.name}
    zones = {name: [spaces] for name, spaces in by_zone.items()}
    lists = {
        name: [share for member in group.fields[1:] for share in known.get(member.upper(), ())]
        for kind, known in (("SpaceList", shares), ("ZoneList", zones))
        for name, group in model.named(kind).items()
    }
    shares = lists | shares | zones
    others = [Object(i.kind, (i[0], *i.fields[2:])) for i in model.all("OtherEquipment")]
    people: dict[Space, float] = defaultdict(float)
    loads = []
    for item in model.all("People") + model.all("Lights", *_EQUIPMENT) + others:
        for share in shares.get(item[1].upper(), ()):
            area_m2 = sum(space.area_m2 for space in share)
            for space in share:
                part = space.area_m2 / area_m2 if area_m2 else 1 / len(share)
                level = _level(item, part, space.area_m2, people[space])
                people[space] += level if item.kind == "people" else 0.0
                loads.append(Load(item, space.zone, level))
    return loads


def _level(item: Object, part: float, area_m2: float, people: float) -> float:
    method = item[3].lower()
    if method == "area/person":
        return area_m2 / item.number(6) if item.number(6) else 0.0
    if method.endswith("/area"):
        return area_m2 * item.number(5)
    return people * item.number(6) if method.endswith("/person") else part * item.number(4)


def _floors(model: Model) -> dict[str, dict[str, float]]:
    """The floor surfaces of each zone, added up by the space that they name."""
    areas: dict[str, dict[str, float]] = defaultdict(dict)

    def add(zone: str, space: str, area: float) -> None:
        spaces = areas[zone.upper()]
        spaces[space.upper()] = spaces.get(space.upper(), 0.0) + area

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
