"""The controlled zones' temperatures and set points in a running engine."""

import numpy as np

from cosim.arrays import Array
from cosim.plants.energyplus.engine import Engine, Variable
from cosim.plants.energyplus.idf import Model
from cosim.plants.energyplus.options import Options
from cosim.plants.energyplus.radiant import CLEARANCE_K, Radiant
from cosim.plants.energyplus.thermostats import MODES, has_mode
from cosim.plants.energyplus.zones import Zone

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
        self._thermostats = {
            j: (thermostat, mode)
            for j, (index, mode) in enumerate(self.setpoints)
            if (thermostat := zones[index].thermostat) and mode in thermostat.modes
        }
        self._read_back = np.isin(np.arange(len(self.setpoints)), list(self._thermostats))
        self._held: tuple[Array, Array] | None = None
        """The set points that are commanded, and the air temperatures that they mean."""
        self._cutout_k = np.zeros(len(self.setpoints))
        """How far past each set point its thermostat switches off."""
        for j, (thermostat, mode) in self._thermostats.items():
            self._cutout_k[j] = thermostat.cutout_k * (1 if mode == "heating" else -1)
        scheduled = [("Schedule Value", getattr(zones[i], mode)) for i, mode in self.setpoints]
        self._wanted = (
            [("Zone Air Temperature", zone.name) for zone in zones],
            [("Zone Mean Radiant Temperature", zone.name) for zone in zones],
            [
                (f"Zone Thermostat {mode.title()} Setpoint Temperature", zones[index].name)
                if j in self._thermostats
                else scheduled[j]
                for j, (index, mode) in enumerate(self.setpoints)
            ],
            scheduled if self._cutout_k.any() else [],
            [("Zone Thermostat Control Type", t.zone) for t, _ in self._thermostats.values()],
        )

    def variables(self) -> list[Variable]:
        return [variable for group in self._wanted for variable in group]

    def connect(self, engine: Engine) -> None:
        def schedule(own: str, copy: str) -> int:
            kind = self._model.schedules[own.upper()].kind
            return engine.need("actuator", kind, "Schedule Value", copy)

        self._engine, self._held = engine, None
        sensors = map(engine.sensors, self._wanted)
        self._air, self._radiant, self._used, self._scheduled, self._types = sensors
        self._schedules = [schedule(d.schedule, unit.copy_name(d)) for _, unit, d in self._dials]
        self._handles: list[tuple[int, int]] = []
        """The place of a set point, and an actuator that gets it."""
        self._controls: dict[int, int] = {}
        """The control type for each actuator of one."""
        for j, (thermostat, mode) in self._thermostats.items():
            names = ("Zone Temperature Control", f"{mode} Setpoint", thermostat.zone)
            self._handles.append((j, engine.need("actuator", *names)))
            if mode in thermostat.copies:
                self._handles.append((j, schedule(*thermostat.copies[mode])))
            if "control" in thermostat.copies:
                self._controls[schedule(*thermostat.copies["control"])] = thermostat.commanded

    def temperature(self) -> Array:
        air = self._engine.read(self._air)
        return air + self._share * (self._engine.read(self._radiant) - air) if self._share else air

    def used_setpoints(self) -> Array:
        """Those that the engine had in the last time step, in the temperature that is scored.

        One that is not in use is at the far end of its range.
        """
        used = self._engine.read(self._used)
        unused = np.abs(used) > 99
        # The engine keeps showing the last value of one that the control type leaves out.
        for (j, (_, mode)), control in zip(
            self._thermostats.items(), self._engine.read(self._types).tolist(), strict=True
        ):
            unused[j] |= not has_mode(int(control), mode)
        if self._scheduled:  # While it runs, the engine shows where the thermostat will cut out.
            aim = self._engine.read(self._scheduled) if self._held is None else self._held[1]
            used = np.where(np.abs(used - self._cutout_k - aim) < 1e-6, aim, used)
        if self._held is not None:
            asked, air = self._held
            used = np.where(self._read_back, asked + (1 - self._share) * (used - air), asked)
            unused &= self._read_back
        elif self._share:
            used += self._share * (self._engine.read(self._radiant)[self._zone_of] - used)
        return np.where(unused, self.idle, used)

    def uncrossed(self, values: Array) -> Array:
        """The engine stops at a cooling set point below the heating one, or where they cut out."""
        heating, cooling = self._dual, self._dual + 1
        values[cooling] = np.maximum(values[cooling], values[heating])
        cutout_k = self._cutout_k[heating]
        least = np.where(cutout_k > 0, 2 * cutout_k + CLEARANCE_K, 0.0)
        missing = np.maximum(least - (values[cooling] - values[heating]), 0)
        values[heating] -= missing / 2
        values[cooling] += missing / 2
        return values

    def hold(self, values: Array | None) -> None:
        """Set the set points for the next time step, or hand them back to the model."""
        engine, fresh = self._engine, self._held is None
        if values is None:
            handles = [*(handle for _, handle in self._handles), *self._schedules, *self._controls]
            for handle in () if fresh else handles:
                engine.write(handle, None)
            self._held = None
            return
        for handle, control in self._controls.items() if fresh else ():
            engine.write(handle, control)
        air = values
        if self._share or self._dials:
            radiant = engine.read(self._radiant)[self._zone_of]
            # The engine's radiant temperature lags, and unsmoothed would make light rooms swing.
            self._surfaces = radiant if fresh else (self._surfaces + radiant) / 2
            air = (values - self._share * self._surfaces) / (1 - self._share)
            above = radiant - engine.read(self._air)[self._zone_of]
            for handle, (j, unit, dial) in zip(self._schedules, self._dials, strict=True):
                sensed = values[j] + (unit.radiant_share - self._share) * above[j]
                engine.write(handle, sensed + dial.offset_k)
        for j, handle in self._handles:
            engine.write(handle, air[j])
        self._held = values, air
