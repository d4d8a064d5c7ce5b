"""Fit the network to a log: forecast errors at several horizons, and the prior.

Zones are fitted one at a time, so the work grows in proportion to their number. In the first pass
a zone sees its neighbours' measured temperatures. These echo the zone's own future, which a
forecast cannot know, so the second pass gives it their simulated temperatures instead.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares
from scipy.special import expit, logit

from cosim.arrays import Array
from cosim.identification import network
from cosim.identification.curves import Curves
from cosim.identification.log import Input, Log
from cosim.identification.network import AIR, STATES, Prior, Zone
from cosim.identification.predictor import Forecasts
from cosim.models.system import discretise

HORIZONS_H = (0.0, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0)
"""The first stands for one step."""
START_EVERY_S = 3000
"""Forecasts start every 50 minutes, and so at every phase of the hour."""
SETTLING_H = 12
"""The start of a log serves only to find the unmeasured states."""
FACTS_PER_DAY = 12.0
"""Forecast errors overlap. Those of 1 h count as this many independent ones a day, and those of
``h`` hours as this divided by the root of ``h``."""
ERROR_FLOOR_K = 0.01
PRIOR_REACH = 5.0
"""A parameter stays within this many standard deviations of its prior."""
REFIT_SD = 0.5
"""A refit also stays near the last fit, within this share of the prior's standard deviation."""
MAX_ITERATIONS = 25


class _Coordinates:
    """Parameters as a vector, counted in standard deviations from their priors' centres."""

    def __init__(self, table: dict[str, Prior]) -> None:
        self._names = list(table)
        scales = np.array([prior.scale for prior in table.values()])
        self._log, self._logit = scales == "log", scales == "logit"
        self._sd = np.array([prior.sd for prior in table.values()])
        self._centre = self._rescale(np.array([prior.typical for prior in table.values()]))
        self.upper = np.full(len(table), PRIOR_REACH)
        self.lower = np.where(scales == "non-negative", -self._centre / self._sd, -PRIOR_REACH)

    def _rescale(self, values: Array) -> Array:
        values[self._log] = np.log(values[self._log])
        values[self._logit] = logit(values[self._logit])
        return values

    def encode(self, zone: Zone) -> Array:
        values = self._rescale(np.array([zone[name] for name in self._names]))
        return (values - self._centre) / self._sd

    def decode(self, vector: Array) -> Zone:
        values = self._centre + self._sd * vector
        values[self._log] = np.exp(values[self._log])
        values[self._logit] = expit(values[self._logit])
        return dict(zip(self._names, values.tolist(), strict=True))


class _ZoneFit:
    def __init__(self, log: Log, inputs: Sequence[Input], z: int, last: Zone | None) -> None:
        self._log, self._shape = log, (log.temperature.shape[1], len(inputs))
        self._inputs = inputs
        self._y = np.ascontiguousarray(log.temperature[:, z : z + 1])
        self._coordinates = _Coordinates(network.priors(z, log.temperature.shape[1], inputs))
        self._last = None if last is None else self._coordinates.encode(last)
        self._vector = np.zeros_like(self._coordinates.lower) if self._last is None else self._last
        per_hour = 3600 / log.step_s
        self._horizons = sorted({max(1, round(hours * per_hour)) for hours in HORIZONS_H})
        stride = max(1, START_EVERY_S // log.step_s)
        self._starts = []
        for horizon in self._horizons:
            starts = np.arange(round(SETTLING_H * per_hour), log.steps - horizon, stride)
            self._starts.append(starts[~log.held_out[starts + horizon]])
        self._hours = np.array(self._horizons) / per_hour
        self._weight = np.sqrt(FACTS_PER_DAY / np.sqrt(self._hours) * stride / log.steps_per_day)
        self._first_pass = last is None

    def _errors(self, vector: Array, signals: Array) -> list[Array]:
        step_s, zone = self._log.step_s, self._coordinates.decode(vector)
        A, B = discretise(*network.continuous(zone, *self._shape), step_s)
        if own := (curves := Curves(self._inputs, [zone], step_s)).curved:
            signals[:, own] = curves.effects(self._log.inputs, self._log.temp_air)[:, own]
        forecasts = Forecasts.of(
            A,
            B[:, -1:],
            network.offset_decay(step_s),
            signals @ B[:, :-1].T,
            network.noise(zone, step_s),
            network.MEASUREMENT_SD,
            self._y,
        )
        return [
            (forecasts.ahead(starts, horizon) - self._y[starts + horizon])[:, 0]
            for starts, horizon in zip(self._starts, self._horizons, strict=True)
        ]

    def improve(self, signals: Array) -> Zone:
        """Weigh each horizon by its present error, and minimise."""
        scales = [np.sqrt(np.mean(error**2)) for error in self._errors(self._vector, signals)]
        if self._first_pass:
            # The prior's own errors may be huge, and would make the data look worthless.
            scales, self._first_pass = list(np.minimum(scales, 0.2 * np.sqrt(self._hours))), False
        weights = self._weight / np.hypot(scales, ERROR_FLOOR_K)

        def residuals(vector: Array) -> Array:
            errors = self._errors(vector, signals)
            parts = [weight * error for weight, error in zip(weights, errors, strict=True)]
            drift = [] if self._last is None else [(vector - self._last) / REFIT_SD]
            return np.concatenate([*parts, vector, *drift])

        lower, upper = self._coordinates.lower, self._coordinates.upper
        # The search starts from zero, plus one: scipy sizes its first step by the start's norm.
        origin = np.clip(self._vector, lower + 0.01, upper - 0.01) - 0.2
        solution = least_squares(
            lambda shift: residuals(origin + shift),
            np.full(len(origin), 0.2),
            bounds=(lower - origin, upper - origin),
            ftol=2e-3,
            max_nfev=MAX_ITERATIONS,
        )
        self._vector = np.clip(origin + solution.x, lower, upper)
        return self._coordinates.decode(self._vector)


def fit_network(
    log: Log, inputs: Sequence[Input], last: Sequence[Zone] | None = None
) -> list[Zone]:
    """The most probable parameters of every zone. A refit starts from ``last``."""
    zones = log.temperature.shape[1]
    fits = [_ZoneFit(log, inputs, z, last[z] if last else None) for z in range(zones)]
    channels = network.model_channels(log.disturbance)

    def fit_all(air: Array) -> list[Zone]:
        step_mean = (air + np.vstack([air[1:], air[-1:]])) / 2
        fitted: list[Zone] = []
        for fit in fits:
            # An input's curve belongs to the first zone that it serves.
            effects = with_effects(log, inputs, fitted).inputs
            fitted.append(fit.improve(np.hstack([effects, channels, step_mean])))
        return fitted

    first = fit_all(log.temperature)
    model = network.linear_model(first, inputs, log.step_s)
    simulated = Forecasts.over(model, with_effects(log, inputs, first)).simulated
    return fit_all(simulated[:, AIR : STATES * zones : STATES])


def with_effects(log: Log, inputs: Sequence[Input], zones: Sequence[Zone]) -> Log:
    """``log`` as the linear model of ``zones`` sees it: each input is replaced by its effect."""
    curves = Curves(inputs, zones, log.step_s)
    return replace(log, inputs=curves.effects(log.inputs, log.temp_air))
