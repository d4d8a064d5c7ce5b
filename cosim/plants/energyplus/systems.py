"""The air and water systems of a model that a controller may run: what they serve and set."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Literal, NamedTuple

from cosim.errors import InputError
from cosim.plants.energyplus.idf import Model, Object
from cosim.plants.energyplus.options import Options
from cosim.plants.energyplus.zones import members

SystemKind = Literal["availability", "supply_air", "supply_water"]
SYSTEM_KINDS: tuple[SystemKind, ...] = ("availability", "supply_air", "supply_water")

_MANAGERS = {  # the field with the nodes, and those with the temperatures
    "setpointmanager:scheduled": (3, (2,)),
    "setpointmanager:outdoorairreset": (6, (2, 4)),
    "setpointmanager:warmest": (6, (3, 4)),
    "setpointmanager:coldest": (6, (3, 4)),
    "setpointmanager:warmesttemperatureflow": (6, (3, 4)),
    "setpointmanager:multizone:cooling:average": (4, (2, 3)),
    "setpointmanager:multizone:heating:average": (4, (2, 3)),
}
_DERIVED = {  # the fields with the node that it follows, and with those that it sets
    "setpointmanager:mixedair": (2, 5),
    "setpointmanager:outdoorairpretreat": (6, 10),
}
_VENTILATING_UNITS = (
    *("zonehvac:fourpipefancoil", "zonehvac:packagedterminal", "zonehvac:unitventilator"),
    *("zonehvac:watertoairheatpump", "zonehvac:windowairconditioner", "zonehvac:terminalunit"),
)
_UNITS = (*_VENTILATING_UNITS, "zonehvac:unitheater", "zonehvac:idealloadsairsystem")
_FANS = ("Fan:OnOff", "Fan:ConstantVolume", "Fan:VariableVolume", "Fan:SystemModel")
_EMITTERS = ("coil:heating:water", "coil:cooling:water", "zonehvac:", "airterminal:")


class Timed(NamedTuple):
    """A field that names a schedule. The object gets a copy, so setting it moves nothing else."""

    item: Object
    field: int

    @property
    def schedule(self) -> str:
        return self.item[self.field].upper()

    @property
    def copy(self) -> str:
        return f"cosim {self.item.kind} {self.item[0]}"


@dataclass(frozen=True)
class System:
    """One thing that can be set. Zones and nodes are in upper case."""

    kind: SystemKind
    name: str
    """That of its loop, or of the zone whose own equipment it is."""
    zones: tuple[str, ...]
    nodes: tuple[str, ...] = ()
    """The supply node, and then all whose set points move with it."""
    own: tuple[str, ...] = ()
    """The model's supply temperatures, as numbers or as the name of a schedule."""
    mode: Literal["heating", "cooling", "both"] = "both"
    schedules: tuple[Timed, ...] = ()
    """Those of a zone's units and their fans, or of an air loop's least outdoor air."""

    @property
    def label(self) -> str:
        return f"{self.name} {self.kind.replace('_', ' ')}"


