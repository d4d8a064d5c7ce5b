"""The robust controller: a state estimate, θ and a tube around a nominal controller."""

import math
from collections.abc import Mapping

import numpy as np

from cosim.arrays import Array, State
from cosim.control.feedback import feedback_for
from cosim.control.frame import Frame
from cosim.control.gain import tube_gain
from cosim.control.lmpc import Lmpc, nominal_controller
from cosim.control.preview import Preview
from cosim.control.problem import Dynamics
from cosim.control.settings import HistoryRule, Settings
from cosim.control.sources import SOURCES
from cosim.control.tube import Tube
from cosim.disturbance.bases import Basis, default_basis
from cosim.disturbance.fit import DailyFit
from cosim.errors import InputError
from cosim.memory import Remembers
from cosim.models.estimator import Estimator
from cosim.models.linear import LinearModel


class PredictiveController:
    """Call :meth:`step` or :meth:`observe` once per step, beginning at a midnight.

    ``bases`` gives a basis by channel name; other channels get a default.
    """

    def __init__(
        self, model: LinearModel, settings: Settings, bases: Mapping[str, Basis] | None = None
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
        self._build(model)
        self._preview: Preview | None = None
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
        self._dynamics = Dynamics.of(model.system, tube_gain(model))
        self._estimator, self._frame = Estimator(model), Frame(model, settings.smoothing)
        feedback = feedback_for(settings.variant)
        self._window = self._frame.window.head(feedback.days * self._period)
        self.nominal = nominal_controller(self._dynamics, self._window, settings)
        leads = self.nominal.horizon
        self._tube = Tube(self._dynamics, leads, settings.miss_rate, model.measurement_sd)
        self._feedback = feedback(self._frame, self._window, self._tube, self.nominal)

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
        self.observe(k, y, u_last, w_last, preview)
        i, x, nominal = k % self._period, self._estimator.x, self.nominal
        incumbent, u = nominal.incumbent, self._feedback.input(i, x)
        self.predicted, trace = incumbent.y[i].copy(), self._trace
        if nominal.status != "shifted":
            self._day.failed = nominal.status != "solved"
        trace["solved"] = float(nominal.status == "solved")
        trace["fallback"] = float(
            self._day.failed and (self._feedback.stays_failed or nominal.status != "shifted")
        )
        trace["margin"] = sum(self._tube.margin.tolist()) / len(y)
        acting = isinstance(nominal, Lmpc) and incumbent.cost[i] != 0
        trace["history_share"] = incumbent.learned if acting else np.nan
        if i == 0:
            self._summarise()
        trace.update(zip(self._fit_keys, self._band[i], strict=True))
        return u

    def observe(
        self, k: int, y: Array, u_last: Array | None, w_last: Array | None, preview: Preview
    ) -> None:
        """Keep the estimate, θ, the tube and the history going while something else controls."""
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
            self._tube.age = 0
            self.nominal.incumbent.end = 0
        day.next_step = k + 1
        if i == 0 and self._pending:
            self._change_model(*self._pending, y)

        frame, fit, fresh = self._frame, self.fit, i == 0 or preview is not self._preview
        if fresh:
            self._preview = preview
            forecast = frame.take(preview, k)
            if i:
                fit.revise(i, forecast)
            else:
                fit.begin_day(forecast)
                self._tube.set_posterior(self.model.system.C, fit.step_variance)
                self._band = np.hstack(fit.band()).tolist()
        self._feedback.refresh(i, fit.expected, self._estimator.drift, fresh)
        if i == 0:
            day.z[0], day.failed = self._estimator.x, False
            self.nominal.begin_day(self._window, self._estimator.x)

    def _measure(self, t: int, y: Array, u: Array, w: Array) -> None:
        estimator, day = self._estimator, self._day
        day.v[t], day.w[t] = u, w
        estimator.update(t, day.v[t], day.w[t], y)
        self.fit.measure(day.w[t])
        self._trace["within_bounds"] = float(self._tube.update(t, estimator.forced, estimator.miss))
        day.z[t + 1] = estimator.x
        self._feedback.record(t, estimator.forced)
        if t + 1 == self._period:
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
        estimator, day = self._estimator, self._day
        self._pending = None
        self._build(model)
        self._tube.load(tube.save())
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

    def _parts(self) -> dict[str, Remembers]:
        return {
            "fit": self.fit,
            "tube": self._tube,
            "nominal": self.nominal,
            "day": self._day,
            "estimator": self._estimator,
            "frame": self._frame,
        }

    def save(self) -> State:
        """Call after a day's last step."""
        return {name: part.save() for name, part in self._parts().items()}

    def load(self, state: State, *, resume: bool) -> None:
        """Without ``resume``, the next step starts a new run with what was learned."""
        for name, part in self._parts().items():
            part.load(state[name])
        if not resume:
            self._day.next_step = -1


class _DayLog(Remembers):
    """Today as it has turned out so far, and the disturbances of the stored days."""

    remembered = ("next_step", "z", "v", "w", "stored_w")

    def __init__(self, model: LinearModel, stored_days: int) -> None:
        system, T = model.system, model.system.period
        self.next_step, self.failed = -1, False
        self.z, self.v = np.zeros((T + 1, system.states)), np.zeros((T, system.inputs))
        self.w = np.zeros((T, system.disturbances))
        self.stored_w = np.zeros((stored_days, *self.w.shape))
