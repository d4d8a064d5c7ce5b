"""The lower bound for a linear plant: the whole run solved at once, with the true weather."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from cosim.arrays import Array
from cosim.conditions.conditions import Conditions
from cosim.controllers.base import Controller
from cosim.controllers.whole_bill import whole_bill
from cosim.errors import InputError, RunError
from cosim.models.bands import Bands, without_stores
from cosim.models.components import join, rooms, store
from cosim.models.inverter import Cell, Use, exchange, own_band
from cosim.models.linear import LinearModel
from cosim.planning.preview import limits_at_ends
from cosim.planning.problem import Dynamics, Window, convex_prices, simulate
from cosim.planning.qp import make_qp
from cosim.signals import CHANNELS, Outlook, PlantInfo, Reading, Store
from cosim.units import DAY_S

MAX_SIZE = 1e7
"""The most steps times states squared. It takes a few GB and minutes."""
BOW_K = 0.001
"""Kept from each limit, since between the ends of a step the room bows out by about this."""
FLOOR = 1e-3
"""The share of a tank that is kept, since the plant's losses within a step differ by less."""


class Oracle(Controller):
    """Sees the future and the plant's hidden first state, ``start``. No real controller can.

    A site has no ``model``. ``uses`` are those of the stores, which are planned from step
    ``scored`` on.
    """

    def __init__(
        self,
        info: PlantInfo,
        model: LinearModel | None,
        conditions: Conditions,
        steps: int,
        changes: Sequence[tuple[int, LinearModel]],
        start: Array,
        uses: Sequence[Use] = (),
        scored: int = 0,
    ) -> None:
        if steps * len(start) ** 2 > MAX_SIZE:
            days = int(MAX_SIZE / len(start) ** 2 * conditions.step_s / DAY_S)
            raise InputError(
                f"'oracle' solves the whole run at once, which for this plant is limited to "
                f"{days} days with the warm-up. Use fewer days or zones."
            )
        if not info.zones:
            info, conditions, uses = _in_sizes_of_one(info, conditions, uses)
        stores = [store(device, conditions.step_s) for device in info.stores]
        zones = without_stores(info)
        self._models = [
            (step, join([rooms(known, zones), *stores] if known else stores))
            for step, known in [(0, model), *changes]
        ]
        self._info, self._conditions, self._steps = info, conditions, steps
        self._uses, self._scored = uses, scored
        self._full = np.array([device.capacity_wh for device in info.stores])
        self._start = np.append(start, self._full * [use.start for use in uses])
        self._commands: Array | None = None

    def step(self, k: int, reading: Reading, disturbance: Array | None, outlook: Outlook) -> Array:
        if self._commands is None:
            self._commands = self._solve()
        return self._commands[k]

    def _solve(self) -> Array:
        info, conditions, steps = self._info, self._conditions, self._steps
        dynamics, window = _whole_run(self._models, conditions, steps, self._disturbances())
        if info.stores:
            dynamics = self._from_scoring_on(dynamics, window)
        meter = None
        if conditions.bill:
            meter = whole_bill(self._models[0][1], info, conditions, conditions.bill, steps)
        solution = make_qp("piqp", dynamics, window, steps).solve(
            window, 0, self._start, meter=meter
        )
        if not solution.solved:
            raise RunError(f"The oracle's solve ended as '{solution.status}'. Try fewer days.")
        if not (count := len(info.stores)):
            return solution.v
        # With all four levels at the planned charge, a store goes straight there.
        charge = simulate(dynamics, window, self._start, solution.v).z[1:, -count:] / self._full
        levels = Bands(info).levels(charge[..., None].repeat(4, axis=2), np.full(steps, np.inf))
        levels[: self._scored] = np.nan
        return np.hstack([solution.v[:, :-count], levels])

    def _disturbances(self) -> dict[str, Array]:
        """By name. Of a tank's draws, only what it can serve when it is kept full."""
        steps, scored = self._steps, self._scored
        named = dict(zip(CHANNELS, self._conditions.disturbance[:steps].T, strict=True))
        for device, use in zip(self._info.stores, self._uses, strict=True):
            if not device.discharge_w:
                served = self._left_alone(device, use, np.zeros(steps), FLOOR)[1]
                named[f"{device.name}_draw"] = np.append(np.zeros(scored), served)
        return named

    def _left_alone(
        self, device: Store, use: Use, load: Array, floor: float
    ) -> tuple[float, Array]:
        """A store's last charge in its own band, and the draws that leave the share ``floor``."""
        cell = Cell.of(device, self._info.import_limit_w, self._info.export_limit_w)
        x, least = use.start * cell.capacity, floor * cell.capacity
        band, hours, served = own_band(device), self._conditions.step_s / 3600, []
        for k in range(self._scored, self._steps):
            x = exchange(cell, band, np.inf, x, load[k], use.draws[k], hours, hours)[1]
            served.append(use.draws[k] - max(least - x, 0.0) / hours)
            x = max(x, least)
        return x, np.array(served)

    def _from_scoring_on(self, dynamics: Dynamics, window: Window) -> Dynamics:
        """The stores stand still before that. A site's battery ends as full as it began, unless
        self-consumption leaves it emptier: what it holds at the end would else be a gift."""
        info, own, lead = self._info, slice(-len(self._uses), None), slice(self._scored)
        A, B = (np.broadcast_to(M, (self._steps, *M.shape[1:])).copy() for M in dynamics[:2])
        A[lead, own, own] = np.eye(len(self._uses))
        B[lead, own] = 0.0
        for cost in (window.price_up, window.price_down):
            cost[lead, own] = 0.0
        window.u_min[lead, own] = window.u_max[lead, own] = 0.0
        for i, (device, use) in enumerate(zip(info.stores, self._uses, strict=True), own.start):
            if not device.discharge_w:
                window.lower[:, i] = FLOOR / 2 * device.capacity_wh
            elif not info.zones and len(info.stores) == 1:
                bill, rows = self._conditions.bill, len(self._conditions.disturbance)
                assert bill and bill.other_load is not None
                load = bill.other_load.reshape(rows, -1).mean(axis=1)
                window.lower[-1, i] = min(self._start[i], self._left_alone(device, use, load, 0)[0])
        return dynamics._replace(A=A, B=B)


