"""The site's electricity meter: it keeps the month's peaks, and makes out each day's bill."""

from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from cosim.arrays import Array
from cosim.conditions.bill import Bill
from cosim.conditions.conditions import Conditions
from cosim.conditions.stores import StoreLog
from cosim.files.times import DAY_S
from cosim.signals import CHANNELS, Outlook, Reading, Site
from cosim.units import J_PER_KWH

PEAK = "demand_peak_kw_per_m2_"
"""Begins the name of a figure that is a charge's peak of the month so far."""

_GHI = CHANNELS.index("ghi")


class Expectation(Protocol):
    """Tells the other load to come from what has passed. All arrays have a row per step."""

    def end_day(self, load: Array, ghi: Array) -> None: ...

    def ahead(self, load: Array, ghi: Array, forecast_ghi: Array) -> tuple[Array, Array]:
        """For the forecast's rows, which follow today's steps: the likely and a high load."""


class Billed(NamedTuple):
    """One day, per m² of floor."""

    energy: float
    """The cost of the electricity that the site bought, less what it earned."""
    demand: float
    """What the day added to the month's demand charges, which accrue day by day."""
    figures: dict[str, float]
    columns: dict[str, Array]


class _Load(NamedTuple):
    """The energy in J/m² since midnight, which runs straight from one instant to the next."""

    time_s: Array
    energy: Array

    def means(self, span_s: float, until_s: float = DAY_S) -> Array:
        """In each whole window by the clock."""
        edges = span_s * np.arange(until_s // span_s + 1)
        return np.diff(np.interp(edges, self.time_s, self.energy)) / span_s

    def plus(self, other: "_Load") -> "_Load":
        time_s = np.union1d(self.time_s, other.time_s)
        return _Load(time_s, np.interp(time_s, *self) + np.interp(time_s, *other))


class _Account:
    """The peaks of one load, and what they have cost."""

    def __init__(self, bill: Bill) -> None:
        self._bill, self._accrued = bill, 0.0
        self.peaks, self._prices = np.zeros((2, len(bill.charges)))

    def peaks_with(self, load: _Load, day: int, until_s: float = DAY_S) -> Array:
        peaks = self.peaks.copy()
        for i, charge in enumerate(self._bill.charges):
            means = load.means(charge.window_s, until_s)
            peaks[i] = means[charge.price[day, : len(means)] > 0].max(initial=peaks[i])
        return peaks

    def end_day(self, load: _Load, day: int) -> tuple[float, Array]:
        """The day's demand cost, and the peaks with it. A month's last day clears them."""
        month, peaks = self._bill.month_of(day), self.peaks_with(load, day)
        prices = np.maximum(self._prices, [c.price[day].max() for c in self._bill.charges])
        accrued = float(prices @ peaks) / 1e3 * (day + 1 - month.first) / month.length
        cost, goes_on = accrued - self._accrued, day + 1 < month.end
        self.peaks, self._prices = goes_on * peaks, goes_on * prices
        self._accrued = goes_on * accrued
        return cost, peaks


class SiteMeter:
    """Takes every reading of a run in order. A replay restores it, so it saves nothing."""

    def __init__(
        self,
        conditions: Conditions,
        bill: Bill,
        expectation: Expectation,
        stores: StoreLog | None = None,
    ) -> None:
        self._stores = stores
        self._conditions, self._bill, self._expectation = conditions, bill, expectation
        self._step_s, self._per_day = conditions.step_s, DAY_S // conditions.step_s
        self._demand_price = bill.demand_prices(self._per_day)
        self._export_price = bill.export_price.reshape(len(self._demand_price), -1).mean(axis=1)
        self._site, self._rest = _Account(bill), _Account(bill)
        self._day = -1
        self._begin_day()

    def _begin_day(self) -> None:
        self._day, self._steps = self._day + 1, 0
        self._time_s, self._controlled, self._own = [0.0], [0.0], [0.0]
        given = np.zeros(1) if self._bill.other_load is None else self._bill.other_load[self._day]
        energy = np.append(0.0, given.cumsum()) * DAY_S / len(given)
        self._given = _Load(np.linspace(0, DAY_S, len(energy)), energy)

    def add(self, reading: Reading) -> None:
        """Take the next step."""
        start, fine = self._steps * self._step_s, reading.samples
        self._steps += 1
        self._time_s += (start + fine.elapsed_s[:-1]).tolist() if fine else []
        self._time_s.append(start + self._step_s)
        self._controlled += fine.electricity.tolist() if fine else [reading.electricity]
        if self._bill.from_plant and reading.other_load is not None:
            self._own += reading.other_load.tolist()
        if self._stores and reading.stores:
            self._stores.add(reading.stores)

    def _so_far(self, powers: list[float]) -> _Load:
        time_s = np.array(self._time_s)
        return _Load(time_s, np.cumsum(np.diff(time_s, prepend=0.0) * powers))

    def _other(self) -> _Load:
        """Today's, which holds up to the last step."""
        return self._given.plus(self._so_far(self._own)) if len(self._own) > 1 else self._given

    def _whole(self, rest: _Load) -> _Load:
        site = rest.plus(self._so_far(self._controlled))
        return site.plus(_Load(*self._stores.added())) if self._stores else site

    def told(self, outlook: Outlook) -> Outlook:
        """``outlook``, which starts after the last step, with what is known of the site by now."""
        k, now_s, rest = outlook.start, self._steps * self._step_s, self._other()
        rows, month = slice(k, k + len(outlook.lower)), self._bill.month_of(self._day)
        expected = high = np.zeros(len(outlook.lower))
        if self._bill.other_load is not None:
            ghi = self._conditions.disturbance[k - self._steps : k, _GHI]
            past = rest.means(self._step_s, now_s)
            expected, high = self._expectation.ahead(past, ghi, outlook.disturbance[:, _GHI])
        peaks = self._site.peaks
        if len(peaks):
            peaks = self._site.peaks_with(self._whole(rest), self._day, now_s)
        known = Site(
            expected,
            high,
            self._export_price[rows],
            self._demand_price[rows],
            peaks,
            month.end * self._per_day - k,
            (month.end - month.first) * self._per_day,
            *(self._stores.limits if self._stores else (None, None)),
        )
        return replace(outlook, site=known)

    def end_day(self) -> Billed:
        """Call after the day's last step."""
        day, bill, rest = self._day, self._bill, self._other()
        site = self._whole(rest)
        steps = slice(day * self._per_day, (day + 1) * self._per_day)
        prices = self._conditions.within("electricity_price", steps), bill.export_price[day]
        (energy, exported), (demand, peaks) = _energy(site, *prices), self._site.end_day(site, day)
        figures = {f"{PEAK}{i}": peak / 1e3 for i, peak in enumerate(peaks.tolist(), 1)}
        columns = {}
        if bill.other_load is not None:
            load = rest.means(self._step_s)
            self._expectation.end_day(load, self._conditions.disturbance[steps, _GHI])
            columns = {"other_load": load, "export_price": self._export_price[steps]}
            alone = _energy(rest, *prices)[0] + self._rest.end_day(rest, day)[0]
            figures["cost_other_load_per_m2"] = alone
            figures["other_load_kwh_per_m2"] = float(rest.energy[-1]) / J_PER_KWH
            figures["exported_kwh_per_m2"] = exported
            figures["imported_kwh_per_m2"] = float(site.energy[-1]) / J_PER_KWH + exported
        if self._stores:
            columns["grid"], made = site.means(self._step_s), 0.0
            if bill.pv is not None:
                columns["pv"] = bill.pv[day].reshape(self._per_day, -1).mean(axis=1)
                energy_j = np.append(0.0, bill.pv[day].cumsum()) * DAY_S / bill.pv.shape[1]
                rest, made = rest.plus(_Load(self._given.time_s, energy_j)), energy_j[-1]
            made += np.maximum(-np.diff(rest.energy), 0).sum()
            own_figures, own_columns = self._stores.end_day(*site, made)
            earned = -_energy(site, 0 * prices[0], prices[1])[0]
            figures["export_earnings"] = self._stores.floor_area_m2 * earned
            figures, columns = figures | own_figures, columns | own_columns
        self._begin_day()
        return Billed(energy, demand, figures, columns)


def _energy(load: _Load, price: Array, export_price: Array) -> tuple[float, float]:
    """A day's cost, and the kWh fed in. The two ways are netted only within a sample."""
    parts = int(np.lcm(len(price), len(export_price)))
    time_s = np.union1d(load.time_s, np.linspace(0, DAY_S, parts + 1))
    kwh = np.diff(np.interp(time_s, *load)) / J_PER_KWH
    middle = (time_s[:-1] + time_s[1:]) / (2 * DAY_S)
    buy, sell = (rate[(middle * len(rate)).astype(int)] for rate in (price, export_price))
    return float(kwh @ np.where(kwh > 0, buy, sell)), float(np.maximum(-kwh, 0).sum())
