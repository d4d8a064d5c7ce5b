"""The site's meter's account of its stores, its PV and its limits."""

import numpy as np

from cosim.arrays import Array
from cosim.signals import PlantInfo, Stored
from cosim.units import DAY_S

SHORT_KH_PER_KWH = 1.8
"""Hot water that goes short counts by its missing kelvins over the time that it runs. At a
shower's 8 litres a minute, a kWh is this many K·h."""


class StoreLog:
    """Takes the stores' part of each reading of a day."""

    def __init__(self, info: PlantInfo, step_s: int) -> None:
        self._info, self._step_s, self.floor_area_m2 = info, step_s, info.floor_area_m2
        self.limits = info.import_limit_w, info.export_limit_w
        self._steps: list[Stored] = []

    def add(self, step: Stored) -> None:
        self._steps.append(step)

    def added(self) -> tuple[Array, Array]:
        """The instants of today so far, and the J/m² that stores and curtailment have added."""
        time_s, power = self._parts()
        return time_s, np.append(0.0, (power.sum(axis=0) * np.diff(time_s)).cumsum())

    def _parts(self) -> tuple[Array, Array]:
        flows = [step.flows for step in self._steps if step.flows]
        ends = np.concatenate([[0.0], *(part.elapsed_s for part in flows)])
        counts = [len(part.elapsed_s) for part in flows]
        ends[1:] += self._step_s * np.arange(len(flows)).repeat(counts)
        none = np.empty((len(self._info.stores) + 1, 0))
        return ends, np.concatenate([none, *(part.power for part in flows)], axis=1)

    def end_day(
        self, time_s: Array, site_j: Array, made_j: float
    ) -> tuple[dict[str, float], dict[str, Array]]:
        """The day's figures and columns.

        ``site_j`` is what the site has drawn by each of ``time_s``, and ``made_j`` is its PV's
        yield with any surplus of the other load.
        """
        info, steps, kwh = self._info, self._steps, self._info.floor_area_m2 / 1e3
        edges, power = self._parts()
        hours = np.diff(edges) / 3600
        figures = {
            "made_kwh": kwh * float(made_j) / 3600,
            "curtailed_kwh": kwh * float(power[-1] @ hours),
        }
        if info.import_limit_w is not None:
            over = np.diff(site_j) - info.import_limit_w * (1 + 1e-9) * np.diff(time_s)
            figures["over_limit_kwh"] = kwh * float(over.clip(0).sum()) / 3600
        energy = np.interp(np.arange(0, DAY_S + 1, 900), time_s, site_j)
        figures["peak_import_kw"] = kwh * max(float(np.diff(energy).max()) / 900, 0.0)
        columns, wear = {}, 0.0
        for i, device in enumerate(info.stores):
            name, flows = device.name, [step.flows for step in steps if step.flows]
            columns[f"charge_{name}"] = np.array([part.charge[i] for part in flows])
            columns[f"power_{name}"] = np.array([step.power[i] for step in steps])
            figures[f"{name}_in_kwh"] = kwh * float(np.maximum(power[i], 0) @ hours)
            if device.discharge_w:
                out = float(np.maximum(-power[i], 0) @ hours)
                figures[f"{name}_out_kwh"] = kwh * out
                figures[f"{name}_cycles"] = out / device.efficiency_out / device.capacity_wh
                wear += device.wear_per_kwh * out / 1e3
                continue
            columns[f"draw_{name}"] = draws = np.array([step.drawn[i] for step in steps])
            short = kwh * np.array([part.short[i] for part in flows])
            figures[f"{name}_out_kwh"] = kwh * float(draws.sum()) * self._step_s / 3600
            figures["cold_kwh"] = figures.get("cold_kwh", 0.0) + float(short.sum())
            begins = np.diff(short > 0, prepend=False) & (short > 0)
            figures["cold_draws"] = figures.get("cold_draws", 0.0) + float(begins.sum())
        self._steps = []
        return figures | {"cost_wear_per_m2": wear}, columns
