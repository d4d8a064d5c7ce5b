"""What learning earns: lmpc beside itself with no history, two plain MPCs and the oracle.

    python benchmarks/learning.py [--cases miami] [--controllers "lmpc|mpc"] [--days N]

Every case is a year on `office`. Finished runs are kept in results/learning/, so a second call
runs only what is new; after a change to a controller, pass --overwrite.
"""

import argparse
import json
import re
from pathlib import Path
from time import process_time

import numpy as np
from table import CLIMATES, markdown

from cosim import Scenario
from cosim.assembly import Setup, build
from cosim.models.components import rooms
from cosim.planning.mpc import Mpc
from cosim.planning.preview import limits_at_ends
from cosim.planning.problem import Window
from cosim.runs.execute import execute
from cosim.signals import CHANNELS, WEATHER_CHANNELS

KEPT = Path(__file__).parent.parent / "results" / "learning"
CASES = {
    f"{city}, {world}": {"weather": source, "world": world}
    for world in ("ideal", "realistic")
    for city, source in CLIMATES.items()
} | {
    "Greensboro, realistic, no forecast": {
        "world": "realistic",
        "settings": {"weather.forecast_hours": 0},
    },
    "Greensboro, ideal, demand charge": {
        "settings": {"tariff.demand": [{"price": 15, "window_minutes": 30}]}
    },
}
NO_HISTORY = {"controller.stored_days": 0}
CONTROLLERS = {
    "lmpc": ("lmpc", {}),
    "no history": ("lmpc", NO_HISTORY),
    "72 h": ("lmpc", NO_HISTORY),
    "mpc": ("mpc", {}),
    "oracle": ("oracle", {}),
}


class LongMpc(Mpc):
    """A plain MPC over 72 h, solved as often as lmpc plans, with the same repairs in between.

    Its last two days repeat yesterday's weather. It is told the schedules of all three.
    """

    def __init__(self, setup: Setup) -> None:
        self.core, self.info = setup.controller.core, setup.plant.info
        self.told, own = setup.forecaster.conditions, self.core.nominal
        super().__init__(own.dynamics, self.core.window, own.settings, far=own.far)
        self.solve_every, self.midnight = self.period // 6, -self.period
        self.columns = [CHANNELS.index(name) for name in self.core.model.channels]
        self.core.nominal = self
        object.__setattr__(self.core._feedback, "nominal", self)

    def begin_day(self, window: Window, x: np.ndarray) -> None:
        super().begin_day(window, x)
        T, told, raw = self.period, self.told, self.core._frame.raw
        self.midnight += T
        rows = self.rows_from(self.midnight + 2 * T, raw.steps - 2 * T + 1)
        raw.lower[2 * T :], raw.upper[2 * T :] = limits_at_ends(told.lower[rows], told.upper[rows])
        rows = rows[:-1]
        ports = rooms(self.core.model, self.info).ports
        raw.price_up[2 * T :], raw.price_down[2 * T :] = ports.prices(
            told.step_s, np.zeros(len(rows)),
            told.electricity_price[rows], told.fuel_price[rows],
        )  # fmt: skip
        self.core._feedback.refresh(
            0, self.core._foresight.w, self.core._estimator.drift, self.core._estimator.decay, True
        )
        self.core._tube.age -= 1  # The same step was tightened twice.

    def rows_from(self, first: int, count: int) -> np.ndarray:
        """Past the end of the schedules, those of a week before."""
        rows = first + np.arange(count)
        return np.where(rows < len(self.told.lower), rows, np.maximum(rows - 7 * self.period, 0))

    def plan(self, window: Window, i: int, x: np.ndarray) -> None:
        T, k, far = self.period, self.midnight + i, self.far._replace(c=self.far.c.copy())
        if k >= T:
            w, weather = self.told.disturbance[self.rows_from(k + T, 2 * T)], len(WEATHER_CHANNELS)
            w[:, :weather] = np.tile(self.told.disturbance[k - T : k, :weather], (2, 1))
            later = slice(i + T, i + 3 * T)
            change = w[:, self.columns] - self.core._foresight.w[later]
            far.c[later] += change @ self.core.model.system.C[0].T
        meter = self.load_rows and self.load_rows.meter(np.arange(i, i + 3 * T + 1))
        solution = self.qps.of(3 * T).solve(far, i, x, meter=meter)
        self.status = solution.status
        if solution.solved:
            self.incumbent.offer(window, i, solution.v[:T], 0.0, optimal=True)
            self.keep_peaks(window, i)


def measure(case: str, controller: str, days: int | None) -> dict:
    name, settings = CONTROLLERS[controller]
    options = CASES[case] | {"settings": CASES[case].get("settings", {}) | settings}
    setup = build(Scenario().with_options(controller=name, engine="numpy", days=days, **options))
    if controller == "72 h":
        LongMpc(setup)
    began = process_time()
    kpis = execute(setup).kpis
    return kpis | {"run_ms": 1e3 * (process_time() - began) / kpis["steps"]}


def kept(case: str, controller: str, options: argparse.Namespace) -> dict:
    path = KEPT / f"{case}, {controller}, {options.days or 365}.json".replace(", ", "-")
    if options.overwrite or not path.exists():
        KEPT.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(measure(case, controller, options.days)))
    return json.loads(path.read_text())


def chosen(names: dict, pattern: str) -> list[str]:
    return [name for name in names if re.match(pattern, name, re.IGNORECASE)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", default="", help="a regular expression for their names")
    parser.add_argument("--controllers", default="", help="likewise")
    parser.add_argument("--days", type=int, help="from 1 January; by default the year")
    parser.add_argument("--overwrite", action="store_true")
    options = parser.parse_args()
    controllers = chosen(CONTROLLERS, options.controllers)
    runs = {
        case: {name: kept(case, name, options) for name in controllers}
        for case in chosen(CASES, options.cases)
    }
    rows = []
    for case, of in runs.items():
        objective = {name: kpis["objective_per_m2"] for name, kpis in of.items()}
        closed = ""
        if objective.keys() >= {"lmpc", "mpc", "oracle"}:
            gained, gap = (objective["mpc"] - objective[name] for name in ("lmpc", "oracle"))
            closed = f"{gained / gap:.0%}"
        rows.append([case, *(f"{value:.3f}" for value in objective.values()), closed])
    for title, key, form in (
        ("ms per step", "run_ms", ".2f"),
        ("travel", "actuator_travel", ".0f"),
    ):
        for case in runs:
            figures = (f"{name} {kpis[key]:{form}}" for name, kpis in runs[case].items())
            print(f"{title}, {case}: {', '.join(figures)}")
    print(markdown(["objective", *controllers, "gap closed"], rows))


if __name__ == "__main__":
    main()
