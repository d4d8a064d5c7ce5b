"""Any FMU as a plant, in this process."""

import math
from functools import partial
from pathlib import Path

import numpy as np

from cosim.actuators import idle_command
from cosim.arrays import Array
from cosim.errors import InputError, RunError
from cosim.plants.base import Boundary, Plant, with_powers
from cosim.plants.changes import change_steps
from cosim.plants.clock import start_time_s
from cosim.plants.fmu.checks import Checks, MeterWatch
from cosim.plants.fmu.feeds import feed_table
from cosim.plants.fmu.session import Launch, Session
from cosim.plants.fmu.unmetered import Purchases
from cosim.plants.fmu.weather import replace_weather
from cosim.plants.fmu.wiring import Port, Wiring
from cosim.signals import Reading, Samples, Stored


class FmuPlant(Plant):
    """A :class:`Plant`. The step works on lists, which are quicker than arrays at this size.

    Energy meters are differenced. Powers are sampled at the end of each sub-step and averaged.
    """

    def __init__(self, launch: Launch, wiring: Wiring, *, checked: bool = True) -> None:
        self.info = wiring.info
        self._launch, self._wiring, self._checked = launch, wiring, checked
        self._session: Session | None = None
        self._drives = [
            (a.low, a.high, drive.port.unit.offset, drive.port.unit.factor)
            for a, drive in zip(self.info.actuators, wiring.drives, strict=True)
        ]
        self._lay_out_samples()

    def _lay_out_samples(self) -> None:
        """A sample holds temperatures, meters, applied inputs and the outdoor temperature."""
        wiring, zones = self._wiring, len(self.info.zones)
        ports = [*wiring.temperatures, *(meter.port for meter in wiring.meters)]
        self._temperatures = [
            (i, p.unit.factor, p.unit.offset) for i, p in enumerate(ports[:zones])
        ]
        self._to_celsius = np.array(self._temperatures).T[1:]
        self._meters = [
            (
                zones + i,
                {"electricity": 0, "fuel": 1, "heat": 2 + meter.zone}[meter.signal],
                meter.port.unit.factor,
                meter.is_energy,
                meter.is_energy and meter.cumulative is not False,
            )
            for i, meter in enumerate(wiring.meters)
        ]
        self._echoes = []
        for j, drive in enumerate(wiring.drives):
            if drive.applied:
                self._echoes.append((j, len(ports), drive.port.unit.factor, drive.port.unit.offset))
                ports.append(Port(drive.applied, drive.port.unit))
        self._battery_at, self._power = len(ports), math.nan
        ports += wiring.battery.read if wiring.battery else []
        outdoors = [feed.port for feed in wiring.weather_outputs if feed.signal == "temp_air"]
        self._ports, self._outdoors = ports + outdoors[:1], bool(outdoors)
        self._meters_heat = any(meter.signal == "heat" for meter in wiring.meters)

    def start(self, boundary: Boundary) -> Reading:
        self.close()
        launch, wiring = self._launch, self._wiring
        self._k, self._step_s, self._power = 0, boundary.weather.step_s, math.nan
        self._start_s = start_time_s(boundary) + launch.clock_offset_s
        self._table = feed_table(wiring.feeds, boundary, start_time_s(boundary))
        self._plan(boundary)

        def prepare(folder: Path) -> None:
            if launch.weather_file:
                replace_weather(folder / launch.weather_file, boundary, launch.clock_offset_s)

        self._session = session = Session(launch, prepare)
        self._write = session.instance.writer(wiring.inputs)
        self._read = session.instance.reader([port.variable for port in self._ports])
        idle = [idle_command(actuator) for actuator in self.info.actuators]
        self._held = [d.port.outward(u) for d, u in zip(wiring.drives, idle, strict=True)]
        self._stepper = session.initialise(
            self._start_s,
            self._start_s + boundary.steps * self._step_s,
            wiring.settings,
            partial(self._apply, False),
        )
        self._last = self._read()
        if self._checks:
            self._checks.first(self._last)
        temperature = [self._last[i] * factor + offset for i, factor, offset in self._temperatures]
        heat = np.zeros(len(temperature)) if self._meters_heat else None
        return Reading(
            np.array(temperature),
            np.array(idle),
            0.0,
            0.0,
            heat,
            stores=self._stored(self._last, self._last, 1),
        )

    def _plan(self, boundary: Boundary) -> None:
        wiring, dates = self._wiring, [date for date, _ in self._wiring.changes]
        due = change_steps(dates, boundary.weather, boundary.first_step, boundary.steps)
        self._due: dict[int, list] = {}
        for k, (_, settings) in zip(due, wiring.changes, strict=True):
            self._due.setdefault(k, []).extend(settings)
        self._purchases = self._checks = None
        self._watch = MeterWatch(wiring.meters)
        if all(meter.signal == "heat" for meter in wiring.meters):
            self._purchases = Purchases(wiring, boundary.disturbance[:, 0])
        if self._checked:
            name = self._launch.path.name
            self._checks = Checks(name, wiring, self._ports, self._outdoors, boundary)

    def step(self, command: Array | None) -> Reading:
        if self._wiring.battery:
            command, (self._power,) = with_powers(self.info, command)
        applied = self._take(command)
        self._stepper.change(partial(self._apply, command is not None))
        step_s, substeps, before = self._step_s, self._launch.substeps, self._last
        parts = self._advance()
        last, sums = (
            parts[-1],
            parts[0] if substeps == 1 else [sum(c) for c in zip(*parts, strict=True)],
        )
        totals = [0.0] * (2 + len(self._temperatures))
        powers = []
        for i, place, factor, is_energy, counts_up in self._meters:
            amount = last[i] - before[i] if counts_up else sums[i]
            powers.append(power := factor * amount / (step_s if is_energy else substeps))
            totals[place] += power
        self._watch.add(powers)
        for j, i, factor, offset in self._echoes:
            applied[j] = sums[i] / substeps * factor + offset
        electricity, fuel = totals[0], totals[1]
        heat = totals[2:] if self._meters_heat else None
        if self._purchases:
            electricity, fuel = self._purchases.at(self._k, applied, heat)
        if self._checks:
            self._checks.step(self._k, before, last, max(map(abs, (electricity + fuel, *totals))))
        self._k, self._last = self._k + 1, last
        return Reading(
            np.array([last[i] * factor + offset for i, factor, offset in self._temperatures]),
            np.array(applied),
            electricity,
            fuel,
            None if heat is None else np.array(heat),
            None if substeps == 1 else self._samples([before, *parts], electricity, fuel),
            stores=self._stored(last, sums, substeps),
        )

    def _stored(self, last: list[float], sums: list[float], count: int) -> Stored | None:
        """From the last sample and the sum of ``count``. A power that is not metered is a NaN."""
        if (ports := self._wiring.battery) is None:
            return None
        charge = ports.charge.unit.inward(last[self._battery_at])
        power = (
            ports.power.unit.inward(sums[self._battery_at + 1] / count) if ports.power else np.nan
        )
        return Stored(np.array([charge]), np.array([power]), np.zeros(1), 0.0)

    def _samples(self, rows: list[list[float]], electricity: float, fuel: float) -> Samples:
        """``rows`` holds the sample that began the step, and then each sub-step's."""
        raw, count = np.array(rows), len(rows) - 1
        span = self._step_s / count
        bought = np.zeros((2, count))
        if self._purchases:
            bought[0], bought[1] = electricity, fuel
        for i, place, factor, is_energy, counts_up in self._meters:
            if place < 2:
                amounts = raw[1:, i] - raw[:-1, i] if counts_up else raw[1:, i]
                bought[place] += amounts * (factor / span if is_energy else factor)
        factors, offsets = self._to_celsius
        temperature = raw[1:, : len(factors)] * factors + offsets
        return Samples(
            span * np.arange(1, count + 1, dtype=float), temperature, bought[0], bought[1]
        )

    def notes(self) -> list[str]:
        """Warnings from the steps so far."""
        return self._watch.notes() if self._checked else []

    def close(self) -> None:
        session, self._session = self._session, None
        if session is not None:
            session.close()

    def _take(self, command: Array | None) -> list[float]:
        """Clip the command, and hold it in the FMU's units."""
        if command is None:
            if not self.info.has_builtin:
                raise InputError("This plant has no controls of its own. Use 'thermostat' instead.")
            return [math.nan] * len(self._drives)
        applied, self._held = [], []
        for u, (low, high, offset, factor) in zip(command.tolist(), self._drives, strict=True):
            if u != u:
                raise RunError("The controller's command is not a number.")
            applied.append(u := low if u < low else high if u > high else u)
            self._held.append((u - offset) / factor)
        return applied

    def _apply(self, commanded: bool) -> None:
        assert self._session is not None
        for variable, value in self._due.get(self._k, ()):
            self._session.instance.set(variable, value)
        switches = [commanded] * len(self._wiring.switches)
        battery = self._wiring.battery.values(self._power) if self._wiring.battery else []
        self._write(self._table[self._k].tolist() + self._held + switches + battery)

    def _advance(self) -> list[list[float]]:
        """Take one step, and return the sample at the end of each sub-step."""
        substeps, parts = self._launch.substeps, []
        begin, span = self._start_s + self._k * self._step_s, self._step_s / substeps
        for i in range(substeps):
            self._stepper.advance(begin + i * span, span)
            parts.append(sample := self._read())
            if self._checks:
                self._checks.sample(sample)
        return parts
