"""Fit the network to a log: forecast errors at several horizons, and the prior.

Zones are fitted one at a time, so the work grows in proportion to their number. In the first pass
a zone sees its neighbours' measured temperatures. These echo the zone's own future, which a
forecast cannot know, so the second pass gives it their simulated temperatures instead.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.linalg import expm
from scipy.optimize import least_squares
from scipy.special import expit, logit

from cosim.arrays import Array
from cosim.estimation.noise import roughness
from cosim.identification import network
from cosim.identification.curves import Curves
from cosim.identification.log import Input, Log
from cosim.identification.neighbours import neighbours_of
from cosim.identification.network import AIR, STATES, Prior, Zone, numbered
from cosim.identification.predictor import SIZE, Forecasts, sweep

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
NUDGE = 1e-6
"""The step of the finite differences."""


class _Coordinates:
    """Parameters as a vector, counted in standard deviations from their priors' centres."""

    def __init__(self, table: dict[str, Prior]) -> None:
        self._typical = {name: prior.typical for name, prior in table.items()}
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
        """What ``zone`` lacks is typical."""
        values = self._rescale(np.array([zone.get(*pair) for pair in self._typical.items()]))
        return (values - self._centre) / self._sd

    def decode(self, vectors: Array) -> dict[str, Any]:
        """Of one vector, or of one in each row."""
        values = (self._centre + self._sd * vectors).T
        values[self._log] = np.exp(values[self._log])
        values[self._logit] = expit(values[self._logit])
        return dict(zip(self._typical, values, strict=True))


