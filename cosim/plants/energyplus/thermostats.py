"""A zone's thermostat, and the copy of it that takes commands.

The engine's own actuator of a set point is not enough. It moves only the set points of the control
type in force, and a thermostat with a cut-out difference reads its schedules again afterwards.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

from cosim.plants.energyplus.idf import Model, Object, new

MODES = ("heating", "cooling")

_DUAL = 4
_TYPES = {  # by the value of the control type's schedule, with the field of each mode's schedule
    1: ("thermostatsetpoint:singleheating", {"heating": 1}),
    2: ("thermostatsetpoint:singlecooling", {"cooling": 1}),
    3: ("thermostatsetpoint:singleheatingorcooling", {"heating": 1, "cooling": 1}),
    _DUAL: ("thermostatsetpoint:dualsetpoint", {"heating": 1, "cooling": 2}),
}
_SLOTS, _CUTOUT = (3, 5, 7, 9), 11
_MANAGED = 9
"""The first field of a demand manager that names a thermostat."""
_EXTENSIONS = ("zonecontrol:thermostat:operative", "zonecontrol:thermostat:temperatureandhum")
"""Objects whose first field names a thermostat."""


@dataclass(frozen=True, eq=False)
class Thermostat:
    """That of one zone. The names of the zone and of schedules are in upper case."""

    item: Object
    zone: str
    schedules: dict[str, dict[int, str]]
    """Of each mode that it has: the set point's schedule under each control type."""
    fixed: frozenset[str]
    """Its schedules that cannot be copied, as an EMS program sets them."""

    @property
    def modes(self) -> tuple[str, ...]:
        return tuple(self.schedules)

    @property
    def control(self) -> str:
        """The schedule of its control type."""
        return self.item[2].upper()

    @property
    def cutout_k(self) -> float:
        return self.item.number(_CUTOUT)

    @property
    def commanded(self) -> int:
        """The control type under which all its set points count."""
        return _DUAL if len(self.modes) == len(MODES) else 1 + MODES.index(self.modes[0])

    @property
    def every_schedule(self) -> set[str]:
        return {self.control, *(n for names in self.schedules.values() for n in names.values())}

    def schedule(self, mode: str) -> str:
        """Where it has several, that of the dual set point is the one in daily use."""
        return self.schedules[mode].get(_DUAL) or next(iter(self.schedules[mode].values()))

    @cached_property
    def _driven(self) -> dict[str, str]:
        modes = self.modes if self.cutout_k > 0 else ()
        return {"control": self.control} | {mode: self.schedule(mode) for mode in modes}

    @cached_property
    def copies(self) -> dict[str, tuple[str, str]]:
        """The model's schedule and the name of its copy, for ``control`` and each mode with one."""
        return {
            role: (name, f"cosim {self.zone} {role}")
            for role, name in self._driven.items()
            if name not in self.fixed
        }

    @property
    def objection(self) -> str:
        fixed = [name for name in self._driven.values() if name in self.fixed]
        return f"an EMS program sets its schedule '{fixed[0]}'" if fixed else ""


def has_mode(control: int, mode: str) -> bool:
    """Whether a thermostat heats, or cools, under this control type."""
    return control in _TYPES and mode in _TYPES[control][1]


def read_thermostats(model: Model) -> dict[str, Thermostat]:
    """By zone, in upper case."""
    kinds = (kind for kind, _ in _TYPES.values())
    setpoints = {(item.kind, item[0].upper()): item for item in model.all(*kinds)}
    found = {}
    for item in model.all("ZoneControl:Thermostat"):
        listed = {item[i].lower(): item[i + 1].upper() for i in _SLOTS}
        schedules: dict[str, dict[int, str]] = {mode: {} for mode in MODES}
        for control, (kind, fields) in _TYPES.items():
            setpoint = setpoints.get((kind, listed.get(kind, "")), new(kind))
            for mode, field in fields.items():
                if setpoint[field]:
                    schedules[mode][control] = setpoint[field].upper()
        schedules = {mode: names for mode, names in schedules.items() if names}
        for zone in model.zones_of(item[1]) if schedules else ():
            found[zone] = Thermostat(item, zone, schedules, model.actuated)
    return found


def with_own_schedules(model: Model, thermostats: list[Thermostat]) -> Model:
    """``model`` with each of these an object of its own, whose schedules move nothing else.

    Until those are set, it does what the model's does.
    """
    chosen = {thermostat.zone: thermostat for thermostat in thermostats}
    extensions = model.family(*_EXTENSIONS)
    changes: dict[Object, Object | None] = {}
    added = []
    parted: dict[str, list[str]] = defaultdict(list)
    for item in dict.fromkeys(thermostat.item for thermostat in thermostats):
        own = [other for other in extensions if other[0].upper() == item[0].upper()]
        changes |= dict.fromkeys([item, *own])
        for zone in model.zones_of(item[1]):
            # The engine's own name for the thermostat of a zone in a list.
            name = item[0] if zone == item[1].upper() else f"{zone} {item[0]}"
            single = item.having(0, name).having(1, zone)
            added += _commandable(model, single, chosen[zone]) if zone in chosen else [single]
            added += [other.having(0, name) for other in own]
            parted[item[0].upper()].append(name)
    for item in model.all("DemandManager:Thermostats"):
        names = [n for old in item.fields[_MANAGED:] for n in parted.get(old.upper(), [old])]
        changes[item] = new(item.kind, *item.fields[:_MANAGED], *names)
    return model.edited(changes, added)


def _commandable(model: Model, item: Object, thermostat: Thermostat) -> list[Object]:
    copies = thermostat.copies
    if any(own not in model.schedules for own, _ in copies.values()):
        return [item]  # The engine names what is missing.
    names = {"control": thermostat.control} | {m: thermostat.schedule(m) for m in thermostat.modes}
    names |= {role: copy for role, (_, copy) in copies.items()}
    kind, name = _TYPES[thermostat.commanded][0], f"cosim {thermostat.zone}"
    listed = {item[i].lower(): item[i + 1] for i in _SLOTS if item[i]} | {kind: name}
    slots = [field for pair in listed.items() for field in pair]
    slots += [""] * (2 * len(_SLOTS) - len(slots))
    return [
        new(item.kind, item[0], item[1], names["control"], *slots, *item.fields[_CUTOUT:]),
        new(kind, name, *(names[mode] for mode in thermostat.modes)),
        *(model.schedules[own].having(0, copy) for own, copy in copies.values()),
    ]
