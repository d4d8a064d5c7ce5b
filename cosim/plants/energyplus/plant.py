"""An EnergyPlus model behind the Plant protocol."""

import shutil
import tempfile
from datetime import datetime, time, timedelta
from pathlib import Path

import numpy as np

from cosim.arrays import Array
from cosim.errors import InputError, RunError
from cosim.plants.base import Boundary
from cosim.plants.energyplus import prepare
from cosim.plants.energyplus.calendar import Calendar
from cosim.plants.energyplus.engine import Engine
from cosim.plants.energyplus.idf import Model, write_idf
from cosim.plants.energyplus.log import errors_in
from cosim.plants.energyplus.options import Options, chosen_zones
from cosim.plants.energyplus.zones import burns_fuel, read_zones
from cosim.signals import Actuator, Efficiency, PlantInfo, Reading, Samples
from cosim.weather.write import write_epw

END_USES = ("Heating", "Cooling", "Fans", "Pumps", "HeatRejection", "Humidifier", "HeatRecovery")
FUELS = (
    *("NaturalGas", "Propane", "FuelOilNo1", "FuelOilNo2", "Diesel", "Gasoline", "Coal"),
    *("OtherFuel1", "OtherFuel2", "DistrictHeatingWater", "DistrictHeatingSteam"),
    "DistrictCooling",
)
TEMPERATURE = "Zone Air Temperature"