class Network:
    """How a model's nodes, loops and zones hang together."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._lists = model.named("NodeList")
        self._branches = model.named("Branch")
        self._branch_lists = model.named("BranchList")
        self._managers = model.all(*_MANAGERS)
        self._derived = model.all(*_DERIVED)
        self._paths = model.all("AirLoopHVAC:SupplyPath")
        self._splitters = model.named("AirLoopHVAC:ZoneSplitter", "AirLoopHVAC:SupplyPlenum")
        objects = {(i.kind, i[0].upper()): i for i in model.family("zonehvac:", "airterminal:")}
        self._equipment: dict[str, list[Object]] = {}
        """Of each zone, with air terminals in place of their distribution units."""
        for connections in model.all("ZoneHVAC:EquipmentConnections"):
            listed = objects.get(("zonehvac:equipmentlist", connections[1].upper()))
            fields = listed.fields if listed else ()
            found = self._equipment.setdefault(connections[0].upper(), [])
            for kind, name in zip(fields[2::6], fields[3::6], strict=False):
                item = objects.get((kind.lower(), name.upper()))
                if item and item.kind == "zonehvac:airdistributionunit":
                    item = objects.get((item[2].lower(), item[3].upper()))
                found += [item] if item else []

    def ventilated(self) -> set[str]:
        """The zones with equipment that can bring outdoor air."""
        kinds = ("airterminal:", "zonehvac:energyrecovery", "zonehvac:outdoor", *_VENTILATING_UNITS)
        return {
            zone
            for zone, items in self._equipment.items()
            if any(item.kind.startswith(kinds) for item in items)
        }

    def systems(self) -> list[System]:
        """All that can be set, but for what the model's own EMS programs set."""
        model = self._model
        found = [system for loop in model.all("AirLoopHVAC") for system in self._of_air(loop)]
        found += [system for zone in model.all("Zone") for system in self._of_zone(zone[0])]
        found += [system for loop in model.all("PlantLoop") for system in self._of_water(loop)]
        return sorted(found, key=lambda system: SYSTEM_KINDS.index(system.kind))

    def _of_air(self, loop: Object) -> Iterable[System]:
        model, terminals = self._model, self._terminals(loop)
        zones, outlets = tuple(terminals), self._nodes(loop[9])
        if not zones or not outlets:
            return
        # A loop that holds a humidity has a reason to run that no thermostat shows.
        humid = {z for item in model.all("ZoneControl:Humidistat") for z in members(model, item[1])}
        if loop[0].upper() not in model.actuated and not humid.intersection(zones):
            yield System("availability", loop[0], zones, (outlets[0],))
        # Where no terminal throttles or reheats, the supply temperature is the zone's only control.
        kinds = [terminal.kind for terminal in terminals.values()]
        if len(outlets) == 1 and all(":vav:" in kind or ":reheat" in kind for kind in kinds):
            nodes, own = self._set_together(outlets[0], loop[4])
            if nodes:
                yield System("supply_air", loop[0], zones, nodes, own, "both", self._dampers(loop))

    def _dampers(self, loop: Object) -> tuple[Timed, ...]:
        model, inside = self._model, self._fields_on(loop[4])
        dampers = [i for i in model.all("Controller:OutdoorAir") if i[3].upper() in inside]
        demands = model.named("Controller:MechanicalVentilation")
        found = [Timed(item, 16) for item in dampers]
        found += [Timed(demands[i[19].upper()], 1) for i in dampers if i[19].upper() in demands]
        return tuple(
            timed for timed in self._varying(found) if timed.schedule not in model.actuated
        )

    def _varying(self, found: list[Timed]) -> list[Timed]:
        return [timed for timed in found if _varies(self._model.schedules.get(timed.schedule))]

    def _of_zone(self, zone: str) -> Iterable[System]:
        model = self._model
        units = [i for i in self._equipment.get(zone.upper(), ()) if i.kind.startswith(_UNITS)]
        if not units:
            return
        named = {field.upper() for unit in units for field in unit.fields[1:]}
        fans = [fan for name, fan in model.named(*_FANS).items() if name in named]
        found = self._varying([Timed(item, 1) for item in units + fans])
        if found and not any(timed.schedule in model.actuated for timed in found):
            yield System("availability", zone, (zone.upper(),), schedules=tuple(found))

    def _of_water(self, loop: Object) -> Iterable[System]:
        """Only a loop that serves nothing but the rooms: no taps, tanks, chillers or heat pumps."""
        kinds = [k.lower() for branch in self._branches_of(loop[16]) for k in branch.fields[2::4]]
        kinds = [kind for kind in kinds if not kind.startswith(("pipe:", "pump:", "headeredpumps"))]
        if not kinds or not all(k.startswith(_EMITTERS) and "heatpump" not in k for k in kinds):
            return
        sizing = self._model.named("Sizing:Plant").get(loop[0].upper())
        words = sizing[1].lower() if sizing else " ".join(kinds)
        heats, cools = "heating" in words or "baseboard" in words, "cooling" in words
        nodes, own = self._set_together(loop[4].upper(), loop[12])
        if nodes and heats != cools:
            mode: Literal["heating", "cooling"] = "heating" if heats else "cooling"
            yield System("supply_water", loop[0], tuple(self._equipment), nodes, own, mode)

    def _terminals(self, loop: Object) -> dict[str, Object]:
        """By zone."""
        inlets = self._nodes(loop[8])
        supplied = {
            node.upper()
            for path in self._paths
            if path[1].upper() in inlets
            for name in path.fields[3::2]
            if name.upper() in self._splitters
            for node in self._splitters[name.upper()].fields[2:]
            if node
        }
        return {
            zone: item
            for zone, items in self._equipment.items()
            for item in items
            if item.kind.startswith("airterminal:")
            and supplied.intersection(map(str.upper, item.fields[1:]))
        }

    def _set_together(self, node: str, branches: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """``node`` with those on ``branches`` that are set like it or from it, and what it is set
        to. Both are empty if it has no plain temperature."""
        inside = self._fields_on(branches)
        managers = [
            (self._nodes(item[where]), tuple(item[i].upper() for i in values))
            for item in self._managers
            for where, values in [_MANAGERS[item.kind]]
            if ":multizone:" in item.kind or item[1].lower() in ("temperature", "")
        ]
        own = next((values for nodes, values in managers if node in nodes), None)
        if own is None:
            return (), ()
        found = [node]
        found += [n for nodes, values in managers if values == own for n in nodes if n in inside]
        for _ in range(2):  # Pretreated air follows mixed air, which follows the supply.
            for item in self._derived:
                source, target = _DERIVED[item.kind]
                if item[source].upper() in found and item[1].lower() in ("temperature", ""):
                    found += self._nodes(item[target])
        if self._model.actuated.intersection(found):
            return (), ()
        return tuple(dict.fromkeys(found)), own

    def _nodes(self, name: str) -> list[str]:
        group = self._lists.get(name.upper())
        return [node.upper() for node in (group.fields[1:] if group else [name]) if node]

    def _fields_on(self, branches: str) -> set[str]:
        return {field.upper() for item in self._branches_of(branches) for field in item.fields[2:]}

    def _branches_of(self, name: str) -> list[Object]:
        group = self._branch_lists.get(name.upper())
        names = [field.upper() for field in group.fields[1:]] if group else []
        return [self._branches[name] for name in names if name in self._branches]


def chosen_systems(file: str, found: list[System], options: Options) -> list[System]:
    """Those that ``options`` name, in its order."""
    chosen = []
    for kind in SYSTEM_KINDS:
        known = {system.name.upper(): system for system in found if system.kind == kind}
        for name in getattr(options, kind):
            if name.upper() not in known:
                near = get_close_matches(name.upper(), known, 1)
                hint = f"Did you mean '{known[near[0]].name}'?" if near else "See cosim inspect."
                raise InputError(
                    f"[plant.energyplus] {kind}: {file} has no '{name}' whose "
                    f"{kind.replace('_', ' ')} can be set. {hint}"
                )
            chosen.append(known[name.upper()])
    return list(dict.fromkeys(chosen))


def with_own_schedules(model: Model, systems: list[System]) -> Model:
    found = [timed for system in systems for timed in system.schedules]
    return model.edited(
        {timed.item: timed.item.having(timed.field, timed.copy) for timed in found},
        [model.schedules[timed.schedule].having(0, timed.copy) for timed in found],
    )


def _varies(schedule: Object | None) -> bool:
    if schedule is None or schedule.kind == "schedule:constant":
        return False
    if schedule.kind != "schedule:compact":
        return True
    return len({schedule.number(i, -1) for i in range(2, len(schedule.fields))} - {-1}) > 1
