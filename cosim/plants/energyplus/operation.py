"""Running the chosen systems: what overrules the model's own managers in each time step."""

import math
from functools import partial

import numpy as np

from cosim.plants.energyplus.engine import Engine, Variable
from cosim.plants.energyplus.idf import Model, Object
from cosim.plants.energyplus.people import People
from cosim.plants.energyplus.systems import System, Timed, is_reset
from cosim.plants.energyplus.zones import Zone

FORCE_OFF, CYCLE_ON = 1, 2
NO_LOAD_W = 1.0
MUGGY_DEW_POINT_C = 13.0
"""Air with this dew point has a relative humidity of 60 % at 21 °C."""
DAMP_MARGIN = 5.0
"""Drying begins this many points of relative humidity below the limit."""

_LOAD = "Zone Predicted Sensible Load to Setpoint Heat Transfer Rate"
_DEW_POINT = ("Site Outdoor Air Dewpoint Temperature", "Environment")
_OUTDOORS = ("Site Outdoor Air Drybulb Temperature", "Environment")


class _Handles:
    """Actuators that are set to one value, or left to the model."""

    def __init__(self, engine: Engine, names: list[tuple[str, str, str]]) -> None:
        self._engine, self._handles = engine, [engine.need("actuator", *name) for name in names]
        self.value: int | None = None

    def set(self, value: int | None) -> None:
        if value is not None or self.value is not None:
            for handle in self._handles:
                self._engine.write(handle, value)
        self.value = value


class _Part:
    early = False
    """It acts before the model's managers, and not after them."""

    def __init__(self, system: System, model: Model) -> None:
        self._system = system
        self._copies = [
            (model.schedules[timed.schedule].kind, "Schedule Value", timed.copy)
            for timed in system.schedules
        ]
        self._schedules = [("Schedule Value", timed.schedule) for timed in system.schedules]


class _Switch(_Part):
    """1 runs a system. 0 has it stand by: it runs only while a zone calls for heat or cold, or,
    with people in or a zone damp, whenever the model would run it."""

    def __init__(self, system: System, model: Model, thermostats: set[str]) -> None:
        super().__init__(system, model)
        self._loads = [(_LOAD, zone) for zone in system.zones if zone in thermostats]
        if system.only_ventilates:
            self._loads = []
        self._running = self._schedules or [("System Node Mass Flow Rate", system.nodes[0])]
        self._off, self._on = (0, 1) if self._schedules else (FORCE_OFF, CYCLE_ON)
        self.variables = self._loads + self._running

    def connect(self, engine: Engine) -> None:
        self._engine = engine
        self._load, self._state = engine.sensors(self._loads), engine.sensors(self._running)
        status = ("AirLoopHVAC", "Availability Status", self._system.name)
        self._switch = _Handles(engine, self._copies or [status])

    def act(self, command: float, occupied: bool, damp: bool) -> None:
        if math.isnan(command):
            self._switch.set(None)
        elif command >= 0.5 or any(abs(w) > NO_LOAD_W for w in self._engine.read(self._load)):
            self._switch.set(self._on)
        else:
            self._switch.set(None if occupied or damp else self._off)

    def applied(self) -> float:
        if self._schedules and self._switch.value is not None:
            return self._switch.value
        return float(min(self._engine.read(self._state)) > 0)


def _shift(system: System, command: float, own: float, damp: bool) -> float:
    """While the air is damp, what cools it is no warmer than the model would have it."""
    shift = 0.0 if math.isnan(command) else command - own
    return min(shift, 0.0) if damp and system.mode != "heating" else shift


class _SupplyAir(_Part):
    """Moves a supply temperature, and by as much every set point that the model derives from it.

    Warmer air shuts the economizer, so a damper that the model keeps shut opens to its minimum for
    people.
    """

    def __init__(self, system: System, model: Model) -> None:
        super().__init__(system, model)
        self._nodes = [("System Node Setpoint Temperature", node) for node in system.nodes]
        self.variables = self._nodes + self._schedules

    def connect(self, engine: Engine) -> None:
        self._engine, self._sensors = engine, engine.sensors(self._nodes)
        self._handles = [
            engine.need("actuator", "System Node Setpoint", "Temperature Setpoint", node)
            for node in self._system.nodes
        ]
        self._least_air = engine.sensors(self._schedules)
        self._dampers = _Handles(engine, self._copies)

    def act(self, command: float, occupied: bool, damp: bool) -> None:
        """The managers set the nodes afresh before each call, so none needs handing back."""
        own = self._engine.read(self._sensors)
        shift = _shift(self._system, command, own[0], damp)
        for handle, value in zip(self._handles, own, strict=True) if shift else ():
            self._engine.write(handle, value + shift)
        shut = occupied and shift > 0 and not all(self._engine.read(self._least_air))
        self._dampers.set(1 if shut else None)

    def applied(self) -> float:
        return self._engine.read(self._sensors[:1])[0]


