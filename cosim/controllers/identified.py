"""A predictive controller for a building whose model it must find out by itself."""

import numpy as np

from cosim.arrays import Array, State
from cosim.control.predictive import PredictiveController
from cosim.control.preview import Preview
from cosim.control.settings import HistoryRule, Settings
from cosim.controllers.droop import Droop
from cosim.controllers.known import step_penalty
from cosim.controllers.thermostat import Thermostat
from cosim.disturbance.bases import Basis
from cosim.identification.actuation import Aim
from cosim.identification.energy import COOLING, ELECTRICITY, FUEL, HEATING, rates_at
from cosim.identification.excitation import MARGIN_K, Excitation
from cosim.identification.learner import Learner
from cosim.identification.model import IdentifiedModel
from cosim.identification.network import MODEL_CHANNELS, model_channels
from cosim.models.linear import LinearModel
from cosim.models.rc import DAY_S
from cosim.signals import CHANNELS, Outlook, PlantInfo, Reading

TEMP_AIR, OCCUPIED = CHANNELS.index("temp_air"), CHANNELS.index("occupied")
_PLANNED = ("margin", "within_bounds", "history_share", "solved")
_FITTED = (f"fit{kind}_{channel}" for kind in ("", "_sd") for channel in MODEL_CHANNELS)
IDLE_TRACE = dict.fromkeys((*_PLANNED, *_FITTED), np.nan)
"""The trace of a step that no model planned."""


def preview_of(
    model: IdentifiedModel, outlook: Outlook, discomfort_price: float, step_s: int
) -> Preview:
    """``outlook`` in the model's terms. Prices and limits follow the outdoor temperature."""
    temp_air = outlook.disturbance[:, TEMP_AIR]
    rates = rates_at(model.rates, temp_air)
    prices = rates[ELECTRICITY] * outlook.electricity_price + rates[FUEL] * outlook.fuel_price
    prices *= step_s / 3.6e6
    curves = model.curves(step_s)
    ends = np.array([(source.low, source.high) for source in model.inputs]).T
    u_min, u_max = (curves.limits(end, temp_air) if curves.curved else None for end in ends)
    return Preview(
        outlook.start,
        model_channels(outlook.disturbance),
        outlook.lower,
        outlook.upper,
        np.ascontiguousarray(prices[:, HEATING].T),
        np.ascontiguousarray(prices[:, COOLING].T),
        step_penalty(discomfort_price * outlook.discomfort_factor, step_s, len(model.zones)),
        u_min=u_min,
        u_max=u_max,
    )


