"""An EnergyPlus model behind the Plant protocol."""

import math
import shutil
import tempfile
from collections.abc import Sequence
from datetime import datetime, time, timedelta
from pathlib import Path

import numpy as np

from cosim.arrays import Array
from cosim.errors import InputError, RunError
from cosim.plants.base import Boundary, Plant, with_powers
from cosim.plants.energyplus import prepare, radiant, systems, thermostats
from cosim.plants.energyplus.calendar import Calendar
from cosim.plants.energyplus.engine import Engine
from cosim.plants.energyplus.idf import Model, write_idf
from cosim.plants.energyplus.log import errors_in
from cosim.plants.energyplus.meters import Meters
from cosim.plants.energyplus.network import Network
from cosim.plants.energyplus.operation import Operation
from cosim.plants.energyplus.options import Options, chosen_zones
from cosim.plants.energyplus.people import TALLIES, People
from cosim.plants.energyplus.rooms import Rooms
from cosim.plants.energyplus.stores import Driven
from cosim.plants.energyplus.version import version_advice
from cosim.plants.energyplus.zones import burns_fuel, read_zones
from cosim.signals import Actuator, Efficiency, PlantInfo, Reading, Samples
from cosim.weather.write import write_epw


class EnergyPlusPlant(Plant):
    """Runs a copy of ``model`` in this process; the engine can take the process down with it."""

    meters_site = True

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
        self._places = {zone.name.upper(): index for index, zone in enumerate(self._zones)}
        self._units = [unit for unit in radiant.read_radiant(model) if unit.zone in self._places]
        self.warnings: list[str] = [
            f"The radiant unit '{unit.item[0]}' is not controlled: {unit.objection}."
            for unit in self._units
            if unit.objection
        ]
        self._thermostats = [zone.thermostat for zone in self._zones if zone.thermostat]
        self.warnings += [
            f"The thermostat of '{thermostat.zone}' may ignore commands: {thermostat.objection}."
            for thermostat in self._thermostats
            if thermostat.objection
        ]
        network = Network(model)
        self._systems = self._within_reach(
            systems.chosen_systems(model.path.name, network.systems(), options)
        )
        self._rooms = Rooms(model, self._zones, self._units, options)
        self._meters = Meters(self._zones, self._units, options)
        self._people = People(model, self._every_zone, network.ventilated(), options)
        self._operation = Operation(model, self._systems, self._every_zone, self._people)
        actuators = (*self._zone_actuators(), *map(self._system_actuator, self._systems))
        names = tuple(zone.name for zone in self._zones)
        self._stores = Driven(model, options, self._area)
        self.info = PlantInfo(names, actuators, self._area, True, self._stores.devices)
        self._limits = [(a.low, a.high) for a in actuators]
        self._elapsed_s = self._engine_step_s * np.arange(1.0, step_s // self._engine_step_s + 1)
        self._folder: Path | None = None
        self._engine: Engine | None = None
        self._now = datetime.min

    def start(self, boundary: Boundary) -> Reading:
        self.close()
        self._folder = Path(tempfile.mkdtemp(prefix="cosim-"))
        self._write_inputs(boundary, self._folder)
        name, parts = (
            self._model.path.name,
            (self._rooms, self._people, self._operation, self._stores),
        )
        variables = [variable for part in parts for variable in part.variables()]
        self._engine = engine = Engine(self._folder, name, variables)
        if not engine.advance():
            advice = version_advice(self._model.version)
            raise InputError(
                f"EnergyPlus cannot start {name}. {self._log()}" + (advice and f"\nIt {advice}")
            )
        for part in (*parts, self._meters):
            part.connect(engine)
        self._sources = [
            engine.need("actuator", "Schedule:Constant", "Schedule Value", f"cosim {zone.name}")
            for zone in self._zones
            if self._options.actuator == "heat_flow"
        ]
        self._check_area(engine)
        zeros = np.zeros(len(self._zones))
        applied = zeros if self._sources else self._rooms.used_setpoints()
        applied = np.concatenate([applied, self._operation.finish_time_step()])
        stores = self._stores.reading(np.zeros(len(self.info.stores)))
        return Reading(np.array(self._rooms.temperature()), applied, 0.0, 0.0, zeros, stores=stores)

    def step(self, command: Array | None) -> Reading:
        """It works on lists, since the engine drives numpy's code out of the caches."""
        engine, rooms, zones = self._engine, self._rooms, len(self._zones)
        if engine is None:
            raise RunError("The EnergyPlus plant was stepped before it was started.")
        command, powers = with_powers(self.info, command)
        self._stores.drive(powers)
        applied = self._actuate(engine, command)
        setpoints = rooms.idle if self._sources and applied is not None else applied
        parts = [self._time_step(engine, setpoints) for _ in range(len(self._elapsed_s))]
        self._now += timedelta(seconds=self._step_s)
        temperature, metered, stored, used, operated, tallies = zip(*parts, strict=True)
        heat, in_stores = _means(metered)[:zones], _means(stored)
        electricity, fuel, site = ([row[zones + i] for row in metered] for i in range(3))
        other_load = [
            all_ - own - sum(in_stores) for all_, own in zip(site, electricity, strict=True)
        ]
        if not self._sources:
            applied = _means(used)
        elif applied is None:
            applied = heat
        else:
            more_electricity, more_fuel = self._bought(applied)
            electricity = [power + more_electricity for power in electricity]
            fuel = [power + more_fuel for power in fuel]
            heat = [own + flow for own, flow in zip(heat, applied, strict=True)]
        return Reading(
            np.array(temperature[-1]),
            np.array(applied + _means(operated), dtype=float),
            sum(electricity) / len(parts),
            sum(fuel) / len(parts),
            np.array(heat),
            Samples(self._elapsed_s, np.array(temperature), np.array(electricity), np.array(fuel)),
            {n: x * self._step_s / 3600 for n, x in zip(TALLIES, _means(tallies), strict=True)},
            np.array(other_load),
            self._stores.reading(np.array(in_stores)),
        )

    def _time_step(
        self, engine: Engine, setpoints: list[float] | None
    ) -> tuple[Sequence[float], ...]:
        """Take one of the engine's own, and read it. Meters and stores are in W/m²."""
        self._rooms.hold(setpoints)
        if not engine.advance():
            raise RunError(
                f"EnergyPlus stopped in {self._model.path.name} at simulated time "
                f"{self._now:%Y-%m-%d %H:%M}. {self._log()}"
            )
        span = self._engine_step_s * self._area
        return (
            self._rooms.temperature(),
            [joules / span for joules in self._meters.joules()],
            [joules / span for joules in self._stores.joules()],
            self._rooms.used_setpoints(),
            self._operation.finish_time_step(),
            self._people.tally(),
        )

    def _bought(self, flows: list[float]) -> tuple[float, float]:
        """The electricity and the fuel for heat flows, which the model's meters do not see."""
        heating = sum(max(flow, 0) for flow in flows) / self._options.heating_efficiency
        cooling = sum(max(-flow, 0) for flow in flows) / self._options.cooling_efficiency
        by_fuel = self.info.actuators[0].heating_carrier == "fuel"
        return (cooling, heating) if by_fuel else (cooling + heating, 0.0)

    def close(self) -> None:
        if self._engine is not None:
            self._engine.close()
        if self._folder is not None:
            shutil.rmtree(self._folder, ignore_errors=True)
        self._engine = self._folder = None

    def _within_reach(self, chosen: list[systems.System]) -> list[systems.System]:
        """A supply temperature can only be chosen by a controller that sees all whom it serves."""
        if self._options.actuator == "heat_flow":
            names = ", ".join(system.label for system in chosen)
            self.warnings += [f"Heat flows bypass the model's systems: {names}."] * bool(chosen)
            return []
        unseen = {z.name.upper() for z in self._every_zone if z.has_setpoints} - self._places.keys()
        kept = []
        for system in chosen:
            blind = system.kind != "availability" and unseen.intersection(system.zones)
            if system.objection:
                self.warnings.append(f"{system.label} is left to the model: {system.objection}.")
            elif blind or not self._places.keys() & system.zones:
                self.warnings.append(
                    f"{system.label} is left to the model: it serves zones that are not among "
                    "[plant.energyplus] zones."
                )
            else:
                kept.append(system)
        return kept

    def _system_actuator(self, system: systems.System) -> Actuator:
        low, high = 0.0, 1.0
        if system.kind != "availability":
            ranges = getattr(self._options, system.kind)
            low, high = next(ranges[key] for key in ranges if key.upper() == system.name.upper())
        zones = tuple(sorted(self._places[zone] for zone in system.zones if zone in self._places))
        return Actuator(system.label, system.kind, system.mode, zones, low, high)

    def _zone_actuators(self) -> tuple[Actuator, ...]:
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
                for index, mode in self._rooms.setpoints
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
        model = radiant.with_own_schedules(self._model, self._units)
        model = thermostats.with_own_schedules(model, self._thermostats)
        model = systems.with_own_schedules(model, self._systems)
        model = self._stores.prepared(model)
        objects = prepare.on_calendar(model, calendar, folder) + self._meters.objects()
        if options.actuator == "heat_flow":
            objects += [item for zone in self._zones for item in prepare.heat_source(zone)]
        write_idf(objects, folder / "model.idf")
        if prepare.reads_whole_year(self._model):
            first, last = first.replace(month=1, day=1), last.replace(month=12, day=31)
        write_epw(weather, first, last, self._engine_step_s, folder / "weather.epw")

    def _check_area(self, engine: Engine) -> None:
        area = sum(
            zone.multiplier
            * engine.exchange.get_internal_variable_value(
                engine.state, engine.need("internal_variable", "Zone Floor Area", zone.name)
            )
            for zone in self._every_zone
            if zone.counts
        )
        if self._options.floor_area_m2 is None and abs(area - self._area) > 0.005 * area:
            raise InputError(
                f"{self._model.path.name}: EnergyPlus finds {area:.1f} m² of floor, but its floor "
                f"surfaces add up to {self._area:.1f}. Set floor_area_m2 in [plant.energyplus]."
            )

    def _actuate(self, engine: Engine, command: Array | None) -> list[float] | None:
        """Set the heat flows and the systems; return the zones' command within its limits."""
        if command is None:
            self._operation.command = [math.nan] * len(self._systems)
            for handle in self._sources:
                engine.write(handle, None)
            return None
        count = len(command) - len(self._systems)
        limited = zip(command.tolist(), self._limits, strict=True)
        clipped = [low if u < low else high if u > high else u for u, (low, high) in limited]
        applied, self._operation.command = clipped[:count], clipped[count:]
        if not self._sources:
            return self._rooms.uncrossed(applied)
        for handle, zone, heat in zip(self._sources, self._zones, applied, strict=True):
            engine.write(handle, heat * self._area / zone.multiplier)
        return applied

    def _log(self) -> str:
        errors = errors_in(self._folder) if self._folder else ""
        return f"Its log says:\n{errors}" if errors else "Its log names no error."


def _means(rows: Sequence[Sequence[float]]) -> list[float]:
    """Of each column. One that is steady stays as it is, to the last bit."""
    if len(rows) == 1:
        return list(rows[0])
    return [c[0] + sum(x - c[0] for x in c) / len(c) for c in zip(*rows, strict=True)]
