"""What each room is expected to do next: a regression on the last hours, fitted once a day.

It needs nothing of the controller, so it serves a thermostat as well as a predictive one. A room's
change over a step is linear in the means of its temperature, its commands and the weather over
ever longer spans before. That is the form of a Kalman predictor, with few coefficients.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cosim.actuators import kind_of, signed_limits
from cosim.arrays import Array, Index, Mask
from cosim.memory import Remembers
from cosim.models.linear import LinearModel
from cosim.signals import CHANNELS, PlantInfo
from cosim.units import DAY_S

SPANS_H = (0.0, 0.0, 0.7, 2.0, 5.0, 12.0)
"""Where the spans end, counted backwards. Each has one step at least."""
USUAL = {"temp_air": 10.0, "ghi": 500.0, "wall": 500.0, "wall_east": 500.0, "wall_west": 500.0}
USUAL |= {"gains": 15.0, "occupied": 1.0}
"""The channels that count, and a size of each that may move a room by PRIOR_K in a step."""
USUAL_K = 2.0
"""The same for a set point's distance from the room, and the room's from its past."""
PRIOR_K, NOISE_K = 0.5, 0.1
MEMORY_DAYS = 14
LAG_H, LIFT_K = 24.0, 40.0
"""Before any fit, a room has this time constant, and full output holds it this far from the
outdoor temperature. A thermostat on that model is a heating curve."""
OWN, WEATHER, GAINS, CONSTANT = -1, -2, -3, -4
"""What a term belongs to, where it is not an actuator's place."""
PRIMING_DAYS = 4