class _SupplyWater(_Part):
    """Moves every set point of a loop's supply side alike, through its manager's schedule.

    The loop takes its set point from the managers before their nodes can be overruled, and that is
    all that a boiler or a chiller with a constant flow goes by.
    """

    early = True

    def __init__(self, system: System, model: Model) -> None:
        super().__init__(system, model)
        self._model, self._node = model, ("System Node Setpoint Temperature", system.nodes[0])
        schedules = [manager[7 if is_reset(manager) else 2] for manager in system.managers]
        self._inputs = [("Schedule Value", name) if name else _OUTDOORS for name in schedules]
        self.variables = [self._node, _OUTDOORS, *self._inputs]

    def connect(self, engine: Engine) -> None:
        self._engine, self._setpoint = engine, engine.sensors([self._node])
        self._sensors = engine.sensors([_OUTDOORS, *self._inputs])
        self._handles = [
            engine.need(
                "actuator",
                "Schedule:Constant" if is_reset(m) else self._model.schedules[m[2].upper()].kind,
                "Schedule Value",
                Timed(m, 2).copy,
            )
            for m in self._system.managers
        ]

    def act(self, command: float, occupied: bool, damp: bool) -> None:
        outdoors, *scheduled = self._engine.read(self._sensors)
        own = [
            _reset(manager, outdoors, value) if is_reset(manager) else value
            for manager, value in zip(self._system.managers, scheduled, strict=True)
        ]
        shift = _shift(self._system, command, own[0], damp)
        for handle, value in zip(self._handles, own, strict=True):
            self._engine.write(handle, value + shift)

    def applied(self) -> float:
        low, high = self._system.bounds
        return min(max(self._engine.read(self._setpoint)[0], low), high)


def _reset(manager: Object, outdoors: float, scheduled: float) -> float:
    """What a ``SetpointManager:OutdoorAirReset`` sets. A schedule at 2 selects its second line."""
    first = 8 if manager[7] and scheduled == 2 else 2
    at_low, low, at_high, high = (manager.number(first + i) for i in range(4))
    if low >= high:
        return (at_low + at_high) / 2
    return float(np.interp(outdoors, (low, high), (at_low, at_high)))


class Operation:
    """``command`` has an entry per system; a NaN leaves that one to the model."""

    def __init__(
        self, model: Model, systems: list[System], zones: list[Zone], people: People
    ) -> None:
        thermostats = {zone.name.upper() for zone in zones if zone.thermostat}
        self._parts = [
            _Switch(system, model, thermostats)
            if system.kind == "availability"
            else (_SupplyAir if system.kind == "supply_air" else _SupplyWater)(system, model)
            for system in systems
        ]
        self._people = people
        self._supplies = [system.kind != "availability" for system in systems]
        self._serves = [
            [i for i, zone in enumerate(people.zones) if zone in system.zones] for system in systems
        ]
        self.command = [math.nan] * len(systems)

    def variables(self) -> list[Variable]:
        return [_DEW_POINT, *(variable for part in self._parts for variable in part.variables)]

    def connect(self, engine: Engine) -> None:
        self._engine, self._dew_point = engine, engine.sensors([_DEW_POINT])
        self.command = [math.nan] * len(self._parts)
        for part in self._parts:
            part.connect(engine)
        self._decided: list[tuple[float, bool, bool]] | None = None
        for early in {part.early for part in self._parts}:
            engine.at_managers(partial(self._act, early=early), before=early)

    def finish_time_step(self) -> list[float]:
        """Whether each system ran in the time step that just ended, or its supply set point."""
        self._decided = None
        return [part.applied() for part in self._parts]

    def _act(self, *, early: bool) -> None:
        """The engine may divide a time step, and then calls this for each part."""
        if self._decided is None:
            occupied, damp = self._people.occupied(), self._people.damp(DAMP_MARGIN)
            muggy = self._engine.read(self._dew_point)[0] > MUGGY_DEW_POINT_C
            self._decided = [
                (
                    u,
                    any(occupied[i] for i in zones),
                    (supply and muggy) or any(damp[i] for i in zones),
                )
                for u, zones, supply in zip(self.command, self._serves, self._supplies, strict=True)
            ]
        for part, decided in zip(self._parts, self._decided, strict=True):
            if part.early == early:
                part.act(*decided)
