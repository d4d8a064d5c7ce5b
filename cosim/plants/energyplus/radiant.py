"""Radiant units, which follow schedules of their own and not the zone's thermostat."""

from dataclasses import dataclass
from typing import NamedTuple

from cosim.plants.energyplus.idf import Model, Object

RAMP_K = 2.0
"""A unit that ramps its water between two room temperatures gets these this far apart."""
CLEARANCE_K = 0.01
"""The engine stops if a unit's heating and cooling overlap."""

_OTHER = {"heating": "cooling", "cooling": "heating"}
_RADIANT_SHARE = {
    "": 0.0,
    "meanairtemperature": 0.0,
    "operativetemperature": 0.5,
    "meanradianttemperature": 1.0,
}


class _Fields(NamedTuple):
    """Where an object keeps one of its control temperatures."""

    mode: str
    schedule: int
    inlet: int | None = None
    """The unit's field that is empty if it is not piped for this mode."""
    throttling: int | None = None
    beyond_k: float = 0.0


class _Layout(NamedTuple):
    sensed: int
    """The field that says which temperature it follows."""
    dials: tuple[_Fields, ...]
    centring: int | None = None
    """The field that says whether the set point means half output, as it does without one."""


def _ramps(heating: int, cooling: int, inlets: tuple[int, int]) -> tuple[_Fields, ...]:
    return (
        _Fields("heating", heating + 1, inlets[0], beyond_k=RAMP_K),
        _Fields("heating", heating, inlets[0]),
        _Fields("cooling", cooling, inlets[1], beyond_k=RAMP_K),
        _Fields("cooling", cooling + 1, inlets[1]),
    )


_VARIABLE = "zonehvac:lowtemperatureradiant:variableflow"
_CONSTANT = "zonehvac:lowtemperatureradiant:constantflow"
_LAYOUTS = {
    _VARIABLE: _Layout(5, (_Fields("heating", 11, 8, 10), _Fields("cooling", 16, 12, 15)), 6),
    _CONSTANT: _Layout(5, _ramps(14, 20, (10, 16))),
    "zonehvac:lowtemperatureradiant:electric": _Layout(8, (_Fields("heating", 11, None, 10),), 9),
    "zonehvac:hightemperatureradiant": _Layout(12, (_Fields("heating", 14, None, 13),)),
    "zonehvac:coolingpanel:radiantconvective:water": _Layout(12, (_Fields("cooling", 14, 2, 13),)),
    "zonehvac:ventilatedslab": _Layout(14, _ramps(17, 21, (0, 0))),
}
_METERED = {
    "zonehvac:ventilatedslab": "Zone Ventilated Slab Radiant {} Energy",
    "zonehvac:coolingpanel:radiantconvective:water": "",  # The zone's own meter counts it.
}


class Dial(NamedTuple):
    """One control temperature of a unit."""

    mode: str
    """The set point that it follows. Of several with one mode, the last is nearest to that."""
    schedule: str
    field: int
    offset_k: float
    """Added to a set point, so that the unit's output ends there."""


@dataclass(frozen=True)
class Radiant:
    item: Object
    design: Object | None
    zone: str
    """In upper case."""
    radiant_share: float
    """The weight of the mean radiant temperature in what it senses."""
    dials: tuple[Dial, ...]
    objection: str
    """Why it cannot be given set points, in which case it has no dials."""

    def variables(self, mode: str) -> list[tuple[str, str]]:
        """The key and name of the energy that it gives in ``mode``, for a custom meter."""
        name = _METERED.get(self.item.kind, "Zone Radiant HVAC {} Energy")
        can = any(dial.mode == mode for dial in _LAYOUTS[self.item.kind].dials)
        return [(self.item[0], name.format(mode.title()))] if name and can else []

    def copy_name(self, dial: Dial) -> str:
        return f"cosim {self.item[0]} {dial.field}"


def read_radiant(model: Model) -> list[Radiant]:
    items = model.all(*_LAYOUTS)
    if not items:
        return []
    lists = model.named("ZoneHVAC:EquipmentList")
    zones = {
        name.upper(): connections[0].upper()
        for connections in model.all("ZoneHVAC:EquipmentConnections")
        if (listed := lists.get(connections[1].upper()))
        for name in listed.fields[3::6]
    }
    return [
        _unit(model, item, zones[item[0].upper()]) for item in items if item[0].upper() in zones
    ]


def with_own_schedules(model: Model, units: list[Radiant]) -> Model:
    """``model`` with a copy of each dial's schedule, so that setting it moves nothing else."""
    changes, added = {}, []
    for unit in units:
        item = unit.item
        holder = unit.design if unit.design and item.kind == _VARIABLE else item
        for dial in unit.dials:
            added.append(model.schedules[dial.schedule.upper()].having(0, unit.copy_name(dial)))
            holder = holder.having(dial.field, unit.copy_name(dial))
        if holder.kind != item.kind:  # Units may share their design.
            added.append(holder.having(0, f"cosim {item[0]}"))
            holder = item.having(1, f"cosim {item[0]}")
        changes[item] = holder
    return model.edited(changes, added)


def _unit(model: Model, item: Object, zone: str) -> Radiant:
    layout = _LAYOUTS[item.kind]
    design = model.named(f"{item.kind}:design").get(item[1].upper())
    holder = design if design and item.kind == _VARIABLE else item
    sensed = (design or item)[layout.sensed]
    centred = layout.centring is None or holder[layout.centring].lower() != "zeroflowpower"
    dials = []
    for mode, field, inlet, throttling, beyond_k in layout.dials:
        if holder[field].upper() not in model.schedules:
            continue
        half = max(holder.number(throttling, 0.5), 0.5) / 2 if throttling and centred else 0.0
        offset_k = (half + beyond_k + CLEARANCE_K) * (1 if mode == "cooling" else -1)
        if inlet is None or item[inlet]:
            dials.append(Dial(mode, holder[field], field, offset_k))
        else:  # It must keep out of the other mode's way all the same.
            dials.insert(0, Dial(_OTHER[mode], holder[field], field, offset_k))
    share = _RADIANT_SHARE.get(sensed.lower().removesuffix("setpoint"))
    objection = ""
    if share is None:
        objection = f"it follows {sensed}, and not the room"
    elif any(dial.schedule.upper() in model.actuated for dial in dials):
        objection = "an EMS program sets its schedule"
    return Radiant(item, design, zone, share or 0.0, () if objection else tuple(dials), objection)