class Rooms(Remembers):
    """Row ``at`` of ``rows`` is the step that begins: its first temperatures, and once it is over
    its applied commands, its disturbances, a 1 and the commands as they were sent."""

    remembered = ("weights", "spread", "days", "_gram", "_moment")
    ongoing = ("rows", "sound", "at", "_steps")

    def __init__(self, info: PlantInfo, step_s: int, channels: tuple[str, ...]) -> None:
        self._channels = ("temp_air", *channels)
        zones, count = len(info.zones), len(info.actuators)
        self.per_day = DAY_S // step_s
        ends = [0]
        for hours in SPANS_H:
            ends.append(max(round(hours * 3600 / step_s), ends[-1] + 1))
        self._reach = ends[-1]
        lags = np.arange(self._reach)[::-1, None]
        self._spans = ((lags >= ends[:-1]) & (lags < ends[1:])) / np.diff(ends)

        one = zones + count + len(CHANNELS)
        self.temperature, self.applied = slice(zones), slice(zones, zones + count)
        self.disturbance, self.sent = slice(zones + count, one), slice(one + 1, None)
        self.rows = np.zeros((self._reach + 2 * self.per_day, one + 1 + count))
        self.rows[:, one] = 1.0
        self.sound = np.zeros((len(self.rows), zones), dtype=bool)
        """Whether a row's temperature was measured, and the step before it is known."""
        self.at = self._first = self._reach + self.per_day
        self._steps = 0
        """Since the start. The rows before it are made up."""

        terms = [self._terms(info, zone, step_s) for zone in range(zones)]
        table = np.zeros((zones, max(map(len, terms), default=1), 5))
        table[..., 4] = CONSTANT
        for zone, own in enumerate(terms):
            table[zone, : len(own)] = own
        self._index: Index = table[..., 0].astype(np.int64)
        self._relative, self._scale, self.weights = (table[..., i].copy() for i in (1, 2, 3))
        self.owner: Index = table[..., 4].astype(np.int64)
        self._gram = np.zeros((*self.weights.shape, self.weights.shape[1]))
        self._moment = np.zeros_like(self.weights)
        self.spread = np.full(zones, PRIOR_K)
        """The standard deviation of a prediction's miss."""
        self.days = np.zeros(zones)

    def _terms(self, info: PlantInfo, zone: int, step_s: int) -> list[tuple[float, ...]]:
        """Each term's place among the means, whether it counts from the room's temperature, its
        scale, its first weight and its owner."""
        spans, pace = len(SPANS_H), step_s / 3600 / LAG_H
        terms: list[tuple[float, ...]] = [(self.disturbance.stop * spans, 0, 1, 0, CONSTANT)]
        terms += [(zone * spans + i, 1, 1 / USUAL_K, 0, OWN) for i in range(1, spans)]
        for name, size in USUAL.items():
            first, outdoors = (
                (self.disturbance.start + CHANNELS.index(name)) * spans,
                name == "temp_air",
            )
            owner = GAINS if name in ("gains", "occupied") else WEATHER
            scale = (name in self._channels) / size
            for i in (0, 2, 4):
                terms.append((first + i, outdoors, scale, pace * size * outdoors * (i == 0), owner))
        for j, actuator in enumerate(info.actuators):
            if zone not in actuator.zones or kind_of(actuator).system:
                continue
            relative = kind_of(actuator).quantity == "temperature"
            size = USUAL_K if relative else max(-actuator.low, actuator.high, 1e-9)
            lift = pace * (size if relative else LIFT_K * signed_limits(actuator)[0])
            first = (self.applied.start + j) * spans
            terms += [(first + i, relative, 1 / size, lift * (i == 0), j) for i in range(spans)]
        return terms

    def start(self, k: int, temperature: Array, applied: Array, disturbance: Array) -> None:
        """Begin at instant ``k``, as if nothing had changed for a long time."""
        rows, self.at = self.rows, self._first + k % self.per_day
        self._steps = 0
        rows[:, self.temperature], rows[:, self.disturbance] = temperature, disturbance
        rows[:, self.applied], rows[:, self.sent] = applied, np.nan
        self.sound[:] = np.arange(len(rows))[:, None] >= self.at

    def advance(self, applied: Array, disturbance: Array) -> None:
        """Close the step that began at ``at``. The caller fills in the next row."""
        rows, at = self.rows, self.at
        rows[at, self.applied] = applied
        rows[at, self.disturbance] = disturbance
        if at + 1 == len(rows):
            at -= self.per_day
            rows[: at + 1], self.sound[: at + 1] = rows[-at - 1 :], self.sound[-at - 1 :]
        self.at, self._steps = at + 1, self._steps + 1

    def expected(self, at: int, weights: Array, rows: Array | None = None) -> Array:
        """The temperatures of row ``at``, from the rows before it."""
        past = (self.rows if rows is None else rows)[at - self._reach : at]
        last = past[-1, self.temperature]
        terms = (past.T @ self._spans).take(self._index) - self._relative * last[:, None]
        return last + np.where(terms == terms, terms * self._scale * weights, 0.0).sum(axis=1)

    def last_day(self) -> tuple[Array, Array, Mask]:
        """Of the 24 h up to ``at``, by zone and step: the terms, the change, and if it is known."""
        first, stop = self.at - self.per_day, self.at + 1
        terms, change = self._regression(self.rows[first - self._reach + 1 : stop])
        known = (self.sound[first : stop - 1] & self.sound[first + 1 : stop]).T
        if (hidden := np.isnan(terms)).any():
            terms[hidden] = 0.0
            known = known & ~hidden.any(axis=2)
        return terms, change, known

    def with_real_past(self) -> Mask:
        """Those steps of :meth:`last_day` whose terms do not reach back before the start."""
        return np.arange(self._steps - self.per_day, self._steps) >= self._reach - 1

    def _regression(self, rows: Array) -> tuple[Array, Array]:
        means = sliding_window_view(rows[:-1, : self.sent.start], self._reach, axis=0) @ self._spans
        temperature = rows[self._reach - 1 :, self.temperature].T
        terms = means.reshape(len(means), -1)[:, self._index].transpose(1, 0, 2)
        terms = terms - self._relative[:, None] * temperature[:, :-1, None]
        return terms * self._scale[:, None], np.diff(temperature)

    def learn(self, terms: Array, change: Array, known: Mask) -> None:
        """Fit anew, with these steps added. What they say nothing of keeps its weight."""
        terms, change = terms * known[..., None], change * known
        share = np.minimum(known.sum(axis=1) / self.per_day, 1.0)
        kept, across = 1 - share / MEMORY_DAYS, terms.transpose(0, 2, 1)
        self._gram[:] = kept[:, None, None] * self._gram + across @ terms
        self._moment[:] = kept[:, None] * self._moment + (across @ change[..., None])[..., 0]
        ridge, before = (NOISE_K / PRIOR_K) ** 2, self.weights.copy()
        pulled = (self._moment + ridge * before)[..., None]
        self.weights[:] = np.linalg.solve(self._gram + ridge * np.eye(pulled.shape[1]), pulled)[
            ..., 0
        ]
        # The first day's misses are those of no fit at all.
        judged = np.where(self.days[:, None] > 0, before, self.weights)
        squares = ((change - (terms @ judged[..., None])[..., 0]) ** 2).sum(axis=1)
        self.days += share
        weight = share / np.clip(self.days, 1e-9, MEMORY_DAYS / 2)
        variance = squares / np.maximum(known.sum(axis=1), 1)
        self.spread[:] = np.sqrt((1 - weight) * self.spread**2 + weight * variance)

    def prime(self, model: LinearModel) -> None:
        """Learn the plant's known equations, from days that they simulate under random inputs."""
        system, random = model.system, np.random.default_rng(0)
        steps = PRIMING_DAYS * max(self.per_day, 144) + self._reach

        def wandering(low: Array, high: Array) -> Array:
            holds = (1, self.per_day // 24, self.per_day // 4)
            drawn = [random.random((steps, len(low))).repeat(n, axis=0)[:steps] for n in holds]
            return low + (high - low) * np.mean(drawn, axis=0)

        sizes = np.array([USUAL.get(name, 0.0) for name in CHANNELS])
        sizes[CHANNELS.index("temp_air")] = 30.0
        u, w = wandering(model.u_min, model.u_max), wandering(0 * sizes, sizes)
        columns = [CHANNELS.index(name) for name in model.channels]
        forcing = u @ system.B[0].T + w[:, columns] @ system.C[0].T
        states = np.full((steps, system.states), 20.0)
        for i in range(1, steps):
            states[i] = system.A[0] @ states[i - 1] + forcing[i - 1]
        sensed = states @ system.H.T + random.normal(0, NOISE_K / 2, (steps, system.outputs))
        u = np.pad(u, ((0, 0), (0, self.applied.stop - self.applied.start - u.shape[1])))  # Stores.
        terms, change = self._regression(np.column_stack([sensed, u, w, np.ones(steps)]))
        self.learn(terms, change, np.ones(change.shape, dtype=bool))
