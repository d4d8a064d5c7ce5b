"""Learn from the meters what each input costs in electricity and in fuel.

Each meter reads ``Σ rate · |input|`` over the inputs and their two directions, plus a base load.
Any input may draw on either meter, as gas coils with electric reheat do. A rate is piecewise linear
in the outdoor temperature. Behind a set point it also differs in the empty building, where fans
start for that heat alone. Where the log is silent (cooling in winter, a frost not yet seen) it
follows the last fit, or else a typical efficiency.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import block_diag

from cosim.arrays import Array, Mask
from cosim.identification.hours import hours_of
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
ALIKE_SD = 0.25
"""Between inputs in W/m² that use the same carrier."""
EMPTY_SD = 0.3
OWN_CURVES = 4
"""Up to this many modulations get a curve each. More share its shape."""
SMALLEST_RATE = 0.05
"""No input is ever planned as free."""
HOURS_PER_FACT = 4.0
"""A meter's errors last for hours."""


def fit_rates(
    log: Log,
    inputs: Sequence[Input],
    declared: Declared,
    last: tuple[Array, Array] | None,
    looped: Sequence[int] = (),
) -> tuple[Array, Array]:
    """W/m² bought per unit of input, shape (meters, inputs, directions, len(KNOTS_C)), and what the
    set points ``looped`` add to that in the empty building, without the last axis."""
    typical = _typical(log, inputs)
    guess = np.repeat(typical[..., None], len(KNOTS_C), axis=-1) if last is None else last[0]
    rates, scale = with_declared(guess, inputs, declared), typical.sum(axis=0)
    empty = np.zeros_like(typical) if last is None else last[1].copy()
    many = sum(source.unit == "share" for source in inputs) > OWN_CURVES
    kinds: dict[tuple[int, bool, object], list[int]] = {}
    for j, source in enumerate(inputs):
        alone = source.unit == "share" and not many
        for way, reach in enumerate((source.high, -source.low)):
            if reach > 0 and not _is_given(source, declared[j][way]):
                kind = j if alone else (source.unit, way == HEATING and source.heating_carrier)
                kinds.setdefault((way, j in looped, kind), []).append(j)
    if not kinds or not log.meters.any():
        return rates, empty

    hats = np.column_stack([np.interp(log.temp_air, KNOTS_C, hat) for hat in np.eye(len(KNOTS_C))])
    sizes = np.stack([np.maximum(log.inputs, 0), np.maximum(-log.inputs, 0)], axis=-1)
    vacant = log.disturbance[:, [CHANNELS.index("occupied")]] == 0
    columns, precisions = [], []
    for (way, is_looped, _), members in kinds.items():
        each = sizes[:, members, way] * scale[members, way]
        total = each.sum(axis=1, keepdims=True)
        columns.append(_hourly(log, np.hstack([hats * total, vacant * total * is_looped, each])))
        apart = LEVEL_SD if inputs[members[0]].unit == "share" else ALIKE_SD
        precisions += [_smoothness(), EMPTY_SD**-2, np.eye(len(members)) / apart**2]
    X, precision = np.hstack(columns), block_diag(*precisions)
    base = _hourly(log, _base_loads(log, ventilated=any(not inputs[j].yields for j in looped)))
    for meter in (ELECTRICITY, FUEL):
        if not log.meters[:, meter].any():
            # A carrier that nothing has drawn is kept only for what has not run yet.
            rates[meter, sizes.any(axis=0) & _members(kinds, scale.shape)] = 0.0
            continue
        expected = np.einsum("kjw,jwn,kn->k", sizes, rates[meter], hats, optimize=True)
        expected += vacant[:, 0] * np.einsum("kjw,jw->k", sizes, empty[meter])
        change = _regress(X, base, _hourly(log, log.meters[:, meter] - expected), precision)
        parts = np.split(change, np.cumsum([part.shape[1] for part in columns])[:-1])
        for ((way, _, _), members), part in zip(kinds.items(), parts, strict=True):
            curve, extra, own = np.split(part, [len(KNOTS_C), len(KNOTS_C) + 1])
            rates[meter, members, way] += scale[members, way, None] * (curve + own[:, None])
            empty[meter, members, way] += scale[members, way] * extra
    rates = np.maximum(rates, 0.0)
    lacking = np.maximum(SMALLEST_RATE * scale[..., None] - rates.sum(axis=0), 0.0)
    rates += (typical > 0)[..., None] * lacking * _members(kinds, scale.shape)[..., None]
    return rates, np.maximum(empty, -0.5 * rates.min(axis=-1))


def _members(kinds: dict[tuple[int, bool, object], list[int]], shape: tuple[int, ...]) -> Mask:
    fitted = np.zeros(shape, dtype=bool)
    for (way, _, _), members in kinds.items():
        fitted[members, way] = True
    return fitted


def _is_given(source: Input, efficiency: Efficiency | None) -> bool:
    return efficiency is not None and source.unit == "W/m2" and not source.yields


def _base_loads(log: Log, *, ventilated: bool) -> Array:
    """What is bought whatever the zones get. Outdoor air is warmed or cooled before it reaches a
    zone's heat meter, and fans keep hours of their own."""
    occupied = log.disturbance[:, CHANNELS.index("occupied")]
    loads = [np.ones(log.steps), occupied]
    if ventilated:
        loads += [occupied * np.maximum(side * (log.temp_air - 15), 0) for side in (1, -1)]
        hours = hours_of(0, log.disturbance, log.step_s) // 2
        loads += [hours == pair for pair in np.unique(hours)]
    return np.column_stack(loads)


def with_declared(rates: Array, inputs: Sequence[Input], declared: Declared) -> Array:
    """A copy of ``rates`` in which each heat flow with a declared efficiency follows it."""
    rates = rates.copy()
    for j, source in enumerate(inputs):
        for way, efficiency in enumerate(declared[j]):
            if efficiency is not None and _is_given(source, efficiency):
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


def _smoothness() -> Array:
    """The prior's precision for the change of a curve: small and smooth."""
    eye = np.eye(len(KNOTS_C))
    slope, bend = np.diff(eye, 1, axis=0) / SLOPE_SD, np.diff(eye, 2, axis=0) / BEND_SD
    return eye / (LEVEL_SD**2 * len(KNOTS_C)) + slope.T @ slope + bend.T @ bend


def _regress(X: Array, base: Array, y: Array, precision: Array) -> Array:
    """The most probable weights of ``X``."""
    # The base load takes what it can explain; only the rest is put down to the inputs.
    X, y = (part - base @ np.linalg.lstsq(base, part, rcond=None)[0] for part in (X, y))
    gram, change = X.T @ X, np.zeros(X.shape[1])
    floor = 1e-6 * np.mean(X**2) * X.shape[1] + 1e-12
    for _ in range(3):
        variance = HOURS_PER_FACT * np.mean((y - X @ change) ** 2) + floor
        change = np.linalg.solve(gram / variance + precision, X.T @ y / variance)
    return change
