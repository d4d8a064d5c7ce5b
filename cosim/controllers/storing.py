"""A controller of rooms, with the site's stores run against the same bill."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np

from cosim.arrays import Array
from cosim.controllers.base import Controller, Wrapper
from cosim.controllers.store_outline import Hour, with_stores
from cosim.estimation.stored_days import StoredDays
from cosim.models.bands import Bands
from cosim.models.inverter import Cell
from cosim.outline import Outline
from cosim.planning.charge_value import OVER_LIMIT, Days, Tariff, best_bands
from cosim.planning.grid_target import best_targets, held_to
from cosim.planning.time_of_use import Rule, Spells, best_rule
from cosim.signals import Outlook, PlantInfo, Reading, Site
from cosim.units import DAY_S

Manner = Literal["own", "rule", "mean", "days"]
"""The stores are left to themselves, follow a time-of-use rule, or are planned on the mean of the
stored days or on all of them."""

RESERVE = 1.3
"""A tank keeps this many times the most that a stored day drew beyond its heater's power, since
a draw may come at any time, and be larger than any yet."""
RESERVE_DAYS = 7
"""With fewer stored days, it stays full."""


class Storing(Wrapper):
    """Every hour it sets the stores' bands for that hour, from the days that it has stored."""

    remembered = ("_days",)

    def __init__(
        self, inner: Controller, info: PlantInfo, step_s: int, manner: Manner, stored_days: int
    ) -> None:
        super().__init__(inner)
        self._info, self._manner, self._bands = info, manner, Bands(info)
        self._per_hour, self._per_day = 3600 // step_s, DAY_S // step_s
        self._cells = [Cell.of(s, info.import_limit_w, info.export_limit_w) for s in info.stores]
        kept = stored_days * (manner != "own")
        self._days = StoredDays(1 + 2 * len(self._cells), kept, self._per_day)
        self._plans = manner in ("mean", "days") and kept > 0
        self._outlooks: tuple[Outlook, Outlook] | None = None
        self._hour = np.full((self._per_hour, len(self._bands.own)), np.nan)
        self._left_alone = np.full(self._bands.rooms, np.nan)
        self._rules = [Rule()] * len(self._cells)
        self._reserves, self._targets = np.ones(len(self._cells)), np.empty(0)
        self._planned: Hour | None = None

    def step(
        self, k: int, reading: Reading, disturbance: Array | None, outlook: Outlook
    ) -> Array | None:
        self._learn(k, reading, outlook)
        self._now = k, reading.stores
        rooms = self.inner.step(
            k, self._seen(reading), disturbance, self._told(k, reading, outlook)
        )
        if self._days.count and k >= 0 and k % self._per_hour == 0:
            self._plan(k, reading, outlook)
        levels = self._hour[k % self._per_hour]
        return np.concatenate([self._left_alone if rooms is None else rooms, levels])

    def outline(self) -> Outline | None:
        (k, flows), rooms = self._now, self.inner.outline()
        if not flows or not (rooms if self._info.zones else self._manner in ("mean", "days")):
            return None
        stores = self._info, self._planned, k, flows.charge.copy()
        return Outline(lambda: with_stores(rooms.intent if rooms else None, *stores))

    def watch(self, k: int, reading: Reading, disturbance: Array | None, outlook: Outlook) -> None:
        self._learn(k, reading, outlook)
        self.inner.watch(k, self._seen(reading), disturbance, self._told(k, reading, outlook))

    def _seen(self, reading: Reading) -> Reading:
        if not self._info.zones:
            return reading
        return replace(reading, applied=reading.applied[: self._bands.rooms])

    def _told(self, k: int, reading: Reading, outlook: Outlook) -> Outlook:
        """The rooms' planner plans the battery along with them, and takes a tank's usual power as
        other load."""
        site, stores = outlook.site, reading.stores
        if not (self._info.zones and self._plans and site and stores):
            return outlook
        if self._outlooks is None or outlook is not self._outlooks[0]:
            for i, device in enumerate(self._info.stores):
                if device.discharge_w:
                    site = replace(site, battery=(device, float(stores.charge[i])))
                elif self._days.count and k >= 0:
                    powers, weights = self._days.ahead(k, outlook, [1 + i])
                    usual = np.resize(powers[: self._per_day] @ weights, len(site.other_load))
                    low, high = site.other_load + usual, site.other_load_high + usual
                    site = replace(site, other_load=low, other_load_high=high)
            self._outlooks = outlook, replace(outlook, site=site)
        return self._outlooks[1]

    def _learn(self, k: int, reading: Reading, outlook: Outlook) -> None:
        """The series are the site's load, each store's power, and then each one's draw."""
        if self._manner != "own" and k >= 0 and (stores := reading.stores):
            powers = [stores.load, *stores.power.tolist(), *stores.drawn.tolist()]
            self._days.add(k, powers if k else None, outlook)

    def _plan(self, k: int, reading: Reading, outlook: Outlook) -> None:
        site, count = outlook.site, len(self._cells)
        assert site and reading.stores
        rows = slice(k - outlook.start, k - outlook.start + self._days.steps)
        tariff, demand = self._tariff(outlook, rows), site.demand_price[rows] / 1e3
        days = [self._coming(k, outlook, i) for i in range(count)]
        if k % self._per_day == 0:
            self._begin_day(site, tariff, demand, days, reading.stores.charge)
        if len(site.peaks):
            tariff = held_to(tariff, demand, np.maximum(self._targets, site.peaks))
        self._planned = Hour(k, tariff, days, [self._bands_of(i, days[i]) for i in range(count)])
        tables = [bands(self._per_hour, tariff) for bands in self._planned.bands]
        self._hour[:] = self._bands.levels(np.stack(tables, 1), tariff.target[: self._per_hour])

    def _begin_day(
        self, site: Site, tariff: Tariff, demand: Array, days: list[Days], charge: Array
    ) -> None:
        """The reserves, the rules, and the grid targets that the last store can hold."""
        self._reserves[:] = [self._reserve(i) for i in range(len(days))]

        def tuned(store: int, held: Tariff) -> Array:
            if self._manner == "rule":
                facing = held, days[store], charge[store], self._reserves[store]
                self._rules[store] = best_rule(self._cells[store], *facing)
            return self._bands_of(store, days[store])(self._per_day, held)

        last, left = len(days) - 1, max(site.month_left / self._per_day, 1.0)
        month = demand, site.peaks, left, partial(tuned, last)
        self._targets = best_targets(self._cells[last], tariff, days[last], charge[last], *month)
        for store in range(len(days) * (self._manner == "rule")):
            tuned(store, held_to(tariff, demand, self._targets))

    def _tariff(self, outlook: Outlook, rows: slice) -> Tariff:
        assert outlook.site
        buy, sell = outlook.electricity_price[rows] / 1e3, outlook.site.export_price[rows] / 1e3
        limit = np.full(len(buy), self._cells[0].import_limit)
        excess = np.full(len(buy), OVER_LIMIT * np.abs(buy).max())
        return Tariff(buy, sell, limit, excess, 1 / self._per_hour)

    def _coming(self, k: int, outlook: Outlook, store: int) -> Days:
        """As that store meets them: the load includes the stores before it."""
        ahead = partial(self._days.ahead, k, outlook, alike=self._manner != "rule")
        load, weights = ahead(list(range(store + 1)))
        drawn = not self._cells[store].discharge
        draw = ahead([1 + len(self._cells) + store])[0] if drawn else np.zeros_like(load)
        days = Days(load, draw, weights)
        return days.mean() if self._manner == "mean" else days

    def _bands_of(self, store: int, days: Days) -> Callable[[int, Tariff], Array]:
        """What gives its bands for so many steps under a tariff."""
        cell, rule, reserve = self._cells[store], self._rules[store], self._reserves[store]
        if self._manner == "rule":
            return lambda steps, tariff: Spells(tariff).bands(rule, steps, reserve)
        return lambda steps, tariff: best_bands(cell, tariff, days, steps, reserve)

    def _reserve(self, store: int) -> float:
        cell = self._cells[store]
        if cell.discharge or self._days.count < RESERVE_DAYS:
            return float(not cell.discharge)
        draws = self._days.past(1 + len(self._cells) + store)
        lost = np.append(0.0, draws - cell.charge * cell.efficiency_in).cumsum() / self._per_hour
        deepest = (lost - np.minimum.accumulate(lost)).max()
        return min(RESERVE * deepest / cell.capacity, 1.0)