class IdentifiedController:
    """Each day is spent in one of three phases.

    ``identification``: the first days, in which ``excitation`` moves the building.
    ``control``: a model has passed its last check, and the predictive controller plans on it.
    ``baseline``: none has, and the building's own controls act, or else ``thermostat``.
    """

    def __init__(
        self,
        info: PlantInfo,
        learner: Learner,
        excitation: Excitation,
        thermostat: Thermostat,
        settings: Settings,
        discomfort_price: float,
        step_s: int,
        history: HistoryRule = "shift",
        bases: dict[str, Basis] | None = None,
    ) -> None:
        self.learner = learner
        self._excitation, self._thermostat = excitation, thermostat
        self._has_builtin, self._droop = info.has_builtin, Droop(len(info.zones), step_s)
        self._settings, self._history, self._bases = settings, history, bases
        self._discomfort_price, self._step_s = discomfort_price, step_s
        self._per_day = DAY_S // step_s
        self._planner: PredictiveController | None = None
        self._outlook: Outlook | None = None
        self._phase = "identification"
        self._baseline_days = 0
        self._charge = np.zeros(0)

    def step(
        self, k: int, reading: Reading, disturbance: Array | None, outlook: Outlook
    ) -> Array | None:
        if self._has_builtin and k and np.isnan(reading.applied).any():
            # Nothing can be learned under controls that hide what they do.
            self._has_builtin = False
        self.learner.add(reading, disturbance)
        if k % self._per_day == 0:
            self._begin_day(k // self._per_day)
        model, planner, actuation = self.learner.model, self._planner, self.learner.actuation
        if model is not None and planner is not None:
            if outlook is not self._outlook:
                self._outlook = outlook
                self._preview = preview_of(model, outlook, self._discomfort_price, self._step_s)
            u_last = w_last = None
            if disturbance is not None:
                applied = actuation.measure(self.learner.last_step(), model.inputs)
                u_last = self._curves.effects(applied, disturbance[[TEMP_AIR]], self._charge)[0]
                w_last = model_channels(disturbance)
            if self._phase == "control":
                u = planner.step(k, reading.temperature, u_last, w_last, self._preview)
                known = outlook.disturbance[0] if disturbance is None else disturbance
                u = self._curves.setting(u, known[TEMP_AIR], self._charge)
                if not actuation.by_set_point:
                    return actuation.direct(u)
                if u_last is not None:
                    saturated = actuation.saturated(u_last, model.inputs)
                    self._droop.learn(reading.temperature, saturated)
                end = k + 1 - outlook.start
                band = outlook.lower[end], outlook.upper[end]
                edges = self._droop.edges(*band, outlook.disturbance[end, OCCUPIED] > 0)
                aim = Aim(planner.predicted, planner.margin, *band, *edges)
                return actuation.command(u, model.inputs, aim)
            self._droop.pause()
            planner.observe(k, reading.temperature, u_last, w_last, self._preview)
        if self._phase == "identification":
            aims = self._thermostat.aims(k, reading.temperature, outlook, MARGIN_K)
            pushed = self._excitation.pushed(k, *aims, outlook)
            return self._thermostat.track(reading.temperature, *pushed)
        if self._has_builtin:
            return None
        return self._thermostat.step(k, reading, disturbance, outlook)

    def _begin_day(self, day: int) -> None:
        learner = self.learner
        refitted = learner.review(day)
        if learner.trusted:
            self._phase = "control"
        else:
            self._phase = "identification" if day < learner.first_fit_day else "baseline"
        self._baseline_days += self._phase == "baseline"
        if learner.trusted and (refitted or self._planner is None):
            planner, linear = self._take_model()
            planner.set_model(linear, self._history, learner.estimate() if day else None)

    def _take_model(self) -> tuple[PredictiveController, LinearModel]:
        """Work with the learner's model. A planner from before has yet to be told of it."""
        model = self.learner.model
        assert model is not None
        linear, self._curves = model.linear(self._step_s), model.curves(self._step_s)
        self._outlook = None
        if self._planner is None:
            self._planner = PredictiveController(linear, self._settings, self._bases)
            self._charge = np.zeros(len(self._curves.curved))
        return self._planner, linear

    def trace(self) -> dict[str, float]:
        """A step on the baseline counts as a fallback."""
        if self._phase == "control" and self._planner is not None:
            return self._planner.trace()
        return {"fallback": float(self._phase == "baseline"), **IDLE_TRACE}

    def day_summary(self) -> dict[str, float | str]:
        summary: dict[str, float | str] = {"phase": self._phase}
        if self.learner.fits:
            summary["model_error_k"] = self.learner.fits[-1]["rmse_k"]
        if self._phase == "control" and self._planner is not None:
            summary |= self._planner.day_summary()
        return summary

    def notes(self) -> list[str]:
        """Warnings for the run's results."""
        if not self._baseline_days:
            return []
        baseline = "the building's own controls" if self._has_builtin else "the thermostat"
        failed = [fit["reason"] for fit in self.learner.fits if not fit["trusted"]]
        cause = f"The last failed because {failed[-1]}." if failed else "The log was too short."
        return [
            f"No identified model passed its check for {self._baseline_days} day(s), so {baseline} "
            f"ran the building. {cause} See [controller.identification]."
        ]

    def model_fit(self) -> State | None:
        return self.learner.model_fit()

    def save(self) -> State:
        return {
            "learner": self.learner.save(),
            "thermostat": self._thermostat.save(),
            "planner": self._planner and self._planner.save(),
            "baseline_days": self._baseline_days,
            "charge": self._charge.copy(),
            "has_builtin": self._has_builtin,
            "droop": self._droop.save(),
        }

    def load(self, state: State, *, resume: bool) -> None:
        self.learner.load(state["learner"], resume=resume)
        self._thermostat.load(state["thermostat"], resume=resume)
        self._baseline_days = state["baseline_days"] if resume else 0
        self._droop.load(state["droop"], resume=resume)
        self._has_builtin = self._has_builtin and state["has_builtin"]
        self._planner = None
        if state["planner"] and self.learner.model is not None:
            self._take_model()[0].load(state["planner"], resume=resume)
            if resume:
                self._charge[:] = state["charge"]
