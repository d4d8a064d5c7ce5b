"""From a model and a scenario's conditions to a trial that takes seconds at any size."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from cosim.arrays import Array, Index, Mask
from cosim.conditions.conditions import Conditions
from cosim.conditions.world import World, with_true_gains
from cosim.controllers.known import site_load
from cosim.controllers.pricing import TEMP_AIR, doubted, preview_of
from cosim.controllers.schedule.metering import site_of, whole_site
from cosim.controllers.schedule.rule import burners, electric, read_cues, tables
from cosim.controllers.schedule.trial import Sparse, Trial
from cosim.identification.hours import opening
from cosim.identification.learner import Learner
from cosim.identification.log import Input
from cosim.identification.model import IdentifiedModel
from cosim.identification.network import OFFSET_HOURS
from cosim.models.components import rooms
from cosim.models.linear import LinearModel
from cosim.planning.preview import Preview
from cosim.signals import CHANNELS, Outlook, PlantInfo
from cosim.units import DAY_S, J_PER_KWH

WEEK_STEPS = 1008
FEWEST_SHARE = 0.25
RUN_UP_DAYS = 2
"""Simulated before each stretch of days, and not counted."""
NEIGHBOURS = 2
"""A zone keeps its links to this many others. The rest are taken to be as warm as itself."""
SHAPE_POINTS = 9
FAR_K = 100.0
MOST_DOUBT = 0.3
MOST_DRIFT = 1.0
"""As a standard deviation, in W/m²."""


@dataclass(frozen=True, eq=False)
class Stage:
    """The period that the numbers are for: the steps of ``conditions`` from ``first`` on."""

    info: PlantInfo
    conditions: Conditions
    first: int
    seed: int = 0
    world: World | None = None
    weeks: int = 53
    """So many weeks, spread over a longer period, stand for it. A plant with several zones or
    over WEEK_STEPS steps a week gets fewer, down to FEWEST_SHARE of them."""

    def known(self, model: LinearModel) -> Trial:
        """On equations whose inputs are the plant's actuators. Gains vary as the world's do, but
        by a draw of their own."""
        told, step_s = self.conditions, self.conditions.step_s
        world, ports = self.world, rooms(model, self.info).ports
        seen = with_true_gains(told, world, self.seed + 1) if world and world.realistic else told
        prices = seen.disturbance[:, TEMP_AIR], seen.electricity_price, seen.fuel_price
        preview = Preview(
            0,
            seen.disturbance[:, [CHANNELS.index(name) for name in model.channels]],
            seen.lower,
            seen.upper,
            *ports.prices(step_s, *prices),
            ports.penalty(self.conditions.discomfort_price, step_s),
            load=site_load(self._outlook(), step_s, *ports.draws(prices[0])),
        )
        return self._trial(model, preview, [actuator.zones for actuator in self.info.actuators])

    def identified(self, learner: Learner) -> Trial:
        """On the learner's model, with errors as large as it found its own to be."""
        model, step_s = learner.model, self.conditions.step_s
        assert model is not None
        preview = preview_of(model, self._outlook(), self.conditions.discomfort_price, step_s)
        slow = np.array([_slow_loop(source, step_s) for source in model.inputs])
        quick = [j for j in learner.actuation.by_set_point if not slow[j].any()]
        preview = doubted(preview, quick, model.doubt)
        linear, curves = model.linear(step_s), model.curves(step_s)
        trial = self._trial(linear, preview, [source.zones for source in model.inputs])
        trial.own_loop[quick] = True
        trial.excused[unserved(model)] = FAR_K
        trial.slow_loop[:] = slow
        # A rule cannot see a cold snap coming, so it must do with less output than the fit says.
        trial.reach[:, ~trial.own_loop] *= 1 - min(model.doubt, MOST_DOUBT)
        rows, counted = self.rows()
        prices = np.column_stack([self.conditions.electricity_price, self.conditions.fuel_price])
        trial.running[:] = prices[rows] @ model.running * counted[:, None] * step_s / J_PER_KWH
        trial.least[:] = [actuator.min_load for actuator in learner.actuation.leading]
        trial.forcing[:] += _unexplained(model, linear, len(trial.forcing), self.seed)
        if not curves.curved:
            return trial
        mild = np.array([10.0])
        ends = np.array([(source.high, source.low) for source in model.inputs]).T
        shares = np.linspace(0, 1, SHAPE_POINTS)
        shape = np.abs([[curves.limits(s * end, mild)[0] for end in ends] for s in shares]).T
        return trial._replace(shape=np.ascontiguousarray(shape / shape[..., -1:].clip(1e-12)))

    def _outlook(self) -> Outlook:
        """All of the conditions, as if they were one perfect forecast."""
        c = self.conditions
        prices = c.electricity_price, c.fuel_price
        return Outlook(0, c.disturbance, c.lower, c.upper, *prices, site=whole_site(c))

    def _misread(self, shape: tuple[int, int]) -> Array:
        """Errors as large as the sensors', by a draw of their own."""
        if self.world is None or not self.world.realistic:
            return np.zeros(shape)
        sd = np.hypot(self.world.sensor_noise_k, self.world.sensor_resolution_k / np.sqrt(12))
        return np.random.default_rng([self.seed % 2**64, 1]).normal(0, sd, shape)

    def rows(self) -> tuple[Index, Mask]:
        """The steps to simulate, and whether each counts."""
        per_day, end = DAY_S // self.conditions.step_s, self.conditions.steps
        week, run_up = 7 * per_day, RUN_UP_DAYS * per_day
        weeks = math.ceil(self.weeks * max(WEEK_STEPS / week / len(self.info.zones), FEWEST_SHARE))
        stretches = [(self.first, end)]
        if (whole := (end - self.first) // week) > weeks:
            starts = self.first + week * ((np.arange(weeks) + 0.5) * whole / weeks).astype(int)
            stretches = [(start, start + week) for start in starts]
        counted, run = np.zeros((2, end), dtype=bool)
        for start, stop in stretches:
            counted[start:stop] = run[max(start - run_up, 0) : stop] = True
        return np.flatnonzero(run), counted[run]

    def _trial(
        self, model: LinearModel, preview: Preview, served: Sequence[Sequence[int]]
    ) -> Trial:
        system, c = model.system, self.conditions
        rows, counted = self.rows()
        air, inputs = system.H.argmax(axis=1), system.inputs
        A, B = _thinned(system.A[0], system.B[0], air, served)
        response = np.zeros((inputs, len(air)))
        for j, zones in enumerate(served):
            response[j, list(zones)] = np.maximum(B[air[list(zones)], j], 1e-12)
        forcing = preview.w[rows] @ system.C[0].T
        ends = (
            np.broadcast_to(fixed, (len(rows), inputs)) if varying is None else varying[rows]
            for fixed, varying in ((model.u_max, preview.u_max), (model.u_min, preview.u_min))
        )
        prices = np.stack([preview.price_up[rows], preview.price_down[rows]], axis=-1)
        limits, tariff = tables(c.lower, c.upper, c.electricity_price, c.fuel_price)
        per_day = DAY_S // c.step_s
        room = (c.lower[rows[:per_day]].max(axis=0) + c.upper[rows[:per_day]].min(axis=0)) / 2
        return Trial(
            Sparse.of(A),
            Sparse.of(B.T),
            Sparse.of(response),
            own_loop=np.zeros(inputs, dtype=bool),
            slow_loop=np.zeros((inputs, 2)),
            shape=np.tile([0.0, 1.0], (inputs, 2, 1)),
            air=air,
            first_state=_settled(A, forcing[:per_day].mean(axis=0), air, room),
            forcing=forcing,
            misread=self._misread((len(rows), len(air))),
            outdoors=_daily_mean(c.disturbance[:, TEMP_AIR], rows, per_day),
            cues=read_cues(limits, tariff, burners(self.info), rows, c.step_s / 3600),
            excused=np.zeros((len(air), 2)),
            reach=np.ascontiguousarray(np.stack(list(ends), axis=-1) * [1.0, -1.0]),
            price=np.ascontiguousarray(prices * counted[:, None, None]),
            running=np.zeros((len(rows), inputs)),
            least=np.zeros(inputs),
            step_h=c.step_s / 3600,
            penalty=preview.penalty.mean() * counted,
            site=site_of(c, preview.load, electric(burners(self.info), served), rows, counted),
        )


def _slow_loop(source: Input, step_s: int) -> tuple[float, float]:
    """See :attr:`Trial.slow_loop`."""
    if not source.loop:
        return 0.0, 0.0
    gain, memory, _, reset_s = source.loop
    return gain / max(source.high, -source.low), min(max(memory, 0), 1) * step_s / reset_s


def unserved(model: IdentifiedModel) -> Mask:
    """(zones, way): where only other zones have equipment. As under ``lmpc``, none of those is
    heated or cooled on such a zone's account."""
    served = np.zeros((len(model.zones), 2), dtype=bool)
    for source, opens in zip(
        model.inputs, np.asarray(opening(model.inputs).any(axis=0)).T, strict=True
    ):
        served[list(source.zones)] |= opens & (np.array([source.high, -source.low]) > 0)
    return ~served & served.any(axis=0)


def _thinned(
    A: Array, B: Array, air: Index, served: Sequence[Sequence[int]]
) -> tuple[Array, Array]:
    """``A`` and ``B`` with few links between zones. Each zone's states must lie together."""
    zones, each = len(air), len(A) // len(air)
    blocks = A.reshape(zones, each, zones, each).copy()
    kept = np.zeros((zones, zones), dtype=bool)
    for z in range(zones):
        strength = np.abs(A[air[z], air]) + (np.arange(zones) == z) * 1e9
        kept[z, np.argsort(-strength, kind="stable")[: NEIGHBOURS + 1]] = True
        blocks[z, :, z] += blocks[z][:, ~kept[z]].sum(axis=1)
        blocks[z][:, ~kept[z]] = 0.0
    felt = np.array([kept[:, list(group)].any(axis=1) for group in served]).T
    return blocks.reshape(A.shape), B * felt.repeat(each, axis=0)


def _settled(A: Array, forcing: Array, air: Index, room: Array) -> Array:
    """The state in which steady ``forcing`` leaves a building whose air is held at ``room``."""
    left, right = np.eye(len(A)) - A, forcing.copy()
    left[air], right[air] = np.eye(len(A))[air], room
    return np.asarray(np.linalg.solve(left, right), float)


def _daily_mean(values: Array, rows: Index, per_day: int) -> Array:
    """Over the day before each of ``rows``, or as much of it as there is."""
    sums, since = np.concatenate([[0.0], np.cumsum(values)]), np.maximum(rows - per_day, 0)
    return np.where(rows > 0, sums[rows] - sums[since], values[0]) / np.maximum(rows - since, 1)


def _unexplained(model: IdentifiedModel, linear: LinearModel, steps: int, seed: int) -> Array:
    """A draw of the drifting gains that ``model`` expects, as forcing, so that no number is tuned
    to the last hundredth of a kelvin.

    They are held to MOST_DRIFT, and its noise on the states is left out: a fit raises both to make
    the filter follow the sensor, and no building moves so.
    """
    assert linear.offset is not None
    drift = np.array([zone["noise_offset"] for zone in model.network]) * np.sqrt(OFFSET_HOURS / 2)
    size = linear.offset_sd * np.minimum(MOST_DRIFT / drift, 1.0)
    kicks = np.random.default_rng(seed % 2**64).normal(0, size, (steps, len(size)))
    return scipy.signal.lfilter([1], [1, -linear.offset_decay], kicks, axis=0) @ linear.offset.T