class EnergyPlusPlant:
    """Runs a copy of ``model`` in this process; the engine can take the process down with it."""

    def __init__(self, model: Model, options: Options, step_s: int) -> None:
        if problems := prepare.unsupported(model):
            raise InputError(" ".join(problems))
        self._model, self._options, self._step_s = model, options, step_s
        self._engine_step_s = prepare.engine_step(model, step_s)
        self._every_zone = read_zones(model)
        self._zones = chosen_zones(model.path.name, self._every_zone, options)
        self._area = options.floor_area_m2 or sum(
            zone.area_m2 * zone.multiplier for zone in self._every_zone if zone.counts
        )
        if self._area <= 0:
            raise InputError(
                f"{model.path.name} has no floor area. Set floor_area_m2 in [plant.energyplus]."
            )
        self._multipliers = np.array([zone.multiplier for zone in self._zones])
        self._setpoints = [
            (index, mode)
            for index, zone in enumerate(self._zones)
            for mode in ("heating", "cooling")
            if getattr(zone, mode)
        ]
        # The places of the heating set points that a cooling one follows, in the same zone.
        zone_of = np.array([index for index, _ in self._setpoints])
        self._dual = np.flatnonzero(zone_of[1:] == zone_of[:-1])
        names = tuple(zone.name for zone in self._zones)
        self.info = PlantInfo(names, self._actuators(), self._area, has_builtin=True)
        self._low = np.array([actuator.low for actuator in self.info.actuators])
        self._high = np.array([actuator.high for actuator in self.info.actuators])
        self._folder: Path | None = None
        self._engine: Engine | None = None
        self._overriding = False
        self._now = datetime.min

    def start(self, boundary: Boundary) -> Reading:
        self.close()
        self._folder = Path(tempfile.mkdtemp(prefix="cosim-"))
        self._write_inputs(boundary, self._folder)
        temperatures = [(TEMPERATURE, zone.name) for zone in self._zones]
        setpoints = [
            (f"Zone Thermostat {mode.title()} Setpoint Temperature", self._zones[index].name)
            for index, mode in self._setpoints
        ]
        self._engine = engine = Engine(self._folder, temperatures + setpoints)
        if not engine.advance():
            log = self._log()
            advice = f"\n{prepare.UPDATE}." if "Version: in IDF" in log else ""
            raise InputError(f"EnergyPlus cannot start {self._model.path.name}. {log}{advice}")
        self._connect(engine, temperatures, setpoints)
        self._overriding = False
        zeros = np.zeros(len(self._zones))
        applied = self._own_setpoints(engine) if self._options.actuator == "setpoint" else zeros
        return Reading(self._read(engine, self._temperatures), applied, 0.0, 0.0, zeros.copy())

    def step(self, command: Array | None) -> Reading:
        engine = self._engine
        if engine is None:
            raise RunError("The EnergyPlus plant was stepped before it was started.")
        applied = self._actuate(engine, command)
        substeps = self._step_s // self._engine_step_s
        zones = len(self._zones)
        joules, temperature = np.empty((substeps, len(self._meters))), np.empty((substeps, zones))
        own = np.zeros(len(self._setpoints))
        for i in range(substeps):
            if not engine.advance():
                raise RunError(
                    f"EnergyPlus stopped in {self._model.path.name} at simulated time "
                    f"{self._now:%Y-%m-%d %H:%M}. {self._log()}"
                )
            joules[i] = [engine.exchange.get_meter_value(engine.state, h) for h in self._meters]
            temperature[i] = self._read(engine, self._temperatures)
            if applied is None:
                own += self._own_setpoints(engine) / substeps
        self._now += timedelta(seconds=self._step_s)
        power = joules / (self._engine_step_s * self._area)
        heating, cooling = power[:, : 2 * zones].mean(axis=0).reshape(zones, 2).T
        heat = heating - cooling  # Meters count every copy.
        electricity, fuel = self._carriers @ power[:, 2 * zones :].T
        if self._options.actuator == "heat_flow":
            if applied is None:
                applied = heat.copy()
            else:
                bought = applied.clip(min=0).sum() / self._options.heating_efficiency
                by_fuel = self.info.actuators[0].heating_carrier == "fuel"
                electricity -= applied.clip(max=0).sum() / self._options.cooling_efficiency
                electricity += 0 if by_fuel else bought
                fuel += bought if by_fuel else 0
                heat += applied
        elapsed_s = self._engine_step_s * np.arange(1.0, substeps + 1)
        return Reading(
            temperature[-1].copy(),
            own if applied is None else applied,
            float(electricity.mean()),
            float(fuel.mean()),
            heat,
            Samples(elapsed_s, temperature, electricity, fuel),
        )

    def close(self) -> None:
        if self._engine is not None:
            self._engine.close()
        if self._folder is not None:
            shutil.rmtree(self._folder, ignore_errors=True)
        self._engine = self._folder = None

    def _actuators(self) -> tuple[Actuator, ...]:
        options = self._options
        if options.actuator == "setpoint":
            carrier = options.heating_carrier or (
                "fuel" if burns_fuel(self._model) else "electricity"
            )
            low, high = options.setpoint_range
            return tuple(
                Actuator(
                    f"{self._zones[index].name} {mode}",
                    "setpoint",
                    "heating" if mode == "heating" else "cooling",
                    (index,),
                    low,
                    high,
                    carrier,
                )
                for index, mode in self._setpoints
            )
        shares = [zone.area_m2 * zone.multiplier / self._area for zone in self._zones]
        return tuple(
            Actuator(
                f"{zone.name} heat",
                "heat_flow",
                "both",
                (index,),
                -options.max_heat_flow * share,
                options.max_heat_flow * share,
                options.heating_carrier or "electricity",
                Efficiency((options.heating_efficiency,)),
                Efficiency((options.cooling_efficiency,)),
            )
            for index, (zone, share) in enumerate(zip(self._zones, shares, strict=True))
        )

    def _write_inputs(self, boundary: Boundary, folder: Path) -> None:
        weather, options = boundary.weather, self._options
        first = weather.first_day + timedelta(boundary.first_step * self._step_s // 86_400)
        last = first + timedelta((boundary.steps - 1) * self._step_s // 86_400)
        self._now = datetime.combine(first, time())
        calendar = Calendar(
            first,
            last,
            weather.typical,
            self._engine_step_s,
            options.own_holidays,
            options.own_daylight_saving,
        )
        objects = prepare.on_calendar(self._model, calendar, folder)
        for zone in self._zones:
            objects += prepare.heat_meters(zone)
            if options.actuator == "heat_flow":
                objects += prepare.heat_source(zone)
        write_idf(objects, folder / "model.idf")
        if prepare.reads_whole_year(self._model):
            first, last = first.replace(month=1, day=1), last.replace(month=12, day=31)
        write_epw(weather, first, last, self._engine_step_s, folder / "weather.epw")

    def _connect(
        self, engine: Engine, temperatures: list[tuple[str, str]], setpoints: list[tuple[str, str]]
    ) -> None:
        exchange, state, options = engine.exchange, engine.state, self._options

        def need(kind: str, *names: str) -> int:
            handle: int = getattr(exchange, f"get_{kind}_handle")(state, *names)
            if handle < 0:
                raise InputError(
                    f"{self._model.path.name} has no {kind} '{', '.join(names)}'. "
                    "Check the names in [plant.energyplus]."
                )
            return handle

        def meters(given: tuple[str, ...] | None, resources: tuple[str, ...]) -> list[int]:
            if given is not None:
                return [need("meter", name) for name in given]
            names = [f"{use}:{resource}" for use in END_USES for resource in resources]
            return [h for name in names if (h := exchange.get_meter_handle(state, name)) >= 0]

        self._temperatures = [need("variable", *names) for names in temperatures]
        self._setpoint_sensors = [need("variable", *names) for names in setpoints]
        self._thermostats = [
            need("actuator", "Zone Temperature Control", f"{mode} Setpoint", self._zones[i].name)
            for i, mode in self._setpoints
        ]
        self._sources = [
            need("actuator", "OtherEquipment", "Power Level", f"cosim {zone.name}")
            for zone in self._zones
            if options.actuator == "heat_flow"
        ]
        heat = [need("meter", m[0]) for zone in self._zones for m in prepare.heat_meters(zone)]
        electricity = meters(options.electricity_meters, ("Electricity",))
        fuel = meters(options.fuel_meters, FUELS)
        self._meters = heat + electricity + fuel
        self._carriers = np.repeat(np.eye(2), [len(electricity), len(fuel)], axis=1)
        area = sum(
            zone.multiplier
            * exchange.get_internal_variable_value(
                state, need("internal_variable", "Zone Floor Area", zone.name)
            )
            for zone in self._every_zone
            if zone.counts
        )
        if options.floor_area_m2 is None and abs(area - self._area) > 0.005 * area:
            raise InputError(
                f"{self._model.path.name}: EnergyPlus finds {area:.1f} m² of floor, but its floor "
                f"surfaces add up to {self._area:.1f}. Set floor_area_m2 in [plant.energyplus]."
            )

    def _actuate(self, engine: Engine, command: Array | None) -> Array | None:
        """Set the engine's actuators, or release them; return the command as it takes effect."""
        exchange, state = engine.exchange, engine.state
        if command is None:
            for handle in self._thermostats + self._sources if self._overriding else ():
                exchange.reset_actuator(state, handle)
            self._overriding = False
            return None
        self._overriding = True
        applied = np.clip(command, self._low, self._high)
        if self._options.actuator == "setpoint":
            # The engine stops at a cooling set point below the heating one.
            applied[self._dual + 1] = np.maximum(applied[self._dual + 1], applied[self._dual])
            values = applied.tolist()
        else:
            low, high = self._options.setpoint_range
            values = [low if mode == "heating" else high for _, mode in self._setpoints]
            values += (applied * self._area / self._multipliers).tolist()
        for handle, value in zip(self._thermostats + self._sources, values, strict=True):
            exchange.set_actuator_value(state, handle, value)
        return applied

    def _own_setpoints(self, engine: Engine) -> Array:
        """The thermostats' set points. One that is not in use is at the far end of its range."""
        values = self._read(engine, self._setpoint_sensors)
        low, high = self._options.setpoint_range
        idle = [low if mode == "heating" else high for _, mode in self._setpoints]
        return np.where((values == 0) | (np.abs(values) > 99), idle, values)

    @staticmethod
    def _read(engine: Engine, handles: list[int]) -> Array:
        return np.array([engine.exchange.get_variable_value(engine.state, h) for h in handles])

    def _log(self) -> str:
        errors = errors_in(self._folder) if self._folder else ""
        return f"Its log says:\n{errors}" if errors else "Its log names no error."
