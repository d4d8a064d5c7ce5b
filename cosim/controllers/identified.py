"""A predictive controller for a building whose model it must find out by itself."""

from copy import deepcopy
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from cosim.actuation.droop import INWARD
from cosim.actuation.pulsing import Pulsing
from cosim.actuation.set_points import SetPoints
from cosim.actuators import set_points
from cosim.arrays import Array, State
from cosim.controllers.base import Controller
from cosim.controllers.outlining import later_commands, outline_of
from cosim.controllers.predictive import PredictiveController
from cosim.controllers.pricing import TEMP_AIR, doubted, preview_of
from cosim.controllers.thermostat import Thermostat
from cosim.disturbance.bases import Basis
from cosim.estimation.base_load import BaseLoad
from cosim.identification.excitation import MARGIN_K, Excitation
from cosim.identification.hours import hours_of, opening
from cosim.identification.learner import Learner
from cosim.identification.model import IdentifiedModel
from cosim.identification.network import MODEL_CHANNELS, model_channels
from cosim.models.linear import LinearModel
from cosim.outline import Outline
from cosim.planning.settings import HistoryRule, Settings
from cosim.signals import Outlook, PlantInfo, Reading
from cosim.units import DAY_S

SPREAD = 0.3
"""The smoothing behind quick loops, which would otherwise store in one burst."""
NO_MARGIN = 0.5
"""The miss rate at which the tube has no width."""
PULSED = "The equipment gives that in pulses, to keep its least load and its run times."
PROBED = "A thermostat overrules it, to try equipment that has not answered at this hour."
AT_EDGES = "A rule keeps the set points at the edges of the band, for the building's own loops."
_PLANNED = ("margin", "within_bounds", "history_share", "solved")
_FITTED = (f"fit{kind}_{channel}" for kind in ("", "_sd") for channel in MODEL_CHANNELS)
IDLE_TRACE = dict.fromkeys((*_PLANNED, *_FITTED), np.nan)
"""The trace of a step that no model planned."""
_NO_TUBE = {"within_bounds": np.nan}


class _Last(NamedTuple):
    """The last step in the model's terms. All are ``None`` without a model or a last step."""

    effect: Array | None = None
    channels: Array | None = None
    drawn: Array | None = None


