"""The rule at work, and the days before it has its numbers."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from cosim.actuators import kind_of, signed_limits
from cosim.arrays import Array, State
from cosim.controllers.base import Controller
from cosim.controllers.identified import IdentifiedController
from cosim.controllers.pricing import TEMP_AIR
from cosim.controllers.schedule.rule import (
    LIMITING,
    MILD_C,
    RISE,
    Numbers,
    aims,
    burners,
    electric,
    limit_share,
    read_cues,
    tables,
)
from cosim.controllers.schedule.search import tune
from cosim.controllers.schedule.stage import Stage
from cosim.controllers.schedule.trial import Trial
from cosim.controllers.thermostat import Thermostat, Tuning
from cosim.errors import InputError
from cosim.models.linear import LinearModel
from cosim.signals import Outlook, PlantInfo, Reading, Site
from cosim.units import DAY_S

ROUGH_WEEKS = 13


class Schedule(Controller):
    """A fixed price-aware rule. At work it reads limits, prices and thermometers, and no forecast.

    Numbers that are not ``given`` are tuned once, over ``stage``, on ``source``: the plant's
    equations, or the first model that an identifying controller trusts. That one runs the building
    until then.
    """

    ongoing = ("_loops", "_outdoors", "_held", "_month_left", "_identifying")

    def __init__(
        self,
        info: PlantInfo,
        step_s: int,
        given: Mapping[str, float],
        stage: Stage | None = None,
        source: LinearModel | IdentifiedController | None = None,
    ) -> None:
        self._info, self._step_s, self._given, self.stage = info, step_s, dict(given), stage
        self._model = source if isinstance(source, LinearModel) else None
        self._identifying = source if isinstance(source, IdentifiedController) else None
        self._burns = burners(info)
        self._outdoors = np.full(DAY_S // step_s, np.nan)
        self._outlook: Outlook | None = None
        self.numbers: Numbers | None = None
        self._loops = Thermostat(info, step_s)
        self._held, self._month_left = np.zeros(1), 0
        self._electric = electric(self._burns, [actuator.zones for actuator in info.actuators])
        bill = stage and stage.conditions.bill
        self._idle = set() if bill and bill.charges else set(LIMITING)
        if given.keys() | self._idle == set(Numbers._fields):
            self._take(Numbers(**given))

    def step(
        self, k: int, reading: Reading, disturbance: Array | None, outlook: Outlook
    ) -> Array | None:
        self._measure(k, disturbance)
        if self.numbers is None:
            if self._identifying is not None:
                command = self._identifying.step(k, reading, disturbance, outlook)
                if not self._identifying.learner.trusted:
                    return command
            self.settled()
        if outlook is not self._outlook:
            self._outlook, prices = outlook, (outlook.electricity_price, outlook.fuel_price)
            self._tables = tables(outlook.lower, outlook.upper, *prices)
        row, temperature = np.array([k - outlook.start]), reading.temperature
        cues = read_cues(*self._tables, self._burns, row, self._step_s / 3600)[0]
        seen = self._outdoors[~np.isnan(self._outdoors)]
        if not seen.size:  # Whether to store heat or cold is not known yet.
            cues[..., RISE] = 0.0
        outdoors = seen.mean() if seen.size else MILD_C
        wanted = self._loops.trimmed(k, temperature, outlook, *aims(cues, outdoors, self._column))
        command = self._loops.track(temperature, *wanted)
        if outlook.site:
            self._limit(command, outlook.site, k - outlook.start, outdoors)
        return command

    def _limit(self, command: Array, site: Site, row: int, outdoors: float) -> None:
        """Hold every electric loop to the demand limit, while a charge counts."""
        if site.month_left - row > self._month_left:
            self._held[:] = 0.0
        self._month_left = site.month_left - row
        if not site.demand_price[row].any():
            return
        share = limit_share(outdoors, site.other_load[row], self._column, self._held)
        for j, actuator in enumerate(self._info.actuators):
            if not kind_of(actuator).own_loop:
                sign, least, most = signed_limits(actuator)
                heat, cool = np.where(self._electric[j], share, 1.0) * (most, least)
                command[j] = sign * np.clip(np.clip(sign * command[j], cool, heat), least, most)

    def watch(self, k: int, reading: Reading, disturbance: Array | None, outlook: Outlook) -> None:
        """Follow a step that the plant's own controls take."""
        self._measure(k, disturbance)
        if self.numbers is None and (identifying := self._identifying):
            identifying.watch(k, reading, disturbance, outlook)

    def _measure(self, k: int, disturbance: Array | None) -> None:
        if disturbance is not None:
            self._outdoors[k % len(self._outdoors)] = disturbance[TEMP_AIR]

    def settled(self) -> dict[str, float]:
        """All numbers, which are tuned now if they have not been."""
        if self.numbers is None:
            if self.stage is None or (self._identifying and not self._identifying.learner.trusted):
                missing = ", ".join(self._free())
                raise InputError(
                    "'schedule' is tuned on a model of the plant, and has none yet. Start from the "
                    "results folder of a run of it, name a [controller] model, or give "
                    f"{missing} in [controller.schedule]."
                )
            rough = self.trial(replace(self.stage, weeks=ROUGH_WEEKS))
            self._take(tune(rough, self.trial(self.stage), self._given, self.stage.seed)[0])
        assert self.numbers is not None
        return self.numbers._asdict()

    def trial(self, stage: Stage) -> Trial:
        """What the numbers are tuned on."""
        if self._identifying is not None:
            return stage.identified(self._identifying.learner)
        assert self._model is not None
        return stage.known(self._model)

    def _take(self, numbers: Numbers) -> None:
        self.numbers, self._column = numbers, np.array(numbers, dtype=float)[:, None]
        tuning = Tuning(
            band_k=numbers.band_k, integral_h=numbers.integral_h, on_off=bool(numbers.on_off)
        )
        self._loops = Thermostat(self._info, self._step_s, tuning)

    def tuned(self) -> dict[str, float | bool]:
        """The numbers that nobody typed, by their keys in ``[controller.schedule]``."""
        return {name: getattr(self.numbers, name) for name in self._free() if self.numbers}

    def _free(self) -> list[str]:
        return [name for name in Numbers._fields if name not in self._given.keys() | self._idle]

    def trace(self) -> dict[str, float]:
        waiting = self._identifying if self.numbers is None else None
        return {"fallback": waiting.trace()["fallback"] if waiting else 0.0}

    def day_summary(self) -> dict[str, float | str]:
        if self._identifying is None:
            return {}
        return {"phase": "control" if self.numbers else self._identifying.day_summary()["phase"]}

    def notes(self) -> list[str]:
        return self._identifying.notes() if self._identifying else []

    def model_fit(self) -> State | None:
        return self._identifying.model_fit() if self._identifying else None

    def save(self) -> State:
        return super().save() | {"numbers": self.numbers and self.numbers._asdict()}

    def load(self, state: State, *, resume: bool = True) -> None:
        """The numbers come first, since the loops are made from them."""
        if state["numbers"]:
            self._take(Numbers(**(state["numbers"] | self._given)))
        super().load(state, resume=resume)
