"""What a modulation delivers: the one nonlinear part, in front of the linear model.

A valve or a compressor at the share ``u`` of its travel has the effect ``q``::

    q    = opening · (full + choke · (full - charge))       lag_s · charge' = |q| - charge
    opening = 1 - (1 - |u|^onset)^taper                     full = exp(weather · (MILD_C - Tout))

``opening`` rises from 0 to 1: straight, late, early or as an S. ``full`` is the lasting effect of
full travel, which follows a heating curve or a heat pump's capacity. ``choke`` lets a cold
radiator draw more than a hot one. An actuator that both heats and cools has the constant
``cooling`` as its ``full`` for cooling. A controller plans ``q``, and inverts this for ``u``.
Heat that is inferred from the meters has ``full`` alone, which makes up for a wrong efficiency.
Heat flows are their own effect.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cosim.arrays import Array
from cosim.identification.log import Input, Log
from cosim.identification.network import numbered
from cosim.jit import kernel

MILD_C = 10.0
WIDEST_FACTOR = 3.0
"""The weather changes ``full`` by no more than this, either way."""
BURST_SHARE = 0.1
"""Plans may pass the lasting effect by up to this share, as far as the emitter is choked. They
keep as much in reserve against errors, and what a cold emitter draws on top is that reserve."""
_STRAIGHT = {"onset": 1.0, "taper": 1.0, "weather": 0.0, "cooling": 0.0, "choke": 0.0}


class Curves:
    """The curves among the parameters of ``zones``. An input that has none is left alone."""

    def __init__(
        self, inputs: Sequence[Input], zones: Sequence[Mapping[str, float]], step_s: int
    ) -> None:
        owners = {j: zone for zone in zones for j in numbered(zone, "weather")}
        self.curved = sorted(owners)
        owners = {j: owners[j] for j in self.curved}
        self._onset, self._taper, self._weather, self._cooling, self._choke = (
            np.array([zone.get(f"{name}_{j}", plain) for j, zone in owners.items()])
            for name, plain in _STRAIGHT.items()
        )
        self._travel = np.array([1.0 if inputs[j].unit == "share" else np.inf for j in owners])
        lags = step_s / np.array([zone["lag_s"] for zone in owners.values()])
        # How far the charge has moved toward the effect at a step's end, and on average.
        self._at_end = -np.expm1(-lags)
        self._on_average = 1 - self._at_end / lags

    @classmethod
    def variants(cls, inputs: Sequence[Input], j: int, p: Mapping[str, Any], log: Log) -> Array:
        """Input ``j``'s effects under each entry of the arrays ``p``, shape (steps, entries)."""
        names = [name for name in _STRAIGHT if f"{name}_{j}" in p]
        table = np.column_stack([p["lag_s"], *(p[f"{name}_{j}"] for name in names)])
        rows, back = np.unique(table, axis=0, return_inverse=True)
        zones = [
            {"lag_s": lag} | {f"{name}_{i}": v for name, v in zip(names, rest, strict=True)}
            for i, (lag, *rest) in enumerate(rows)
        ]
        curves = cls([inputs[j]] * len(rows), zones, log.step_s)
        return curves.effects(log.inputs[:, [j] * len(rows)], log.temp_air)[:, back.ravel()]

    def effects(self, u: Array, temp_air: Array, charge: Array | None = None) -> Array:
        """Of consecutive steps ``u``, shape (steps, inputs). ``charge`` is moved on in place."""
        if not self.curved:
            return u
        effects, share = u.copy(), u[:, self.curved]
        opening = self._opening(share)
        effects[:, self.curved] = np.sign(share) * _charge(
            np.ascontiguousarray(opening),
            np.ascontiguousarray(self._full(share, temp_air)),
            self._choke,
            self._on_average,
            self._at_end,
            np.zeros(len(self.curved)) if charge is None else charge,
        )
        return effects

    def setting(self, effect: Array, temp_air: float, charge: Array) -> Array:
        """The inputs that have ``effect`` in the next step, or come nearest to it."""
        if not self.curved:
            return effect
        u, wanted = effect.copy(), effect[self.curved]
        full, size = self._full(wanted, np.array(temp_air)), np.abs(wanted)
        most = full + self._choke * (full - charge - self._on_average * (size - charge))
        opening = size / np.maximum(most, np.maximum(size / self._travel, 1e-12))
        share = (1 - (1 - opening) ** (1 / self._taper)) ** (1 / self._onset)
        u[self.curved] = np.sign(wanted) * share
        return u

    def limits(self, u: Array, temp_air: Array) -> Array:
        """The effect that a plan may count on from the inputs ``u``, at each temperature."""
        limits = np.tile(u, (len(temp_air), 1))
        share = u[self.curved]
        opening = self._opening(share)
        lasting = opening * (1 + self._choke) / (1 + opening * self._choke)
        lasting *= 1 + BURST_SHARE * opening * self._choke / (1 + self._choke)
        limits[:, self.curved] = np.sign(share) * lasting * self._full(share, temp_air)
        return limits

    def _opening(self, share: Array) -> Array:
        return 1 - (1 - np.minimum(np.abs(share), self._travel) ** self._onset) ** self._taper

    def _full(self, direction: Array, temp_air: Array) -> Array:
        factor = np.exp(np.multiply.outer(MILD_C - temp_air, self._weather))
        factor = np.minimum(np.maximum(factor, 1 / WIDEST_FACTOR), WIDEST_FACTOR)
        return np.where((direction < 0) & (self._cooling > 0), self._cooling, factor)


@kernel
def _charge(
    opening: Array, full: Array, choke: Array, on_average: Array, at_end: Array, charge: Array
) -> Array:
    size = np.empty_like(opening)
    for k in range(len(opening)):
        for j in range(len(charge)):
            drive = full[k, j] + choke[j] * (full[k, j] - (1 - on_average[j]) * charge[j])
            held = 1 + opening[k, j] * choke[j] * on_average[j]
            size[k, j] = max(opening[k, j] * drive / held, 0.0)
            charge[j] += at_end[j] * (size[k, j] - charge[j])
    return size
