"""Any plant, with stores and limits between it and the site's meter."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cosim.arrays import Array
from cosim.jit import lean
from cosim.models.bands import Bands
from cosim.models.inverter import Cell, Use, exchange
from cosim.plants.base import Boundary, Plant
from cosim.signals import Flows, PlantInfo, Reading, Stored


class StoredPlant(Plant):
    """``info`` is that of ``inner``, with the stores, their actuators and the limits.

    ``other_load`` has a row per step, whose columns divide it evenly. Each store follows the load
    of the site and of the stores before it. What is then left above the export limit is curtailed,
    and a load above the import limit is served, and counted.
    """

    def __init__(
        self,
        inner: Plant,
        info: PlantInfo,
        uses: Sequence[Use],
        other_load: Array,
        step_s: int,
        *,
        from_plant: bool = False,
    ) -> None:
        self.inner, self.info, self.warnings = inner, info, inner.warnings
        self.meters_site = inner.meters_site
        self._step_s, self._from_plant, self._bands = step_s, from_plant, Bands(info)
        steady = (other_load == other_load[:, :1]).all()
        self._other = other_load[:, :1].copy() if steady else other_load.copy()
        parts = self._other.shape[1]
        self._ends = np.arange(1, parts + 1) * step_s / parts
        self._cells = [Cell.of(s, info.import_limit_w, info.export_limit_w) for s in info.stores]
        self._start = np.array([use.start for use in uses], float)
        self._draws = np.array([use.draws for use in uses]).reshape(-1, len(other_load)).T.copy()
        self._inside = [info.stores.index(device) for device in inner.info.stores]
        """The places of those that are part of the plant's model."""
        self._cold = [use.cold for use in uses]
        self._most_fed = math.inf if info.export_limit_w is None else info.export_limit_w

    def start(self, boundary: Boundary) -> Reading:
        self._k, self._scored_from, self._charge = 0, boundary.lead_steps, self._start.copy()
        reading, none = self.inner.start(boundary), np.zeros(len(self._start))
        if reading.stores:
            self._charge[self._inside] = reading.stores.charge
        self._last = Stored(self._charge.clip(0, 1), none, none, 0.0)
        applied = np.append(reading.applied, self._bands.own)
        return replace(reading, applied=applied, stores=self._last)

    def step(self, command: Array | None) -> Reading:
        rooms, levels = self._bands.split(command)
        band, target = self._bands.table(levels)
        if self._inside:
            left = np.full(self._bands.rooms, np.nan) if rooms is None else rooms
            rooms = np.append(left, self._powers(command, band, target))
        reading = self.inner.step(rooms)
        ends, load = self._load(reading)
        draws, power = self._draws[self._k].copy(), np.empty((len(band) + 1, len(ends)))
        mean, short = np.empty((2, len(band)))
        before = _mean(ends, load)
        for i, cell in enumerate(self._cells):
            if i in self._inside:
                self._charge[i], mean[i], draws[i], short[i] = self._measured(i, reading)
                power[i] = mean[i]
                load += mean[i]
            else:
                self._charge[i], mean[i], short[i] = _follow(
                    cell, band[i], target, self._charge[i], draws[i], ends, load, power[i]
                )
        np.maximum(-self._most_fed - load, 0.0, out=power[-1])
        flows = Flows(ends, power, self._charge.copy(), short)
        self._k += 1
        if self._k == self._scored_from:
            self._charge = np.where(np.isnan(self._start), self._charge, self._start)
        reading.applied = np.concatenate([reading.applied, levels])
        charge = self._charge.clip(0, 1) if self._inside else self._charge.copy()
        reading.stores = self._last = Stored(charge, mean, draws, before, flows)
        return reading

    def _powers(self, command: Array | None, band: Array, target: float) -> list[float]:
        """For the model's own stores, by the load of the step before. Where the band is to follow
        the meter and the model's controls do that, they take the step, since they are not late."""
        last, hours, powers = self._last, self._step_s / 3600, []
        for i in self._inside:
            cell, load = self._cells[i], last.load + last.power[:i].sum()
            state = last.charge[i] * cell.capacity, load, last.drawn[i], hours, hours
            power = exchange(cell, tuple(band[i].tolist()), target, *state)[0]
            device = self.info.stores[i]
            left = device.own_controls and self._bands.leaves(command, i)
            left = left or (device.own_tracking and power == -load)
            powers.append(np.nan if left else power)
        return powers

    def _measured(self, i: int, reading: Reading) -> tuple[float, float, float, float]:
        """Such a store's charge and power, and for a tank all that it lost and what went short."""
        assert reading.stores
        cell, own, before = self._cells[i], self._inside.index(i), self._charge[i]
        charge, power = reading.stores.charge[own], reading.stores.power[own]
        gained = (charge - before) * cell.capacity * 3600 / self._step_s
        if np.isnan(power):
            power = gained / cell.efficiency_in if gained > 0 else gained * cell.efficiency_out
        if cell.discharge:
            return charge, power, 0.0, 0.0
        short = max(min(before, self._cold[i]) - charge, 0.0) * cell.capacity
        return charge, power, max(power * cell.efficiency_in - gained, 0.0), short

    def _load(self, reading: Reading) -> tuple[Array, Array]:
        """The ends of the step's parts, and the site's load in each without the stores."""
        other, fine = self._other[self._k], reading.samples
        if fine is None:
            return self._ends, other + reading.electricity
        own = fine.electricity
        if self._from_plant and reading.other_load is not None:
            own = own + reading.other_load
        inner = fine.elapsed_s[:-1]
        ends = np.union1d(inner[inner < self._step_s], self._ends)
        return ends, other[np.searchsorted(self._ends, ends)] + own[np.searchsorted(inner, ends)]

    def close(self) -> None:
        self.inner.close()

    def notes(self) -> list[str]:
        return self.inner.notes()

    def own_kpis(self) -> dict[str, float]:
        return self.inner.own_kpis()


@lean
def _mean(ends: Array, values: Array) -> float:
    total = values[0] * ends[0]
    for i in range(1, len(ends)):
        total += values[i] * (ends[i] - ends[i - 1])
    return total / ends[-1]


@lean
def _follow(
    cell: Cell,
    band: Array,
    target: float,
    share: float,
    draw: float,
    ends: Array,
    load: Array,
    power: Array,
) -> tuple[float, float, float]:
    """Write ``power``, and add it to ``load``. Return the charge, mean power and Wh short."""
    x, start, short = share * cell.capacity, 0.0, 0.0
    levels = band[0], band[1], band[2], band[3]
    for i in range(len(ends)):
        hours, left = (ends[i] - start) / 3600, (ends[-1] - start) / 3600
        power[i], x = exchange(cell, levels, target, x, load[i], draw, hours, left)
        load[i] += power[i]
        short, x, start = short + max(-x, 0.0), max(x, 0.0), ends[i]
    return x / cell.capacity, _mean(ends, power), short
