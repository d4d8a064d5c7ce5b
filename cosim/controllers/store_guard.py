"""The stores' controller, shielded from the gaps in what another master gives it."""

from dataclasses import replace

import numpy as np

from cosim.arrays import Array
from cosim.controllers.base import Controller, Wrapper
from cosim.signals import Outlook, PlantInfo, Reading
from cosim.supervision.alarms import Alarms
from cosim.supervision.forecasts import Forecasts

SLACK = 0.05
"""A charge may read so far outside 0 to 1, as inverters round and age."""
LARGEST_LOAD = 1e3
"""A load above so many times the stores' power is a wild value."""


class StoreGuard(Wrapper):
    """A charge that is not known stays as it was. A power that is not known is left a NaN, and the
    stored day then keeps that of the day before."""

    ongoing = ("_store_alarms", "_store_forecasts", "_charge")

    def __init__(self, inner: Controller, info: PlantInfo, step_s: int) -> None:
        super().__init__(inner)
        self._store_alarms = Alarms(step_s)
        self._store_forecasts = Forecasts(step_s, self._store_alarms)
        self._names = [device.name for device in info.stores]
        self._most = np.array([max(s.charge_w, s.discharge_w) for s in info.stores])
        self._charge = np.full(len(info.stores), 0.5)
        self._outlooks: tuple[Outlook, Outlook] | None = None

    def step(
        self, k: int, reading: Reading, disturbance: Array | None, outlook: Outlook
    ) -> Array | None:
        assert reading.stores
        if self._outlooks is None or outlook is not self._outlooks[0]:
            self._outlooks = outlook, self._store_forecasts.mended(outlook)
        charge, power, drawn, load = reading.stores[:4]
        alarms, known = self._store_alarms, np.abs(charge - 0.5) <= 0.5 + SLACK
        self._charge[known] = charge[known].clip(0, 1)
        power = np.where(np.abs(power) <= 2 * self._most, power, np.nan)
        drawn = np.where((drawn >= 0) & (drawn <= LARGEST_LOAD * self._most), drawn, np.nan)
        load = load if abs(load) <= LARGEST_LOAD * self._most.sum() else np.nan
        lacking = [f"the charge of {self._names[i]}" for i in np.flatnonzero(~known)]
        if disturbance is not None:
            unread = np.flatnonzero(np.isnan(power + drawn))
            lacking += [f"the power or draw of {self._names[i]}" for i in unread]
            lacking += ["the site's load"] * bool(np.isnan(load))
        alarms.now = []
        present = "There is no plausible reading of {}. Earlier ones stand in."
        if lacking:
            alarms.sound(k, "There was no plausible reading of {}", lacking, present)
        stores = reading.stores._replace(charge=self._charge, power=power, drawn=drawn, load=load)
        return self.inner.step(k, replace(reading, stores=stores), disturbance, self._outlooks[1])

    def notes(self) -> list[str]:
        return [*self._store_alarms.notes(), *self.inner.notes()]

    def status(self) -> list[str]:
        return [*self._store_alarms.now, *self._store_forecasts.status, *self.inner.status()]