def _in_sizes_of_one(
    info: PlantInfo, conditions: Conditions, uses: Sequence[Use]
) -> tuple[PlantInfo, Conditions, list[Use]]:
    """A site, shrunk until its largest store holds 1. The bands are the same, and PIQP copes."""
    unit, bill = max(device.capacity_wh for device in info.stores), conditions.bill
    assert bill and bill.other_load is not None

    def shrunk(record: Any, *names: str) -> Any:
        sizes = {name: getattr(record, name) for name in names}
        return replace(record, **{k: size / unit for k, size in sizes.items() if size is not None})

    stores = tuple(shrunk(s, "capacity_wh", "charge_w", "discharge_w") for s in info.stores)
    return (
        replace(shrunk(info, "import_limit_w", "export_limit_w"), stores=stores),
        replace(conditions, bill=shrunk(bill, "other_load")),
        [Use(use.start, use.draws / unit) for use in uses],
    )


def _whole_run(
    models: list[tuple[int, LinearModel]],
    conditions: Conditions,
    steps: int,
    disturbances: dict[str, Array],
) -> tuple[Dynamics, Window]:
    which = np.searchsorted([step for step, _ in models], np.arange(steps), side="right") - 1
    systems, first = [model.system for _, model in models], models[0][1]
    A, B, C = (np.array([getattr(system, name)[0] for system in systems]) for name in "ABC")
    u_min = np.array([model.u_min for _, model in models])[which]
    u_max = np.array([model.u_max for _, model in models])[which]
    w = np.array([disturbances[name] for name in first.channels]).reshape(-1, steps).T
    rates = conditions.electricity_price[:steps], conditions.fuel_price[:steps]
    prices = first.ports.prices(conditions.step_s, disturbances["temp_air"], *rates)
    up, down = convex_prices(*prices, u_min, u_max)
    lower, upper = limits_at_ends(conditions.lower[: steps + 1], conditions.upper[: steps + 1])
    lower, upper = first.ports.bands(lower + BOW_K, upper - BOW_K)
    window = Window.of(
        systems[0],
        w,
        u_min=u_min,
        u_max=u_max,
        price_up=up,
        price_down=down,
        lower=lower,
        upper=upper,
        penalty=first.ports.penalty(conditions.discomfort_price, conditions.step_s),
    )
    window.c[:] = np.einsum("knd,kd->kn", C[which], w)
    dynamics = Dynamics.of(systems[0], 0.0)
    if len(models) > 1:  # The QP reads only A, B and H.
        dynamics = dynamics._replace(A=A[which], B=B[which])
    return dynamics, window
