"""The air and water systems of a model that a controller may run: what they serve and set."""

import math
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Literal, NamedTuple

from cosim.errors import InputError
from cosim.plants.energyplus.idf import Model, Object, new
from cosim.plants.energyplus.options import Options

SystemKind = Literal["availability", "supply_air", "supply_water"]
SYSTEM_KINDS: tuple[SystemKind, ...] = ("availability", "supply_air", "supply_water")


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
    managers: tuple[Object, ...] = ()
    """Those of a water loop's set points, with that of the loop itself first."""
    bounds: tuple[float, float] = (-math.inf, math.inf)
    """The engine keeps a water loop's set point within these, in °C."""
    only_ventilates: bool = False
    """Its zones have units of their own for heat and cold, so a zone's call does not start it."""
    objection: str = ""
    """Why it is left to the model, even where a scenario names it."""

    @property
    def label(self) -> str:
        return f"{self.name} {self.kind.replace('_', ' ')}"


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
    """``model`` with a schedule of its own behind each thing that is set through one."""
    found = [timed for system in systems for timed in system.schedules]
    changes = {timed.item: timed.item.having(timed.field, timed.copy) for timed in found}
    added = [model.schedules[timed.schedule].having(0, timed.copy) for timed in found]
    for system in systems:
        for manager in system.managers:
            name, nodes = Timed(manager, 2).copy, manager[3]
            if is_reset(manager):  # The engine sizes and warms up at its strongest end.
                strongest = max if system.mode == "heating" else min
                value, nodes = strongest(manager.number(2), manager.number(4)), manager[6]
                added.append(new("Schedule:Constant", name, "", value))
            elif manager[2].upper() in model.schedules:
                added.append(model.schedules[manager[2].upper()].having(0, name))
            else:  # The engine names what is missing.
                continue
            changes[manager] = new(
                "SetpointManager:Scheduled", manager[0], "Temperature", name, nodes
            )
    return model.edited(changes, added)


def is_reset(manager: Object) -> bool:
    return manager.kind == "setpointmanager:outdoorairreset"
