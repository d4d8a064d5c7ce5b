"""The controlled zones' temperatures and set points in a running engine."""

import numpy as np

from cosim.arrays import Array
from cosim.plants.energyplus.engine import Engine, Variable
from cosim.plants.energyplus.idf import Model
from cosim.plants.energyplus.options import Options
from cosim.plants.energyplus.radiant import Radiant
from cosim.plants.energyplus.zones import Zone

MODES = ("heating", "cooling")
RADIANT_SHARE = {"air": 0.0, "operative": 0.5}


class Rooms:
    """A set point goes to the zone's thermostat and to its radiant units, each in the temperature
    that it senses."""

    def __init__(
        self, model: Model, zones: list[Zone], units: list[Radiant], options: Options
    ) -> None:
        self._model, self._zones = model, zones
        self.setpoints = [
            (index, mode)
            for index, zone in enumerate(zones)
            for mode in MODES
            if getattr(zone, mode)
        ]
        """The zone and the mode of each."""
        self._zone_of = np.array([index for index, _ in self.setpoints], dtype=int)
        self._dual = np.flatnonzero(self._zone_of[1:] == self._zone_of[:-1])
        """The places of the heating set points that a cooling one follows, in the same zone."""
        self.idle = np.array([options.setpoint_range[MODES.index(m)] for _, m in self.setpoints])
        self._share = RADIANT_SHARE[options.temperature]
        self._surfaces = np.zeros(len(self.setpoints))
        self._dials = [
            (j, unit, dial)
            for j, (index, mode) in enumerate(self.setpoints)
            for unit in units
            if unit.zone == zones[index].name.upper()
            for dial in unit.dials
            if dial.mode == mode
        ]
        self._wanted = (
            [("Zone Air Temperature", zone.name) for zone in zones],
            [("Zone Mean Radiant Temperature", zone.name) for zone in zones],
            [
                (f"Zone Thermostat {mode.title()} Setpoint Temperature", zones[index].name)
                if mode in zones[index].thermostat
                else ("Schedule Value", getattr(zones[index], mode))
                for index, mode in self.setpoints
            ],
        )

    def variables(self) -> list[Variable]:
        return [variable for group in self._wanted for variable in group]

    def connect(self, engine: Engine) -> None:
        self._engine, self._holding = engine, False
        self._air, self._radiant, self._own = map(engine.sensors, self._wanted)
        self._thermostats = {
            j: engine.need("actuator", "Zone Temperature Control", f"{mode} Setpoint", zone.name)
            for j, (index, mode) in enumerate(self.setpoints)
            if mode in (zone := self._zones[index]).thermostat
        }
        kinds = {name: item.kind for name, item in self._model.schedules.items()}
        self._schedules = [
            engine.need("actuator", kinds[d.schedule.upper()], "Schedule Value", unit.copy_name(d))
            for _, unit, d in self._dials
        ]

    def temperature(self) -> Array:
        air = self._engine.read(self._air)
        return air + self._share * (self._engine.read(self._radiant) - air) if self._share else air

    def own_setpoints(self) -> Array:
        """One that is not in use is at the far end of its range."""
        values = self._engine.read(self._own)
        unused = (values == 0) | (np.abs(values) > 99)
        if self._share:
            values += self._share * (self._engine.read(self._radiant)[self._zone_of] - values)
        return np.where(unused, self.idle, values)

    def uncrossed(self, values: Array) -> Array:
        """The engine stops at a cooling set point below the heating one."""
        values[self._dual + 1] = np.maximum(values[self._dual + 1], values[self._dual])
        return values

    def hold(self, values: Array | None) -> None:
        """Set the set points for the next time step, or hand them back to the model."""
        engine = self._engine
        if values is None:
            for handle in [*self._thermostats.values(), *self._schedules] if self._holding else ():
                engine.write(handle, None)
            self._holding = False
            return
        fresh, self._holding, air = not self._holding, True, values
        if self._share or self._dials:
            radiant = engine.read(self._radiant)[self._zone_of]
            # The engine's radiant temperature lags, and unsmoothed would make light rooms swing.
            self._surfaces = radiant if fresh else (self._surfaces + radiant) / 2
            air = (values - self._share * self._surfaces) / (1 - self._share)
            above = radiant - engine.read(self._air)[self._zone_of]
            for handle, (j, unit, dial) in zip(self._schedules, self._dials, strict=True):
                sensed = values[j] + (unit.radiant_share - self._share) * above[j]
                engine.write(handle, sensed + dial.offset_k)
        for j, handle in self._thermostats.items():
            engine.write(handle, air[j])
