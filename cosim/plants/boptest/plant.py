"""A case on a BOPTEST server as a plant."""

import numpy as np

from cosim.actuators import idle_command
from cosim.arrays import Array
from cosim.errors import InputError, RunError
from cosim.plants.base import Boundary, Plant
from cosim.plants.boptest.case import PERIOD_DAYS
from cosim.plants.boptest.client import Address, Test
from cosim.plants.boptest.remote import point_of
from cosim.plants.clock import DAY_S, describe_step, start_time_s
from cosim.plants.fmu.checks import Checks
from cosim.plants.fmu.wiring import Port, Wiring
from cosim.signals import Reading, Samples

KPI_NAMES = {
    "cost_tot": "cost_per_m2",
    "ener_tot": "energy_kwh_per_m2",
    "tdis_tot": "discomfort_kh",
    "emis_tot": "emissions_kg_per_m2",
    "pele_tot": "peak_electricity_kw_per_m2",
    "pgas_tot": "peak_fuel_kw_per_m2",
}


class ServerPlant(Plant):
    """A :class:`Plant`, which holds a test on the server from :meth:`start` to :meth:`close`.

    When the scored days begin the server starts afresh, with its own warm-up, so that its KPIs are
    the benchmark's. The building hardly notices, as it has just had the same days under the same
    controls.
    """

    def __init__(
        self, address: Address, wiring: Wiring, price: str, period: str | None, warmup_days: int
    ) -> None:
        self.info = wiring.info
        self._address, self._wiring = address, wiring
        self._price, self._period, self._warmup_s = price, period, warmup_days * DAY_S
        echoes = [
            Port(drive.applied or drive.port.variable, drive.port.unit) for drive in wiring.drives
        ]
        self._ports = [*wiring.temperatures, *(meter.port for meter in wiring.meters), *echoes]
        self._points = [point_of(port.variable) for port in self._ports]
        self._factors, self._offsets = np.array(
            [(p.unit.factor, p.unit.offset) for p in self._ports]
        ).T
        self._limits = np.array(
            [(actuator.low, actuator.high) for actuator in self.info.actuators]
        ).T
        self._meters_heat = any(meter.signal == "heat" for meter in wiring.meters)
        self._test: Test | None = None

    def start(self, boundary: Boundary) -> Reading:
        self.close()
        self._boundary, self._k, self._start_s = boundary, 0, start_time_s(boundary)
        if self._start_s < 0:
            raise InputError(
                f"{self._address.name} begins on 1 January, and the unscored days would begin "
                f"{-self._start_s / DAY_S:g} days before that. Choose a later --start, or fewer "
                "[controller.identification] days."
            )
        self._checks = Checks(self._address.name, self._wiring, self._ports, False, boundary)
        self._test = test = Test(self._address)
        try:
            test.put("step", {"step": boundary.weather.step_s})
            state = test.initialize(self._start_s) if boundary.lead_steps else self._begin_scores()
            temperature = self._temperatures(state)
        except BaseException:
            self.close()
            raise
        idle = np.array([idle_command(actuator) for actuator in self.info.actuators])
        return Reading(temperature, idle, 0.0, 0.0, 0 * temperature if self._meters_heat else None)

    def step(self, command: Array | None) -> Reading:
        assert self._test is not None
        boundary, step_s = self._boundary, self._boundary.weather.step_s
        begin = self._start_s + self._k * step_s
        try:
            time_s, raw = self._test.advance(
                self._inputs(command), self._points, begin, begin + step_s
            )
            self._checks.sample(raw[-1].tolist())
            reading = self._reading(time_s - begin, raw * self._factors + self._offsets)
            if self._k + 1 == boundary.lead_steps:
                reading.temperature = self._temperatures(self._begin_scores())
        except RunError as error:
            raise RunError(f"At {describe_step(boundary, self._k)}: {error}") from None
        self._k += 1
        return reading

    def own_kpis(self) -> dict[str, float]:
        assert self._test is not None
        kpis = self._test.get("kpi").items()
        return {KPI_NAMES.get(key, key): float(v) for key, v in kpis if isinstance(v, int | float)}

    def close(self) -> None:
        test, self._test = self._test, None
        if test is not None:
            test.close()

    def _begin_scores(self) -> dict[str, float]:
        assert self._test is not None
        boundary, step_s = self._boundary, self._boundary.weather.step_s
        fits = (boundary.steps - boundary.lead_steps) * step_s <= PERIOD_DAYS * DAY_S
        state = self._test.set_scenario(self._price, self._period if fits else None)
        start_s = self._start_s + boundary.lead_steps * step_s
        return state or self._test.initialize(start_s, self._warmup_s)

    def _temperatures(self, state: dict[str, float]) -> Array:
        zones = len(self.info.zones)
        raw = [float(state.get(point) or 0.0) for point in self._points]
        self._checks.first(raw)
        return (raw * self._factors + self._offsets)[:zones]

    def _inputs(self, command: Array | None) -> dict[str, float]:
        wiring = self._wiring
        inputs = {variable.name: float(value) for variable, value in wiring.settings}
        inputs |= {switch.name: int(command is not None) for switch in wiring.switches}
        if command is None:
            return inputs
        if np.isnan(command).any():
            raise RunError("The controller's command is not a number.")
        held = zip(wiring.drives, np.clip(command, *self._limits).tolist(), strict=True)
        return inputs | {drive.port.variable.name: drive.port.outward(u) for drive, u in held}

    def _reading(self, time_s: Array, values: Array) -> Reading:
        """Powers are integrated by trapezoids, as the server does for its KPIs."""
        zones, meters, spans = len(self.info.zones), self._wiring.meters, np.diff(time_s)
        lasting = spans > 0  # An event is stored twice.
        spans, before, after = spans[lasting], values[:-1][lasting], values[1:][lasting]
        powers = np.zeros((2 + zones, len(spans)))
        for i, meter in enumerate(meters, zones):
            place = {"electricity": 0, "fuel": 1, "heat": 2 + meter.zone}[meter.signal]
            first, last = before[:, i], after[:, i]
            powers[place] += (last - first) / spans if meter.is_energy else (first + last) / 2
        means = powers @ spans / spans.sum()
        return Reading(
            values[-1, :zones],
            np.average(after[:, zones + len(meters) :], axis=0, weights=spans),
            float(means[0]),
            float(means[1]),
            means[2:] if self._meters_heat else None,
            Samples(time_s[1:][lasting], after[:, :zones], powers[0], powers[1]),
        )
