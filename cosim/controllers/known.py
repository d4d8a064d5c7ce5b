"""The predictive controllers on a building whose linear model is known."""

from collections.abc import Mapping, Sequence

import numpy as np

from cosim.arrays import Array, State
from cosim.controllers.base import Controller
from cosim.controllers.outlining import outline_of
from cosim.controllers.predictive import PredictiveController
from cosim.disturbance.bases import Basis
from cosim.models.components import rooms, store
from cosim.models.linear import LinearModel
from cosim.outline import Outline
from cosim.planning.preview import Preview
from cosim.planning.settings import HistoryRule, Settings
from cosim.planning.site_load import Load
from cosim.signals import CHANNELS, Outlook, PlantInfo, Reading
from cosim.units import J_PER_KWH

_TEMP_AIR = CHANNELS.index("temp_air")


def export_loss(price: Array, export_price: Array, span_s: float) -> Array:
    """What a W/m² that is fed in earns less than it would save, as far as that is convex."""
    return np.maximum(price - np.maximum(export_price, 0), 0) * span_s / J_PER_KWH


def site_load(outlook: Outlook, step_s: int, up: Array, down: Array) -> Load | None:
    """The outlook's site for a planner whose inputs draw ``up`` and ``down`` W/m² per unit."""
    if (site := outlook.site) is None:
        return None
    loss = export_loss(outlook.electricity_price, site.export_price, step_s)
    demand, month = site.demand_price / 1e3, (site.month_left, site.month_steps)
    load = Load(up, down, site.other_load, site.other_load_high, loss, demand, site.peaks, *month)
    limits = site.import_limit_w, site.export_limit_w
    if site.battery or limits != (None, None):
        load.price = outlook.electricity_price * step_s / J_PER_KWH
        load.import_limit, load.export_limit = (np.inf if w is None else w for w in limits)
        load.battery = site.battery and (store(site.battery[0], step_s), site.battery[1])
    return load


class KnownModelController(Controller):
    """Its commands are the model's inputs.

    ``changes`` gives the steps, all midnights, from which other models hold. The controller hears
    of each only when it comes.
    """

    def __init__(
        self,
        info: PlantInfo,
        model: LinearModel,
        settings: Settings,
        discomfort_price: float,
        step_s: int,
        changes: Sequence[tuple[int, LinearModel]] = (),
        history: HistoryRule = "shift",
        bases: Mapping[str, Basis] | None = None,
    ) -> None:
        self._ports, self._step_s, self._history = rooms(model, info).ports, step_s, history
        self._zones = info.zones
        self._changes, self._bases = dict(changes), bases
        self.core = PredictiveController(self._changes.pop(0, model), settings, bases, history)
        self._columns = np.array([CHANNELS.index(name) for name in model.channels])
        self._penalty = self._ports.penalty(discomfort_price, step_s)
        self._names = [source.name for source in self._ports.inputs]
        self._outlook: Outlook | None = None
        self._k = 0

    def step(self, k: int, reading: Reading, disturbance: Array | None, outlook: Outlook) -> Array:
        if outlook is not self._outlook:
            w, self._outlook = outlook.disturbance, outlook
            prices = outlook.electricity_price, outlook.fuel_price
            up, down = self._ports.prices(self._step_s, w[:, _TEMP_AIR], *prices)
            self._preview = Preview(
                outlook.start,
                w[:, self._columns],
                *self._ports.bands(outlook.lower, outlook.upper),
                up,
                down,
                self._penalty * outlook.discomfort_factor,
                load=self._load(outlook) if outlook.site else None,
            )
        if k in self._changes:
            self.core.set_model(self._changes[k], self._history)
        self._k = k
        measured = None if disturbance is None else disturbance[self._columns]
        return self.core.step(k, reading.temperature, reading.applied, measured, self._preview)

    def _load(self, outlook: Outlook) -> Load | None:
        draws = self._ports.draws(outlook.disturbance[:, _TEMP_AIR])
        return site_load(outlook, self._step_s, *draws)

    def outline(self) -> Outline | None:
        if self._outlook is None:
            return None
        burns = [source.carrier == "fuel" for source in self._ports.inputs]
        miss_rate = self.core.settings.miss_rate
        return outline_of(self.core, self._k, self._outlook, self._zones, burns, miss_rate)

    def trace(self) -> dict[str, float]:
        return self.core.trace()

    def day_summary(self) -> dict[str, float | str]:
        summary = self.core.day_summary() | self.core.changes.day_summary(self._names)
        if self._k + 1 - self.core.model.system.period in self._changes:
            summary |= {"model_changed": 1, "model_change": "it was given the new model"}
        return summary

    def status(self) -> list[str]:
        return self.core.changes.status(self._names)

    def save(self) -> State:
        return {"k": self._k, "core": self.core.save()}

    def load(self, state: State, *, resume: bool = True) -> None:
        if resume and (past := [k for k in self._changes if k <= state["k"]]):
            model = self._changes[max(past)]
            self.core = PredictiveController(model, self.core.settings, self._bases, self._history)
        self.core.load(state["core"], resume=resume)
