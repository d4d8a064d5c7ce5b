"""Learn from the meters what each input costs in electricity and in fuel.

Each meter reads ``Σ rate(Tout) · |input|`` over the inputs and their two directions, plus a base
load. A rate is piecewise linear in the outdoor temperature. Where the log is silent (cooling in
winter, a frost not yet seen) it follows the last fit, or else a typical efficiency.
"""

from collections.abc import Sequence

import numpy as np

from cosim.arrays import Array
from cosim.identification.log import Input, Log
from cosim.signals import CHANNELS, Efficiency

KNOTS_C = np.arange(-30.0, 46.0, 5.0)
HEATING, COOLING = range(2)
ELECTRICITY, FUEL = range(2)
TYPICAL_COP = 3.0
TYPICAL_BOILER = 0.85

Declared = Sequence[tuple[Efficiency | None, Efficiency | None]]
"""Heating and cooling efficiency of each input, where the scenario gives them."""

# Prior standard deviations, as shares of an input's typical rate.
LEVEL_SD = 2.0
SLOPE_SD = 0.15
BEND_SD = 0.03
ALIKE_SD = 0.15
"""Between inputs in W/m² that use the same carrier."""
SMALLEST_RATE = 0.05
"""No input is ever planned as free."""
HOURS_PER_FACT = 4.0
"""A meter's errors last for hours."""


def fit_rates(log: Log, inputs: Sequence[Input], declared: Declared, last: Array | None) -> Array:
    """W/m² bought per unit of input, shape (meters, inputs, directions, len(KNOTS_C))."""
    typical = _typical(log, inputs)
    guess = np.repeat(typical[..., None], len(KNOTS_C), axis=-1) if last is None else last
    rates, scale = with_declared(guess, inputs, declared), typical.sum(axis=0)
    unknown = [
        (j, way)
        for j, source in enumerate(inputs)
        for way, reach in enumerate((source.high, -source.low))
        if reach > 0 and (declared[j][way] is None or source.unit != "W/m2")
    ]
    if not unknown or not log.meters.any():
        return rates

    hats = np.column_stack([np.interp(log.temp_air, KNOTS_C, hat) for hat in np.eye(len(KNOTS_C))])
    sizes = np.stack([np.maximum(log.inputs, 0), np.maximum(-log.inputs, 0)], axis=-1)
    occupied = log.disturbance[:, CHANNELS.index("occupied")]
    base = _hourly(log, np.column_stack([np.ones(log.steps), occupied]))
    for meter in (ELECTRICITY, FUEL):
        # Fans run on electricity whatever heats; nothing but its own heater burns fuel.
        free = [pair for pair in unknown if meter == ELECTRICITY or typical[meter][pair] > 0]
        if not free:
            continue
        expected = np.einsum("kjw,kjw->k", sizes, np.tensordot(hats, rates[meter], (1, 2)))
        columns = [_hourly(log, hats * sizes[:, j, way, None]) * scale[j, way] for j, way in free]
        kinds = [
            (way, inputs[j].heating_carrier) if inputs[j].unit == "W/m2" else (way, j)
            for j, way in free
        ]
        change = _regress(
            np.hstack(columns), base, _hourly(log, log.meters[:, meter] - expected), kinds
        )
        for (j, way), curve in zip(free, change, strict=True):
            floor = SMALLEST_RATE * typical[meter, j, way]
            rates[meter, j, way] = np.maximum(rates[meter, j, way] + scale[j, way] * curve, floor)
    return rates


def with_declared(rates: Array, inputs: Sequence[Input], declared: Declared) -> Array:
    """A copy of ``rates`` in which each heat flow with a declared efficiency follows it."""
    rates = rates.copy()
    for j, source in enumerate(inputs):
        for way, efficiency in enumerate(declared[j]):
            if efficiency is not None and source.unit == "W/m2":
                burns = way == HEATING and source.heating_carrier == "fuel"
                rates[:, j, way] = 0.0
                rates[FUEL if burns else ELECTRICITY, j, way] = 1 / efficiency.at(KNOTS_C)
    return rates


def rates_at(rates: Array, temp_air: Array) -> Array:
    """The rates at each outdoor temperature, shape (meters, inputs, directions, len(temp_air))."""
    position = np.interp(temp_air, KNOTS_C, np.arange(len(KNOTS_C)))
    below = np.minimum(position.astype(int), len(KNOTS_C) - 2)
    return rates[..., below] * (below + 1 - position) + rates[..., below + 1] * (position - below)


def _typical(log: Log, inputs: Sequence[Input]) -> Array:
    """A first guess at each rate, shape (meters, inputs, directions)."""
    typical = np.zeros((2, len(inputs), 2))
    full_output = (log.meters.sum(axis=1).max() or 15.0) / len(inputs)
    for j, source in enumerate(inputs):
        burns = source.heating_carrier == "fuel"
        heating, cooling = 1 / (TYPICAL_BOILER if burns else TYPICAL_COP), 1 / TYPICAL_COP
        if source.unit == "share":
            heating = cooling = full_output
        typical[FUEL if burns else ELECTRICITY, j, HEATING] = heating
        typical[ELECTRICITY, j, COOLING] = cooling
    return typical


def _hourly(log: Log, values: Array) -> Array:
    per_hour = max(1, 3600 // log.step_s)
    hours = len(values) // per_hour
    return values[: hours * per_hour].reshape(hours, per_hour, *values.shape[1:]).mean(axis=1)


def _regress(X: Array, base: Array, y: Array, kinds: Sequence[object]) -> Array:
    """The most probable change of each curve: small, smooth, and like others of its kind."""
    eye, count = np.eye(len(KNOTS_C)), len(kinds)
    slope, bend = np.diff(eye, 1, axis=0) / SLOPE_SD, np.diff(eye, 2, axis=0) / BEND_SD
    smooth = eye / (LEVEL_SD**2 * len(KNOTS_C)) + slope.T @ slope + bend.T @ bend
    alike = np.array([[first == second for second in kinds] for first in kinds], dtype=float)
    apart = np.eye(count) - alike / alike.sum(axis=1)
    precision = np.kron(np.eye(count), smooth) + np.kron(apart, eye) / (ALIKE_SD**2 * len(eye))
    # The base load takes what it can explain; only the rest is put down to the inputs.
    X, y = (part - base @ np.linalg.lstsq(base, part, rcond=None)[0] for part in (X, y))
    gram, change = X.T @ X, np.zeros(X.shape[1])
    floor = 1e-6 * np.mean(X**2) * X.shape[1] + 1e-12
    for _ in range(3):
        variance = HOURS_PER_FACT * np.mean((y - X @ change) ** 2) + floor
        change = np.linalg.solve(gram / variance + precision, X.T @ y / variance)
    return change.reshape(count, -1)
