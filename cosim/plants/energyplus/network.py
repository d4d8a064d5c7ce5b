"""How a model's nodes, loops and zones hang together, and which of its systems can be set."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Literal

from cosim.plants.energyplus.idf import Model, Object
from cosim.plants.energyplus.systems import SYSTEM_KINDS, System, Timed

_MANAGERS = {  # the field with the nodes, and those with the temperatures
    "setpointmanager:scheduled": (3, (2,)),
    "setpointmanager:outdoorairreset": (6, (2, 4)),
    "setpointmanager:warmest": (6, (3, 4)),
    "setpointmanager:coldest": (6, (3, 4)),
    "setpointmanager:warmesttemperatureflow": (6, (3, 4)),
    "setpointmanager:multizone:cooling:average": (4, (2, 3)),
    "setpointmanager:multizone:heating:average": (4, (2, 3)),
}
_ON_WATER = ("setpointmanager:scheduled", "setpointmanager:outdoorairreset")
_DERIVED = {  # the fields with the node that it follows, and with those that it sets
    "setpointmanager:mixedair": (2, 5),
    "setpointmanager:outdoorairpretreat": (6, 10),
}
_VENTILATING_UNITS = (
    *("zonehvac:fourpipefancoil", "zonehvac:packagedterminal", "zonehvac:unitventilator"),
    *("zonehvac:watertoairheatpump", "zonehvac:windowairconditioner", "zonehvac:terminalunit"),
)
_IDEAL = "zonehvac:idealloadsairsystem"
_UNITS = (*_VENTILATING_UNITS, "zonehvac:unitheater", _IDEAL)
_HEAT_AND_COOL = (
    *("zonehvac:fourpipefancoil", "zonehvac:packagedterminal", "zonehvac:watertoairheatpump"),
    *("zonehvac:terminalunit", _IDEAL),
)
_FANS = ("Fan:OnOff", "Fan:ConstantVolume", "Fan:VariableVolume", "Fan:SystemModel")
_EMITTERS = ("coil:heating:water", "coil:cooling:water", "zonehvac:", "airterminal:")
_HOLDERS = ("coilsystem:", "airloophvac:unitary", "airloophvac:outdoorairsystem")
"""What stands on a branch in place of the coils inside it."""
_STORE = "the model charges its thermal store through it"


class Network:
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
        self._holders = {item[0].upper(): item for item in model.family(*_HOLDERS)}
        self._on_store = self._fed_by_ice()

    def ventilated(self) -> set[str]:
        """The zones with equipment that can bring outdoor air."""
        kinds = ("airterminal:", "zonehvac:energyrecovery", "zonehvac:outdoor", *_VENTILATING_UNITS)
        return {
            zone
            for zone, items in self._equipment.items()
            if any(
                item.kind.startswith(kinds) or (item.kind == _IDEAL and item[20]) for item in items
            )
        }

    def systems(self) -> list[System]:
        """All that can be set, but for what the model's own EMS programs set."""
        model = self._model
        found = [
            replace(system, objection=self._charges(self._fields_on(loop[4])))
            for loop in model.all("AirLoopHVAC")
            for system in self._of_air(loop)
        ]
        found += [system for zone in model.all("Zone") for system in self._of_zone(zone[0])]
        found += [system for loop in model.all("PlantLoop") for system in self._of_water(loop)]
        return sorted(found, key=lambda system: SYSTEM_KINDS.index(system.kind))

    def _of_air(self, loop: Object) -> Iterable[System]:
        model, terminals = self._model, self._terminals(loop)
        zones, outlets = tuple(terminals), self._nodes(loop[9])
        if not zones or not outlets:
            return
        # A loop that holds a humidity has a reason to run that no thermostat shows.
        humid = {z for item in model.all("ZoneControl:Humidistat") for z in model.zones_of(item[1])}
        if loop[0].upper() not in model.actuated and not humid.intersection(zones):
            sizing = model.named("Sizing:System").get(loop[0].upper())
            dedicated = sizing is not None and sizing[1].lower() == "ventilationrequirement"
            alone = [
                not any(item.kind.startswith(_HEAT_AND_COOL) for item in self._equipment[zone])
                for zone in zones
            ]
            aside = dedicated and not any(alone)
            yield System("availability", loop[0], zones, (outlets[0],), only_ventilates=aside)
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
            yield System(
                "availability",
                zone,
                (zone.upper(),),
                schedules=tuple(found),
                objection=self._charges(named),
            )

    def _of_water(self, loop: Object) -> Iterable[System]:
        """Only a loop that serves nothing but the rooms: no taps, tanks, chillers or heat pumps."""
        kinds = [k.lower() for branch in self._branches_of(loop[16]) for k in branch.fields[2::4]]
        kinds = [kind for kind in kinds if not kind.startswith(("pipe:", "pump:", "headeredpumps"))]
        if not kinds or not all(k.startswith(_EMITTERS) and "heatpump" not in k for k in kinds):
            return
        sizing = self._model.named("Sizing:Plant").get(loop[0].upper())
        words = sizing[1].lower() if sizing else " ".join(kinds)
        heats, cools = "heating" in words or "baseboard" in words, "cooling" in words
        # The loop's own manager comes first. Those of its boilers and chillers move with it.
        node, inside = loop[4].upper(), self._fields_on(loop[12])
        managers = [m for m in self._managers if m.kind in _ON_WATER and _of_temperature(m)]
        targets = {m: self._nodes(m[_MANAGERS[m.kind][0]]) for m in managers}
        managers = [m for m in managers if node in targets[m]][:1] + [
            m for m in managers if node not in targets[m] and inside.intersection(targets[m])
        ]
        nodes = tuple(dict.fromkeys([node, *(n for m in managers for n in targets[m])]))
        if heats == cools or not managers or node not in targets[managers[0]]:
            return
        if self._model.actuated.intersection(nodes):
            return
        supplying = [kind for b in self._branches_of(loop[12]) for kind in b.fields[2::4]]
        stores = any(kind.lower().startswith("thermalstorage:") for kind in supplying)
        objection = _STORE if stores else self._charges(self._fields_on(loop[16]))
        if self._model.actuated.intersection(m[2].upper() for m in managers):
            objection = "an EMS program sets its schedule"
        elif not {node, *inside, *self._fields_on(loop[16])}.issuperset(nodes):
            objection = "its set point manager serves another loop too"
        mode: Literal["heating", "cooling"] = "heating" if heats else "cooling"
        yield System(
            "supply_water",
            loop[0],
            tuple(self._equipment),
            nodes,
            tuple(managers[0][i].upper() for i in _MANAGERS[managers[0].kind][1]),
            mode,
            managers=tuple(managers),
            bounds=(loop.number(6, -math.inf), loop.number(5, math.inf)),
            objection=objection,
        )

    def _fed_by_ice(self) -> set[str]:
        """The names of the coils, and of all else, that draw on an ice store.

        Such a store asks for no water. It is charged by the flow that those coils ask for.
        """
        model = self._model
        stores = model.family("thermalstorage:ice:", "coil:cooling:dx:singlespeed:thermalstorage")
        fed = {item[0].upper() for item in stores}
        loops = model.all("PlantLoop")
        for _ in loops if fed else ():  # A heat exchanger passes it on to the next loop.
            for loop in loops:
                if fed & self._names_on(loop[12]):
                    fed |= self._names_on(loop[16])
        return fed

    def _charges(self, names: set[str]) -> str:
        """The objection to setting a system of these parts, if one draws on an ice store."""
        for _ in range(3 if self._on_store else 0):  # An outdoor air system, its list, a system.
            inner = [self._holders[name] for name in names if name in self._holders]
            names = names | {field.upper() for item in inner for field in item.fields}
        return _STORE if names & self._on_store else ""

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
            if ":multizone:" in item.kind or _of_temperature(item)
        ]
        own = next((values for nodes, values in managers if node in nodes), None)
        if own is None:
            return (), ()
        found = [node]
        found += [n for nodes, values in managers if values == own for n in nodes if n in inside]
        for _ in range(2):  # Pretreated air follows mixed air, which follows the supply.
            for item in self._derived:
                source, target = _DERIVED[item.kind]
                if item[source].upper() in found and _of_temperature(item):
                    found += self._nodes(item[target])
        if self._model.actuated.intersection(found):
            return (), ()
        return tuple(dict.fromkeys(found)), own

    def _nodes(self, name: str) -> list[str]:
        group = self._lists.get(name.upper())
        return [node.upper() for node in (group.fields[1:] if group else [name]) if node]

    def _fields_on(self, branches: str) -> set[str]:
        return {field.upper() for item in self._branches_of(branches) for field in item.fields[2:]}

    def _names_on(self, branches: str) -> set[str]:
        return {name.upper() for item in self._branches_of(branches) for name in item.fields[3::4]}

    def _branches_of(self, name: str) -> list[Object]:
        group = self._branch_lists.get(name.upper())
        names = [field.upper() for field in group.fields[1:]] if group else []
        return [self._branches[name] for name in names if name in self._branches]


def _of_temperature(manager: Object) -> bool:
    return manager[1].lower() in ("temperature", "")


def _varies(schedule: Object | None) -> bool:
    if schedule is None or schedule.kind == "schedule:constant":
        return False
    if schedule.kind != "schedule:compact":
        return True
    return len({schedule.number(i, -1) for i in range(2, len(schedule.fields))} - {-1}) > 1
