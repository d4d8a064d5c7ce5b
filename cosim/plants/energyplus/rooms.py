"""The controlled zones' temperatures and set points in a running engine."""

from itertools import pairwise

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
        self._zone_of = [index for index, _ in self.setpoints]
        self._dual = [j for j, (a, b) in enumerate(pairwise(self._zone_of)) if a == b]
        """The places of the heating set points that a cooling one follows, in the same zone."""
        self.idle = [options.setpoint_range[MODES.index(m)] for _, m in self.setpoints]
        self._share = RADIANT_SHARE[options.temperature]
        self._surfaces = [0.0] * len(zones)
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
        self._held: tuple[list[float], list[float]] | None = None
        """The set points that are commanded, and the air temperatures that they mean."""
        self._cutout_k = [0.0] * len(self.setpoints)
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
            scheduled if any(self._cutout_k) else [],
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

    def temperature(self) -> list[float]:
        air = self._engine.read(self._air)
        if not self._share:
            return air
        radiant = self._engine.read(self._radiant)
        return [a + self._share * (r - a) for a, r in zip(air, radiant, strict=True)]

    def used_setpoints(self) -> list[float]:
        """Those that the engine had in the last time step, in the temperature that is scored.

        One that is not in use is at the far end of its range.
        """
        read, share = self._engine.read, self._share
        used = read(self._used)
        unused = [j for j, value in enumerate(used) if abs(value) > 99]
        # The engine keeps showing the last value of one that the control type leaves out.
        for (j, (_, mode)), kind in zip(self._thermostats.items(), read(self._types), strict=True):
            if not has_mode(int(kind), mode):
                unused.append(j)
        if self._scheduled:  # While it runs, the engine shows where the thermostat will cut out.
            for j, aim in enumerate(read(self._scheduled) if self._held is None else self._held[1]):
                if abs(used[j] - self._cutout_k[j] - aim) < 1e-6:
                    used[j] = aim
        if self._held is not None:
            (asked, air), shown = self._held, used
            used, unused = asked.copy(), [j for j in unused if j in self._thermostats]
            for j in self._thermostats:
                used[j] += (1 - share) * (shown[j] - air[j])
        elif share:
            radiant = read(self._radiant)
            used = [u + share * (radiant[i] - u) for u, i in zip(used, self._zone_of, strict=True)]
        for j in unused:
            used[j] = self.idle[j]
        return used

    def uncrossed(self, values: list[float]) -> list[float]:
        """The engine stops at a cooling set point below the heating one, or where they cut out."""
        for j in self._dual:
            heating, cooling = values[j], max(values[j + 1], values[j])
            least = 2 * self._cutout_k[j] + CLEARANCE_K if self._cutout_k[j] > 0 else 0.0
            missing = max(least - (cooling - heating), 0)
            values[j : j + 2] = heating - missing / 2, cooling + missing / 2
        return values

    def hold(self, values: list[float] | None) -> None:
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
            radiant, inside, share = engine.read(self._radiant), engine.read(self._air), self._share
            # The engine's radiant temperature lags, and unsmoothed would make light rooms swing.
            before = radiant if fresh else self._surfaces
            self._surfaces = [(a + b) / 2 for a, b in zip(before, radiant, strict=True)]
            air = [
                (value - share * self._surfaces[i]) / (1 - share)
                for value, i in zip(values, self._zone_of, strict=True)
            ]
            for handle, (j, unit, dial) in zip(self._schedules, self._dials, strict=True):
                above = radiant[self._zone_of[j]] - inside[self._zone_of[j]]
                sensed = values[j] + (unit.radiant_share - share) * above
                engine.write(handle, sensed + dial.offset_k)
        for j, handle in self._handles:
            engine.write(handle, air[j])
        self._held = values, air