class IdentifiedController(Controller):
    """Each day is spent in one of three phases.

    ``identification``: the first days, in which ``excitation`` moves the building.
    ``control``: a model has passed its last check, and the predictive controller plans on it.
    ``baseline``: none has, and the building's own controls act, or else ``thermostat``.
    """

    remembered = ("_thermostat", "_planner", "_has_builtin", "_set_points", "_base_load")
    ongoing = ("_baseline_days", "_watching", "_hour", "_pulsing", "_draws")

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
        self._has_builtin, actuation = info.has_builtin, learner.actuation
        self._pulsing = Pulsing(actuation.leading, step_s)
        stores = settings.variant != "rules"
        self._set_points = (
            SetPoints(info, actuation, step_s, stores) if actuation.by_set_point else None
        )
        self._settings, self._history, self._bases = settings, history, bases
        self._discomfort_price, self._step_s = discomfort_price, step_s
        self._per_day = DAY_S // step_s
        self._planner: PredictiveController | None = None
        self._outlook: Outlook | None = None
        self._phase = "identification"
        self._baseline_days = 0
        self._watching, self._base_load = False, BaseLoad(step_s)
        self._sent: tuple[int, Array] | None = None
        """The last planned step, and its command."""
        self._overruled = ""
        self._draws: Array | None = None
        """The electricity that a unit of heating and of cooling takes in the last step."""
        self._hour = np.zeros(1, dtype=np.int64)
        """Of the last step."""

    def step(
        self, k: int, reading: Reading, disturbance: Array | None, outlook: Outlook
    ) -> Array | None:
        if self._has_builtin and k and np.isnan(reading.applied).any():
            # Nothing can be learned under controls that hide what they do.
            self._has_builtin = False
        last = self._note(k, reading, disturbance, outlook, watching=False)
        if self._phase == "control":
            known = outlook.disturbance[0] if disturbance is None else disturbance
            command = self._planned(k, reading, last, known[TEMP_AIR], outlook)
            self._sent = k, command.copy()
            return command
        self._observe(k, reading.temperature, last)
        if self._phase == "identification":
            aims = self._thermostat.aims(k, reading.temperature, outlook, MARGIN_K)
            pushed = self._excitation.pushed(k, *aims, outlook)
            return self._excitation.rested(k, self._thermostat.track(reading.temperature, *pushed))
        if self._has_builtin:
            return None
        return self._thermostat.step(k, reading, disturbance, outlook)

    def watch(self, k: int, reading: Reading, disturbance: Array | None, outlook: Outlook) -> None:
        """Follow a step that the plant's own controls take. A refit follows such days."""
        last = self._note(k, reading, disturbance, outlook, watching=True)
        self._observe(k, reading.temperature, last)

    def _note(
        self,
        k: int,
        reading: Reading,
        disturbance: Array | None,
        outlook: Outlook,
        *,
        watching: bool,
    ) -> _Last:
        self.learner.add(reading, disturbance)
        if k % self._per_day == 0:
            self._begin_day(k // self._per_day, watching)
        model = self.learner.model
        if model is None or self._planner is None:
            return _Last()
        if outlook is not self._outlook:
            self._look(model, outlook)
        hour, self._hour = self._hour, self._hours[[k - outlook.start]]
        if disturbance is None:
            return _Last()
        drawn = self.learner.actuation.measure(self.learner.last_step(), model.inputs, hour)[0]
        effect = self._pulsing.effect(drawn, disturbance[[TEMP_AIR]])
        if self._draws is not None and self._phase == "control":
            explained = np.maximum(INWARD * effect, 0).ravel() @ self._draws
            self._base_load.learn(disturbance, reading.electricity - explained)
        if load := self._preview.load:
            self._draws = np.append(load.up[k - outlook.start], load.down[k - outlook.start])
        return _Last(effect, model_channels(disturbance), drawn)

    def _look(self, model: IdentifiedModel, outlook: Outlook) -> None:
        self._outlook, step_s = outlook, self._step_s
        self._hours = hours_of(outlook.start, outlook.disturbance, step_s)
        preview = preview_of(model, outlook, self._discomfort_price, step_s, self._pulsing.share)
        if load := preview.load:
            base = self._base_load.expected(outlook.disturbance)
            preview = replace(
                preview, load=replace(load, base=load.base + base, high=load.high + base)
            )
        if self._set_points:
            preview = self._set_points.adjusted(preview, outlook, self._hours)
            preview = doubted(preview, self._set_points.quick, model.doubt)
        self._preview = self._pulsing.adjusted(preview)

    def _observe(self, k: int, temperature: Array, last: _Last) -> None:
        if self._planner is not None:
            self._planner.observe(k, temperature, last.effect, last.channels, self._preview)
            if self._set_points:
                self._set_points.pause()

    def _planned(
        self, k: int, reading: Reading, last: _Last, temp_air: float, outlook: Outlook
    ) -> Array:
        planner, actuation, temperature = self._planner, self.learner.actuation, reading.temperature
        assert planner is not None
        effect = planner.step(k, temperature, last.effect, last.channels, self._preview)
        u = self._pulsing.setting(effect, temp_air)
        self._overruled = PULSED if (self._pulsing.share.any() or self._pulsing.switches) else ""
        if (blocked := self._blocked[self._hour[0]]).any():
            # Only trying shows that a block has been lifted.
            row = k - outlook.start
            edges = set_points(outlook.lower[row], outlook.upper[row], 0.0)
            needed = actuation.of_command(self._thermostat.track(temperature, *edges))
            probes = np.where(needed > 0, *blocked) & (needed != 0)
            if probes.any():
                u, self._overruled = np.where(probes, needed, u), PROBED
        if not self._set_points:
            return actuation.direct(u)
        if last.drawn is not None:
            self._set_points.learn(temperature, last.drawn)
        if (peak := planner.peak(k)) and outlook.site:
            peak -= outlook.site.other_load_high[k - outlook.start]
        self._set_points.surge.learn(reading.electricity, peak)
        return self._set_points.command(k, u, temperature, planner.predicted, planner.margin)

    def _begin_day(self, day: int, watching: bool) -> None:
        learner = self.learner
        if self._planner and self._planner.changes.began:
            learner.forget_before(day - 1 - self._planner.changes.began)
        refitted = learner.review(day, early=self._watching and not watching)
        self._watching = watching
        if watching:
            self._phase = "warm-up"
        elif learner.trusted:
            self._phase = "control"
        else:
            self._phase = "identification" if day < learner.first_fit_day else "baseline"
        self._baseline_days += self._phase == "baseline"
        if learner.trusted and (refitted or self._planner is None):
            planner, linear = self._take_model()
            planner.set_model(linear, self._history, learner.estimate() if day else None)

    def _take_model(self) -> tuple[PredictiveController, LinearModel]:
        """Work with the learner's model. A planner from before has yet to be told of it."""
        model, settings = self.learner.model, self._settings
        assert model is not None
        linear, self._outlook = model.linear(self._step_s), None
        self._names = [source.name for source in model.inputs]
        self._pulsing.take(model, linear)
        self._blocked = opening(model.inputs) == 0
        self._blocked[..., self.learner.actuation.by_set_point] = False
        self._edges_hold = False
        if self._set_points:
            self._set_points.take(model)
            self._edges_hold = len(self._set_points.quick) == len(model.inputs)
        if self._edges_hold:
            # The plant's own loops reject the disturbances, and their droop is the margin.
            settings = replace(
                settings, miss_rate=NO_MARGIN, smoothing=settings.smoothing or SPREAD
            )
        if self._planner is None or self._planner.settings != settings:
            self._planner = PredictiveController(linear, settings, self._bases, self._history)
        return self._planner, linear

    def outline(self) -> Outline | None:
        planner, model, outlook = self._planner, self.learner.model, self._outlook
        if self._phase != "control" or not (planner and model and outlook and self._sent):
            return None
        (k, first), burns = self._sent, [s.heating_carrier == "fuel" for s in model.inputs]
        outline = outline_of(planner, k, outlook, model.zones, burns, self._settings.miss_rate)
        if self._set_points and not self._set_points.follows_plan:
            outline = outline.noted(AT_EDGES)
        outline = outline.noted(self._overruled) if self._overruled else outline
        later = partial(
            later_commands,
            *deepcopy((self._pulsing, self._set_points, planner.planned(k), planner.margin)),
            self.learner.actuation,
            k,
            outlook.disturbance[k - outlook.start :, TEMP_AIR],
        )
        return outline.then(lambda intent: intent.commanding(first, later()))

    def trace(self) -> dict[str, float]:
        """A step on the baseline counts as a fallback."""
        if self._phase == "control" and self._planner is not None:
            ignored = self._set_points and not self._set_points.follows_plan
            trace = self._planner.trace() | (_NO_TUBE if self._edges_hold else {})
            return trace | {"history_share": 0.0} if ignored else trace
        return {"fallback": float(self._phase == "baseline"), **IDLE_TRACE}

    def day_summary(self) -> dict[str, float | str]:
        summary: dict[str, float | str] = {"phase": self._phase, "model_changed": 0}
        if self.learner.fits:
            summary["model_error_k"] = self.learner.fits[-1]["rmse_k"]
        if self._phase == "control" and self._planner is not None:
            summary |= self._planner.day_summary()
        if self._planner is not None:
            summary |= self._planner.changes.day_summary(self._names)
        return summary

    def status(self) -> list[str]:
        return self._planner.changes.status(self._names) if self._planner else []

    def notes(self) -> list[str]:
        """Warnings for the run's results."""
        notes = self._set_points.notes() if self._set_points else []
        if not self._baseline_days:
            return notes
        baseline = "the building's own controls" if self._has_builtin else "the thermostat"
        failed = [fit["reason"] for fit in self.learner.fits if not fit["trusted"]]
        cause = f"The last failed because {failed[-1]}." if failed else "The log was too short."
        return [
            f"No identified model passed its check for {self._baseline_days} day(s), so {baseline} "
            f"ran the building. {cause}",
            *notes,
        ]

    def model_fit(self) -> State | None:
        return self.learner.model_fit()

    def load(self, state: State, *, resume: bool = True) -> None:
        """The model comes first, since the other parts take their shapes from it."""
        self.learner.load(state["learner"], resume=resume)
        self._planner, has_builtin = None, self._has_builtin
        if state["planner"] and self.learner.model is not None:
            self._take_model()
        super().load(state, resume=resume)
        self._has_builtin &= has_builtin

    def save(self) -> State:
        return super().save() | {"learner": self.learner.save()}
