"""The robust controller: a state estimate, θ and a tube around a nominal controller."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from cosim.arrays import Array
from cosim.disturbance.bases import Basis, default_basis
from cosim.disturbance.fit import DailyFit
from cosim.errors import InputError
from cosim.estimation.change_detection import ChangeDetector
from cosim.estimation.kalman import Estimator
from cosim.estimation.later_days import TAIL_DAYS
from cosim.estimation.noise import Noise
from cosim.estimation.unmeasured_gains import UnmeasuredGains
from cosim.memory import Remembers
from cosim.models.linear import LinearModel
from cosim.planning.decomposition import Exchange, Parts
from cosim.planning.feedback import feedback_for
from cosim.planning.horizon_extension import HorizonExtension
from cosim.planning.lmpc import Lmpc, nominal_controller
from cosim.planning.preview import Preview
from cosim.planning.problem import Dynamics, Window
from cosim.planning.rolling_window import RollingWindow
from cosim.planning.settings import HistoryRule, Settings
from cosim.planning.site_load import PeakMemory
from cosim.planning.terminal.ingredients import SOURCES
from cosim.planning.tube.lqr import tube_gain
from cosim.planning.tube.margins import Tube
from cosim.planning.tube.outcomes import Outcomes

MOVE_H = 0.15
"""The move penalty under a noisy sensor, as :attr:`RollingWindow.move_h`. Among plans of nearly
equal cost, noise would otherwise choose another at each solve."""


class PredictiveController(Remembers):
    """Call :meth:`step` or :meth:`observe` once per step, beginning at a midnight.

    ``bases`` gives a basis by channel name; other channels get a default. ``history`` is what
    becomes of the stored days when it notices that the building has changed.
    """

    remembered = (
        "fit", "_tube", "nominal", "_day", "_estimator", "_frame", "_noise", "_acted", "_peaks",
        "_foresight", "outcomes", "gains", "changes",
    )  # fmt: skip

    def __init__(
        self,
        model: LinearModel,
        settings: Settings,
        bases: Mapping[str, Basis] | None = None,
        history: HistoryRule = "shift",
    ) -> None:
        bases = bases or {}
        if unknown := bases.keys() - set(model.channels):
            raise InputError(
                f"A basis is given for '{min(unknown)}', but the model's disturbances are "
                f"{', '.join(model.channels)}."
            )
        self.settings = settings
        self._period = model.system.period
        self.fit = DailyFit(
            [bases.get(c) or default_basis(c) for c in model.channels], self._period
        )
        self._day = _DayLog(model, settings.stored_days if settings.variant in SOURCES else 0)
        self._noise, self._peaks = Noise(), PeakMemory()
        self.outcomes = Outcomes(self._period, model.system.outputs)
        self.changes, self._history = ChangeDetector(model), history
        self._build(model)
        self._preview: Preview | None = None
        self._acted = False
        """Whether the last step was this controller's own, so that its plan still stands."""
        self._pending: tuple[LinearModel, HistoryRule, Array | None] | None = None
        self._trace = dict.fromkeys(
            ("fallback", "margin", "within_bounds", "history_share", "solved"), 0.0
        )
        self._fit_keys = [f"fit{kind}_{c}" for kind in ("", "_sd") for c in model.channels]
        self._trace |= dict.fromkeys(self._fit_keys, np.nan)
        self._summary: dict[str, float | str] = {}
        self.predicted = np.zeros(model.system.outputs)
        """The outputs that the last input is planned to give at the next instant."""

    def _build(self, model: LinearModel) -> None:
        self.model, settings = model, self.settings
        feedback, system = feedback_for(settings.variant), model.system
        parts = Parts.of(system) if feedback.adapts else Parts.whole(system)
        folded = replace(model, system=parts.folded(system))
        self._exchange = Exchange(system, folded.system) if parts.number > 1 else None
        self._dynamics = Dynamics.of(folded.system, tube_gain(folded, parts), parts)
        self._estimator = Estimator(self._noisy(model))
        beyond = settings.variant in SOURCES and SOURCES[settings.variant].looks_beyond
        frame = self._frame = RollingWindow(model, settings.smoothing, 2 + beyond * TAIL_DAYS)
        self._retune()
        self._foresight = (
            HorizonExtension(model, frame, settings.stored_days > 0) if beyond else None
        )
        self.window = frame.window.head(feedback.days * self._period)
        self._unmeasured = np.zeros_like(frame.known) if self._exchange else frame.known
        infers = feedback.adapts and system.invariant
        self.gains = UnmeasuredGains(model, self._estimator, self._unmeasured) if infers else None
        far = frame.window if beyond else None
        self.nominal = nominal_controller(self._dynamics, self.window, settings, far)
        leads = self.nominal.horizon
        self._tube = Tube(self._dynamics, leads, settings.miss_rate, model.measurement_sd)
        self._feedback = feedback(self._frame, self.window, self._tube, self.nominal)

    def _noisy(self, model: LinearModel) -> LinearModel:
        return replace(model, measurement_sd=self._noise.level(model) or model.measurement_sd)

    def _retune(self) -> None:
        self._estimator.tune(self._noisy(self.model))
        sensor_sd = self._noise.level(self.model)
        self._frame.move_h = MOVE_H if sensor_sd else 0.0

    def planned(self, k: int) -> tuple[Array, Array]:
        """The inputs, and the outputs after each, as the last step ``k`` planned them."""
        incumbent = self.nominal.incumbent
        rows = slice(k % self._period, incumbent.end)
        return incumbent.v[rows], incumbent.y[rows]

    def peak(self, k: int) -> float | None:
        """The site's load that step ``k``'s plan keeps below, if a demand charge counts then."""
        load, i = self.nominal.load_rows, k % self._period
        if not load or not (counts := load.demand[i] > 0).any():
            return None
        return float(np.fmax(load.highest(i, self.planned(k)[0]), load.peaks)[counts].min())

    @property
    def state(self) -> Array:
        """As estimated now."""
        return self._estimator.x

    @property
    def limits(self) -> Window:
        """The window with its real limits, where :attr:`window` has the tightened ones."""
        return self._frame.raw

    @property
    def margin(self) -> Array:
        """How far inside its limits each output is planned at the next instant."""
        return self._tube.margin

    def step(
        self, k: int, y: Array, u_last: Array | None, w_last: Array | None, preview: Preview
    ) -> Array:
        """The input for step ``k``.

        ``y`` is measured at instant ``k``. ``u_last`` took effect in step ``k - 1``, under the
        disturbance ``w_last``; the first call needs neither.
        """
        self._follow(k, y, u_last, w_last, preview)
        i, x, nominal = k % self._period, self._estimator.x, self.nominal
        incumbent, u = nominal.incumbent, self._feedback.input(i, x)
        self._acted = True
        self.predicted, trace = incumbent.y[i].copy(), self._trace
        if nominal.status != "shifted":
            self._day.failed = nominal.status != "solved"
        trace["solved"] = float(nominal.status == "solved")
        trace["fallback"] = float(
            self._day.failed and (self._feedback.stays_failed or nominal.status != "shifted")
        )
        trace["margin"] = sum(self._tube.margin.tolist()) / len(y)
        trace["history_share"] = incumbent.history_share(i)
        if i == 0:
            self._summarise()
        trace.update(zip(self._fit_keys, self._band[i], strict=True))
        self._frame.last_input[:] = u
        self.outcomes.add(k, y, incumbent.y[i : incumbent.end])
        if nominal.load_rows:
            self._peaks.note(nominal.load_rows, i, u)
        return u

    def observe(
        self, k: int, y: Array, u_last: Array | None, w_last: Array | None, preview: Preview
    ) -> None:
        """Keep the estimate, θ, the tube and the history going while something else controls."""
        self._follow(k, y, u_last, w_last, preview)
        self.outcomes.add(k, y, None)
        self._peaks.hand_over()

    def _follow(
        self, k: int, y: Array, u_last: Array | None, w_last: Array | None, preview: Preview
    ) -> None:
        i, day = k % self._period, self._day
        y = np.ascontiguousarray(y, dtype=float)
        if y.shape != self.margin.shape or not math.isfinite(sum(y.tolist())):
            raise InputError(f"Step {k} needs {len(self.margin)} finite measurements, not {y}.")
        if day.next_step == k and u_last is not None and w_last is not None:
            self._measure((i - 1) % self._period, y, u_last, w_last)
        elif i:
            raise InputError(
                f"Step {k} is out of turn: the controller starts at a midnight, then takes every "
                "step in order, each with the last step's input and disturbance."
            )
        else:
            if u_last is not None and w_last is not None:  # A handed-over state needs them.
                day.v[-1], day.w[-1] = u_last, w_last
            self._estimator.start(y)
            self.fit.abandon_day()
            self.changes.interrupt()
            self._tube.age = 0
            self.nominal.incumbent.end = 0
            if self._foresight:
                self._foresight.forget()
        day.next_step = k + 1
        if i == 0 and self._pending:
            self.changes.give(self._pending[0])
            self._change_model(*self._pending, y)
        elif self.model is not self.changes.model:
            self._change_model(self.changes.model, self._history, None, y)

        frame, fit, fresh = self._frame, self.fit, i == 0 or preview is not self._preview
        if fresh:
            self._preview, self._tube.caution = preview, preview.caution
            forecast = frame.take(preview, k)
            if i:
                fit.revise(i, forecast)
            else:
                fit.begin_day(forecast)
                self._band = np.hstack(list(fit.first_band)).tolist()
            self.nominal.load_rows = frame.load_rows and self._peaks.told(frame.load_rows, i)
        estimator, foresight, w = self._estimator, self._foresight, fit.expected
        if foresight and i == 0:
            foresight.begin_day(w)
            w = foresight.w
        if i == 0:
            self._tube.set_posterior(self.model.system.C, fit.step_variance)
            if self.gains:
                self.changes.begin_day(estimator)
                self.gains.begin_day(w)
                self._tube.widen(self.gains.variance)
        if self._exchange:
            self._expect_exchange(self._exchange, i, fresh)
        self._feedback.refresh(i, w, estimator.drift, estimator.decay, fresh)
        if i == 0:
            day.z[0], day.y[0], day.failed = estimator.x, y, False
            self.nominal.begin_day(self.window, estimator.x)
        if foresight and i + 1 == self._period:
            foresight.last_step()

    def _expect_exchange(self, exchange: Exchange, i: int, fresh: bool) -> None:
        """Between the parts: from the state now, then along the last plan, then as a day before."""
        incumbent, known, T = self.nominal.incumbent, self._frame.known, self._period
        first, end = i or T, incumbent.end
        planned = first < end and self._acted
        passing = exchange(self._estimator.x, incumbent.v[first] * planned)[None]
        if fresh and planned:
            later = exchange(incumbent.z[first + 1 : end], incumbent.v[first + 1 : end])
            passing = np.concatenate([passing, later])
        rows = slice(i, len(known) if fresh else i + 1)
        known[rows] = passing[np.minimum(np.arange(rows.stop - i) % T, len(passing) - 1)]
        known[rows] += self._unmeasured[rows]
        self._acted = False

    def _measure(self, t: int, y: Array, u: Array, w: Array) -> None:
        estimator, day = self._estimator, self._day
        foresight, forced = self._foresight, estimator.forced
        day.v[t], day.w[t], day.y[t + 1] = u, w, y
        estimator.update(t, day.v[t], day.w[t], y, self._unmeasured[t])
        if self.gains:
            self.gains.measure(t)
        self.fit.measure(day.w[t])
        if self._exchange:
            forced = forced + self._exchange(day.z[t], day.v[t])
        self._trace["within_bounds"] = float(self._tube.update(t, forced, estimator.error))
        day.z[t + 1] = estimator.x
        self._feedback.record(t, forced)
        if t + 1 == self._period:
            if self.gains:
                self.gains.end_day()
                self.changes.end_day(self._noisy(self.model).measurement_sd, day.y, day.v, day.w)
            if foresight:
                foresight.end_day(day.w)
            if self._feedback.adapts and self.model.system.invariant and day.y.any(axis=1).all():
                self._noise.add(self.model, day.y, day.z, day.v, day.w)
                self._retune()
            if isinstance(self.nominal, Lmpc) and len(day.stored_w):
                day.stored_w[self.nominal.history.added % len(day.stored_w)] = day.w
            self._feedback.end_day(day.z, day.v)

    def set_model(
        self, model: LinearModel, history: HistoryRule = "shift", state: Array | None = None
    ) -> None:
        """Plan on ``model`` from the next midnight on. Its states must mean what the old one's do.

        ``state`` is its states and offsets one step before that midnight, if they are known better
        than by carrying the estimate over.
        """
        old, new = self.model.system, model.system
        if model.channels != self.model.channels or (new.B.shape, new.H.shape) != (
            old.B.shape,
            old.H.shape,
        ):
            raise InputError(
                "A new model must keep the step, states, inputs, outputs and disturbances."
            )
        self._pending = (model, history, state)

    def _change_model(
        self, model: LinearModel, rule: HistoryRule, state: Array | None, y: Array
    ) -> None:
        old, dynamics, nominal, tube = self.model, self._dynamics, self.nominal, self._tube
        estimator, day, foresight, gains = self._estimator, self._day, self._foresight, self.gains
        self._pending = None
        self._build(model)
        if foresight and self._foresight:
            self._foresight.load(foresight.save())
        self._tube.load(tube.save())
        if gains and self.gains:
            self.gains.load(gains.save(), resume=False)
        self.nominal.load(nominal.save())
        if state is not None:
            self._estimator.take_over(state)
            self._estimator.update(self._period - 1, day.v[-1], day.w[-1], y)
        elif len(estimator.state) == len(self._estimator.state):
            self._estimator.load(estimator.save())
            self._estimator.drift[:] = estimator.drift
        else:
            self._estimator.x[:] = estimator.x
        if isinstance(self.nominal, Lmpc):
            if rule == "discard":
                self.nominal.history.added = 0
            elif rule == "shift":
                change = np.einsum("tnd,jtd->jtn", model.system.C - old.system.C, day.stored_w)
                limits = self._frame.raw.head(self._period)
                self.nominal.history.shift_onto(dynamics, self._dynamics, limits, change)

    def _summarise(self) -> None:
        nominal = self.nominal
        self._summary = {"planned_cost": float(nominal.incumbent.cost[0])}
        if isinstance(nominal, Lmpc):
            self._summary["planned_cost"] = min(nominal.incumbent.cost[0], nominal.source.plan_cost)
            cost = float(nominal.source.history_cost)
            self._summary["history_cost"] = cost if np.isfinite(cost) else np.nan
            self._summary["stored_days"] = len(nominal.history)
        for channel, theta in zip(self.model.channels, self.fit.theta, strict=True):
            self._summary |= {f"theta_{channel}_{j}": v for j, v in enumerate(theta.tolist())}

    def trace(self) -> dict[str, float]:
        """Figures about the last step: docs/results.md describes them."""
        return self._trace

    def day_summary(self) -> dict[str, float | str]:
        """The plan's cost, the best stored day's and θ, all as of the last midnight."""
        return self._summary

    def restored(self, resume: bool) -> None:
        """Without ``resume``, the next step starts a new run with what was learned."""
        if self.model is not self.changes.model:  # It had noticed a change.
            state = self.save()
            self._build(self.changes.model)
            self.load(state, resume=resume)
        self._retune()
        if not resume:
            self._peaks.hand_over()
            self._day.next_step = -1


class _DayLog(Remembers):
    """Today as it has turned out so far, and the disturbances of the stored days."""

    remembered = ("next_step", "z", "v", "y", "w", "stored_w")

    def __init__(self, model: LinearModel, stored_days: int) -> None:
        system, T = model.system, model.system.period
        self.next_step, self.failed = -1, False
        self.z, self.v = np.zeros((T + 1, system.states)), np.zeros((T, system.inputs))
        self.y = np.zeros((T + 1, system.outputs))
        self.w = np.zeros((T, system.disturbances))
        self.stored_w = np.zeros((stored_days, *self.w.shape))