class _ZoneFit:
    """Tries many parameter vectors in one sweep, which gives a Jacobian for the price of a few."""

    def __init__(
        self,
        log: Log,
        inputs: Sequence[Input],
        z: int,
        near: list[int],
        last: Zone | None,
        sensor_sd: float,
    ) -> None:
        self._log, self._inputs, self._near = log, inputs, near
        self._y, self._sensor_sd = log.temperature[:, z].copy(), sensor_sd
        table = network.priors(z, log.temperature.shape[1], inputs, near)
        self._coordinates, self._own = _Coordinates(table), numbered(table, "gain")
        self._last = None if last is None else self._coordinates.encode(last)
        self._vector = np.zeros_like(self._coordinates.lower) if self._last is None else self._last
        per_hour = 3600 / log.step_s
        self._horizons = sorted({max(1, round(hours * per_hour)) for hours in HORIZONS_H})
        stride, held_out = max(1, START_EVERY_S // log.step_s), log.held_out
        self._starts = np.arange(round(SETTLING_H * per_hour), log.steps - 1, stride)
        ends = [self._starts + horizon for horizon in self._horizons]
        self._scored = [np.flatnonzero(~held_out[end[end < log.steps]]) for end in ends]
        self._hours = np.array(self._horizons) / per_hour
        self._weight = np.sqrt(FACTS_PER_DAY / np.sqrt(self._hours) * stride / log.steps_per_day)
        self._first_pass = last is None

    def _errors(self, vectors: Array, signals: Array) -> list[Array]:
        """For each horizon, shape (forecasts, len(vectors))."""
        log, p, count = self._log, self._coordinates.decode(vectors), len(vectors)
        A, B = network.continuous(p)
        block = np.zeros((count, 2 * STATES, 2 * STATES))
        block[:, :STATES, :STATES], block[:, :STATES, STATES:] = A, np.eye(STATES)
        held = expm(block * log.step_s)[:, :STATES]
        B = held[..., STATES:] @ B
        A = np.zeros((count, SIZE, SIZE))
        A[:, :STATES, :STATES], A[:, :STATES, STATES] = held[..., :STATES], B[..., -1]
        A[:, STATES, STATES] = network.offset_decay(log.step_s)
        B = B[..., :-1].T.copy()
        curved = [(c, j) for c, j in enumerate(self._own) if f"weather_{j}" in p]
        signals[:, [c for c, _ in curved]] = 0.0
        drive = (signals @ B.reshape(len(B), -1)).reshape(log.steps, STATES, count)
        for c, j in curved:
            effects = Curves.variants(self._inputs, j, p, log)
            drive += effects[:, None] * B[c]
        y = np.broadcast_to(self._y[:, None], (log.steps, count))
        sd = network.noise(p, log.step_s)
        simulated, correction = sweep(A.transpose(1, 2, 0), drive, sd, self._sensor_sd, y)
        known, errors = correction[self._starts], []
        for scored, horizon in zip(self._scored, self._horizons, strict=True):
            response = np.linalg.matrix_power(A, horizon)[:, AIR].T.copy()
            ends = self._starts[scored] + horizon
            free = np.einsum("kib,ib->kb", known, response)[scored]
            errors.append(simulated[ends, AIR] + free - y[ends])
        return errors

    def improve(self, effects: Array, channels: Array, air: Array) -> Zone:
        """Weigh each horizon by its present error, and minimise."""
        signals = np.hstack([effects[:, self._own], channels, air[:, self._near]])
        scales = [np.sqrt(np.mean(e**2)) for e in self._errors(self._vector[None], signals)]
        if self._first_pass:
            # The prior's own errors may be huge, and would make the data look worthless.
            scales, self._first_pass = list(np.minimum(scales, 0.2 * np.sqrt(self._hours))), False
        weights = self._weight / np.hypot(scales, ERROR_FLOOR_K)

        def residuals(vectors: Array) -> Array:
            errors = self._errors(vectors, signals)
            parts = [weight * error for weight, error in zip(weights, errors, strict=True)]
            drift = [] if self._last is None else [(vectors - self._last).T / REFIT_SD]
            return np.concatenate([*parts, vectors.T, *drift])

        def slopes(vector: Array) -> Array:
            nudged = residuals(vector + NUDGE * np.eye(len(vector) + 1, len(vector)))
            return (nudged[:, :-1] - nudged[:, -1:]) / NUDGE

        lower, upper = self._coordinates.lower, self._coordinates.upper
        # The search starts from zero, plus one: scipy sizes its first step by the start's norm.
        origin = np.clip(self._vector, lower + 0.01, upper - 0.01) - 0.2
        solution = least_squares(
            lambda shift: residuals((origin + shift)[None])[:, 0],
            np.full(len(origin), 0.2),
            lambda shift: slopes(origin + shift),
            bounds=(lower - origin, upper - origin),
            ftol=2e-3,
            max_nfev=MAX_ITERATIONS,
        )
        self._vector = np.clip(origin + solution.x, lower, upper)
        return {k: float(v) for k, v in self._coordinates.decode(self._vector).items()}


def fit_network(
    log: Log, inputs: Sequence[Input], last: Sequence[Zone] | None = None
) -> list[Zone]:
    """The most probable parameters of every zone. A refit starts from ``last``."""
    near = [numbered(zone, "h_zone") for zone in last] if last else neighbours_of(log, inputs)
    sensor_sd = sensor_noise(log)
    fits = [
        _ZoneFit(log, inputs, z, near[z], last[z] if last else None, sensor_sd)
        for z in range(len(near))
    ]
    channels = network.model_channels(log.disturbance)

    def fit_all(air: Array) -> list[Zone]:
        step_mean = (air + np.vstack([air[1:], air[-1:]])) / 2
        effects, fitted = log.inputs.copy(), []
        for fit in fits:
            fitted.append(fit.improve(effects, channels, step_mean))
            # An input's curve belongs to the first zone that it serves.
            if own := (curves := Curves(inputs, fitted[-1:], log.step_s)).curved:
                effects[:, own] = curves.effects(log.inputs, log.temp_air)[:, own]
        return fitted

    first = list(last) if last and len(last) > 1 else fit_all(log.temperature)
    model = network.linear_model(first, inputs, log.step_s)
    return fit_all(Forecasts.over(model, with_effects(log, inputs, first)).simulated[:, AIR])


def sensor_noise(log: Log) -> float:
    """In K, from the roughness of the temperatures in their calmer steps."""
    return max(roughness(log.temperature), network.MEASUREMENT_SD)


def with_effects(log: Log, inputs: Sequence[Input], zones: Sequence[Zone]) -> Log:
    """``log`` as the linear model of ``zones`` sees it: each input is replaced by its effect."""
    curves = Curves(inputs, zones, log.step_s)
    return replace(log, inputs=curves.effects(log.inputs, log.temp_air))
