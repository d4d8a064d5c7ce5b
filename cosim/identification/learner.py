"""Keep a log of the plant, and decide from it which model, if any, may be in control."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from cosim.arrays import Array, State
from cosim.errors import InputError
from cosim.identification.bypass import bypass_share
from cosim.identification.check import HORIZON_H, NO_EFFECT, Check, check_model
from cosim.identification.diagnosis import cause_of, idle_alone, stood_still
from cosim.identification.energy import fit_rates, with_declared
from cosim.identification.fit import fit_network, sensor_noise, with_effects
from cosim.identification.inputs import Actuation, Record
from cosim.identification.log import HELD_OUT_EVERY, MIN_DAYS, Input, Log
from cosim.identification.model import IdentifiedModel
from cosim.identification.network import Zone, linear_model
from cosim.identification.predictor import Forecasts
from cosim.identification.running import ON, Running, fit_running
from cosim.signals import CHANNELS, PlantInfo, Reading
from cosim.units import DAY_S


@dataclass(frozen=True)
class Learning:
    refit_days: int = 14
    """Days between fits; 0 keeps the first model that passes."""
    window_days: int = 28
    max_error_k: float = 1.0


class Learner:
    """``model`` is the last one that passed. It is ``trusted`` until it fails a later check."""

    def __init__(
        self, info: PlantInfo, step_s: int, settings: Learning, first_fit_day: int
    ) -> None:
        self.actuation, self.first_fit_day = Actuation(info), first_fit_day
        self.model: IdentifiedModel | None = None
        self.trusted = False
        self.fits: list[State] = []
        self._zones, self._step_s, self._settings = info.zones, step_s, settings
        self._area = float(info.floor_area_m2)
        self._per_day = DAY_S // step_s
        zones = len(info.zones)
        ends = np.cumsum([0, zones, len(info.actuators), zones, len(CHANNELS), 2])
        self._columns = [slice(*pair) for pair in pairwise(ends)]
        self._rows: list[Array] = []
        """Row ``i`` holds what was known at instant ``i`` of the log, which starts at midnight."""
        self._first_day = self._changed_day = 0
        self._unmetered = np.full(zones, np.nan)
        self._plots: State = {"check": None, "first_check": None}

    def adopt(self, model: IdentifiedModel, source: object) -> None:
        """Trust a model from elsewhere until the next check. The plant's own limits apply."""
        own = self.actuation.inputs_of(
            self._record(np.zeros((2, self._columns[-1].stop))), self._step_s
        )
        there = [f"{s.name} ({s.unit})" for s in model.inputs], list(model.zones)
        here = [f"{s.name} ({s.unit})" for s in own], list(self._zones)
        if there != here:
            raise InputError(
                f"{source} has the inputs {there[0]} and the zones {there[1]}, but this plant has "
                f"{here[0]} and {here[1]}. Run `cosim identify` on this scenario."
            )
        if not np.isclose(model.floor_area_m2, self._area, rtol=0.01):
            raise InputError(
                f"{source} is of a building of {model.floor_area_m2:g} m², but this plant has "
                f"{self._area:g} m². Run `cosim identify` on this scenario."
            )
        inputs = tuple(
            saved if j in self.actuation.by_set_point else replace(own[j], closed=saved.closed)
            for j, saved in enumerate(model.inputs)
        )
        rates = with_declared(model.rates, inputs, self.actuation.declared)
        self.model, self.trusted = replace(model, inputs=inputs, rates=rates), True

    def add(self, reading: Reading, disturbance: Array | None) -> None:
        """Log the next instant. A command that the plant hides is taken to be the one before."""
        parts = (
            reading.temperature,
            reading.applied,
            self._unmetered if reading.heat is None else reading.heat,
            np.zeros(len(CHANNELS)) if disturbance is None else disturbance,
            (reading.electricity, reading.fuel),
        )
        row, applied = np.concatenate(parts), self._columns[1]
        if self._rows and np.isnan(row[applied]).any():
            row[applied] = np.nan_to_num(self._rows[-1][applied])
        self._rows.append(row)

    def last_step(self) -> Record:
        return self._record(np.array(self._rows[-2:]))

    def review(self, day: int, *, early: bool = False) -> bool:
        """At midnight, fit again if that is due, or ``early``. True if there is a new model."""
        due = self._is_due(day, early)
        if due:
            self.fit(self.record(), self._first_day, day)
        # The first fit sees all identification days, however short the window.
        if day >= self.first_fit_day:
            self._begin_log_at(day + 1 - self._settings.window_days)
        return due and self.trusted

    def forget_before(self, day: int) -> None:
        """The building changed on ``day``. The next fit waits for a log of the new one."""
        self._changed_day = day
        self._begin_log_at(day)

    def _begin_log_at(self, day: int) -> None:
        if day > self._first_day:
            del self._rows[: (day - self._first_day) * self._per_day]
            self._first_day = day

    def _is_due(self, day: int, early: bool) -> bool:
        if day - self._first_day < MIN_DAYS or day < self.first_fit_day:
            return False
        waited = day - max(self.fits[-1]["day"] if self.fits else 0, self._changed_day)
        if early and (self._settings.refit_days or not self.trusted):
            return waited > 0
        if self.trusted:
            return 0 < self._settings.refit_days <= waited
        # Each failure in a row waits longer: a plant that cannot be modelled costs few fits.
        failures = next((i for i, fit in enumerate(self.fits[::-1]) if fit["trusted"]), None)
        failures = len(self.fits) if failures is None else failures
        return waited >= min(HELD_OUT_EVERY * failures, 4 * HELD_OUT_EVERY)

    def record(self) -> Record:
        return self._record(np.array(self._rows))

    def fit(self, record: Record, first_day: int, day: int) -> None:
        """Fit ``record``, and keep the new model or the last, whichever forecasts better."""
        last, limit = self.model, self._settings.max_error_k
        inputs = self.actuation.inputs_of(record, self._step_s, last.inputs if last else None)
        log = self.actuation.log(record, inputs, self._step_s, first_day)
        network = fit_network(log, inputs, last.network if last else None)
        fresh, check = self._judged(record, log, inputs, network)
        reason = check.objection(limit, first=last is None, spared=fresh.unsure)
        if last is None and stood_still(log, inputs):
            reason = NO_EFFECT
        if reason:
            reason += f". {cause_of(log, inputs, self._zones, check)}"
        if last is None:
            reason = idle_alone(log, inputs, network) or reason
        choice = None if reason else fresh
        if last is not None:
            # Heat that is inferred in a new way needs the new parameters.
            network = [new | old for new, old in zip(network, last.network, strict=True)]
            kept, rival = self._judged(record, log, inputs, network)
            passes = not rival.objection(limit, first=False, spared=kept.unsure)
            if passes and (reason or rival.rmse_k < check.rmse_k):
                choice, check = kept, rival
                reason = reason or "the model in use forecasts the held-out days better"
        self.model, self.trusted = choice or last, choice is not None
        self._note(day, check, reason)

    def _judged(
        self, record: Record, log: Log, inputs: Sequence[Input], network: Sequence[Zone]
    ) -> tuple[IdentifiedModel, Check]:
        """``network`` with all else that the log tells of the plant."""
        last, actuation, sensor_sd = self.model, self.actuation, sensor_noise(log)
        seen = with_effects(log, inputs, network)
        running = fit_running(
            log, seen.inputs, inputs, Running(last.running, last.best_load) if last else None
        )
        rates = fit_rates(
            replace(seen, meters=log.meters - (np.abs(log.inputs) > ON) @ running.load.T),
            inputs,
            actuation.declared,
            (last.rates, last.when_empty) if last else None,
            actuation.by_set_point,
        )
        linear = linear_model(network, inputs, self._step_s, sensor_sd)
        quick = [j for j in actuation.by_set_point if not inputs[j].loop]
        planned = {z for j, s in enumerate(inputs) if j not in quick for z in s.zones}
        check = check_model(linear, seen, [z for z in range(len(network)) if z not in planned])
        failing = check.failing(self._settings.max_error_k)
        unsure = tuple(z for z in failing if z not in planned and 2 * len(failing) < len(network))
        building = self._area, self._zones, tuple(inputs), tuple(network)
        missed = min(check.rmse_k / max(check.blind_rmse_k, 1e-9), 1.0)
        doubt = (last and last.doubt) or missed + (1 - missed) * bypass_share(log, inputs, quick)
        return IdentifiedModel(*building, *rates, *running, sensor_sd, unsure, doubt), check

    def _note(self, day: int, check: Check, reason: str) -> None:
        errors = {key: value for key, value in vars(check).items() if key.endswith("_k")}
        verdict = {"day": day, "accepted": not reason, "trusted": self.trusted, "reason": reason}
        self.fits.append(verdict | errors)
        self._plots["check"] = {"day": day, **check.curves}
        if self.trusted and not self._plots["first_check"]:
            self._plots["first_check"] = self._plots["check"]

    def estimate(self) -> Array:
        """The model's states and offsets one step ago, as its filter finds them from the log."""
        assert self.model is not None
        log = self.actuation.log(self.record(), self.model.inputs, self._step_s, self._first_day)
        seen = with_effects(log, self.model.inputs, self.model.network)
        return Forecasts.over(self.model.linear(self._step_s), seen).last_state()

    def model_fit(self) -> State | None:
        """Every check so far, and the curves of the last."""
        if not self.fits:
            return None
        return {
            "step_s": self._step_s,
            "zones": list(self._zones),
            "horizon_h": HORIZON_H,
            "limit_k": self._settings.max_error_k,
            "fits": self.fits,
            **self._plots,
        }

    def save(self) -> State:
        return {
            "model": self.model and self.model.to_record(),
            "trusted": self.trusted,
            "fits": list(self.fits),
            "plots": dict(self._plots),
            "first_day": self._first_day,
            "changed_day": self._changed_day,
            "rows": np.array(self._rows),
        }

    def load(self, state: State, *, resume: bool = True) -> None:
        model = state["model"] and IdentifiedModel.from_record(state["model"], "Its model")
        if resume:
            self.model, self.trusted, self.fits = model, state["trusted"], list(state["fits"])
            self._plots, self._first_day = dict(state["plots"]), state["first_day"]
            self._rows, self._changed_day = list(state["rows"]), state.get("changed_day", 0)
        elif model and state["trusted"]:
            self.adopt(model, "Its model")

    def _record(self, rows: Array) -> Record:
        temperature, *of_steps = self._columns
        return Record(rows[:, temperature], *(rows[1:, columns] for columns in of_steps))
