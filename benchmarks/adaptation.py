"""What it earns to learn what nobody tells the controller: the tables of docs/learning.md.

    python benchmarks/adaptation.py [gains] [climates] [changes] [house] [--seeds N] [--days N]
    python benchmarks/adaptation.py own --scenario building.toml

By default it runs whole years over five seeds, in the realistic world. `own` takes a quarter of the
power from your plant's modulated actuators after two weeks. Finished runs are kept in
results/adaptation/, so a second call runs only what is new; after a change to a controller, pass
--overwrite.
"""

import argparse
import hashlib
import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from table import CLIMATES, ROOT, markdown

from cosim import Scenario
from cosim.assembly import build
from cosim.controllers.base import Controller, Wrapper
from cosim.estimation.change_detection import ChangeDetector
from cosim.estimation.unmeasured_gains import UnmeasuredGains
from cosim.runs.execute import execute
from cosim.units import DAY_S

KEPT = ROOT / "results" / "adaptation"
SWITCHES = {
    "gains": mock.patch.object(UnmeasuredGains, "_prior", lambda self: 0 * self.theta + 1e-12),
    "noticing": mock.patch.object(ChangeDetector, "end_day", lambda *_: None),
}
START, DATE, CHANGE_DAY = "01-22", "02-05", 14
"""A run with a change, its date, and the scored days before it."""
OFFICE = {"leak": {"h1o": 1.2}, "heater": {"heater": 0.8}, "both": {"h1o": 1.2, "heater": 0.8}}
HOUSE = {
    "leak": {"air_changes": 0.9},
    "radiators": {"radiator_rating_living": 4000, "radiator_rating_bedrooms": 2800},
}
WEAKER = 0.75
RULES = {
    "`shift`": {},
    "`discard`": {"settings": {"controller.history": "discard"}},
    "not noticing": {"off": "noticing"},
}
Row = list[str]


class Weakened(Wrapper):
    """For a plant with no parameter to change: from step ``first``, it gets less than is asked."""

    def __init__(self, inner: Controller, first: int) -> None:
        super().__init__(inner)
        self.first = first

    def step(self, k, reading, disturbance, outlook):
        if k > self.first:
            reading = replace(reading, applied=reading.applied / WEAKER)
        command = self.inner.step(k, reading, disturbance, outlook)
        return command if k < self.first or command is None else WEAKER * command


def measure(file: str | None = None, off: str = "", weakened: bool = False, **options) -> dict:
    scenario = Scenario.load(file) if file else Scenario().with_options(engine="numpy")
    setup = build(scenario.with_options(world="realistic", **{"controller": "lmpc"} | options))
    if weakened:
        first = (setup.info.lead_days + CHANGE_DAY) * DAY_S // setup.info.step_s
        setup = replace(setup, controller=Weakened(setup.controller, first))
    with SWITCHES.get(off, mock.patch.dict({})):
        result = execute(setup)
    days = result.days[result.days["scored"] == 1].reset_index()
    words = days.get("model_change", pd.Series()).dropna()
    return {
        "objective": days["objective_per_m2"].tolist(),
        "travel": result.kpis["actuator_travel"],
        "changes": list(words.items()),
    }


class Runs:
    def __init__(self, options: argparse.Namespace) -> None:
        self.options, self._fresh = options, set()

    def __call__(self, settings: dict | None = None, **case) -> list[dict]:
        """A run for each seed."""
        case |= {"days": self.options.days, "settings": settings or {}}
        return [self._kept(case | {"seed": seed}) for seed in range(self.options.seeds)]

    def _kept(self, case: dict) -> dict:
        path = KEPT / hashlib.sha256(json.dumps(case, sort_keys=True).encode()).hexdigest()[:16]
        if not path.exists() or (self.options.overwrite and path not in self._fresh):
            KEPT.mkdir(parents=True, exist_ok=True)
            path.write_text(json.dumps(measure(**case) | {"case": case}))
            self._fresh.add(path)
        return json.loads(path.read_text())


def objective(runs: list[dict], first: int = 0, end: int | None = None) -> float:
    return float(np.mean([sum(run["objective"][first:end]) for run in runs]))


def alarms(runs: list[dict]) -> str:
    return str(sum(len(run["changes"]) for run in runs))


def noticed(runs: list[dict]) -> Row:
    """The days from the change to the next new model, and the first seed's words for it."""
    firsts = [next((c for c in run["changes"] if c[0] > CHANGE_DAY), None) for run in runs]
    days = ", ".join(str(first[0] - CHANGE_DAY) if first else "never" for first in firsts)
    return [days, firsts[0][1] if firsts[0] else ""]


def change(parameters: dict, told: bool = False) -> dict:
    return {"plant.changes": [{"date": DATE, "parameters": parameters, "told": told}]}


def gains(run: Runs) -> Iterator[Row]:
    yield ["Greensboro", "objective", "its range", "travel", "false alarms"]
    cases = {"`lmpc`": {}, "without θ": {"off": "gains"}, "`oracle`": {"controller": "oracle"}}
    for name, case in cases.items():
        runs = run(weather="greensboro", **case)
        each = [objective([one]) for one in runs]
        spread, travel = f"{min(each):.3f}–{max(each):.3f}", np.mean([r["travel"] for r in runs])
        yield [name, f"{objective(runs):.3f}", spread, f"{travel:.0f}", alarms(runs)]


def climates(run: Runs) -> Iterator[Row]:
    yield ["climate", "`lmpc`", "`mpc`", "`oracle`", "closed", "false alarms"]
    for city, weather in CLIMATES.items():
        own = run(weather=weather)
        mpc, best = (objective(run(weather=weather, controller=c)) for c in ("mpc", "oracle"))
        figures = (f"{value:.3f}" for value in (objective(own), mpc, best))
        yield [city, *figures, f"{(mpc - objective(own)) / (mpc - best):.0%}", alarms(own)]


def by_rule(run: Runs, settings: dict, **case) -> dict[str, list[dict]]:
    return {
        name: run(**case | rule | {"settings": settings | rule.get("settings", {})})
        for name, rule in RULES.items()
    }


def changes(run: Runs) -> Iterator[Row]:
    """From the seventh day of the change."""
    yield ["change", "told", *RULES, "noticed after days", "as"]
    for name, parameters in OFFICE.items():
        told = objective(run(change(parameters, told=True), start=START), CHANGE_DAY + 6)
        rules = by_rule(run, change(parameters), start=START)
        above = (f"{objective(runs, CHANGE_DAY + 6) / told - 1:+.1%}" for runs in rules.values())
        yield [name, f"{told:.4f}", *above, *noticed(rules["`shift`"])]


def identified(run: Runs, file: str, cases: dict[str, tuple[dict, dict]]) -> Iterator[Row]:
    """From the day of the change. Nobody can tell such a controller its new model."""
    yield ["change", *RULES, "noticed after days", "as"]
    for name, (settings, case) in cases.items():
        rules = by_rule(run, settings, file=file, start=START, **case)
        figures = (f"{objective(runs, CHANGE_DAY):.4f}" for runs in rules.values())
        yield [name, *figures, *noticed(rules["`shift`"])]
    same = run(file=file, start=START)
    yield ["none", f"{objective(same, CHANGE_DAY):.4f}", "", "", f"{alarms(same)} alarms", ""]


def house(run: Runs) -> Iterator[Row]:
    cases = {name: (change(parameters), {}) for name, parameters in HOUSE.items()}
    return identified(run, str(ROOT / "examples" / "house.toml"), cases)


def own(run: Runs) -> Iterator[Row]:
    if not run.options.scenario:
        raise SystemExit("The table 'own' needs --scenario.")
    return identified(run, str(run.options.scenario), {"heater": ({}, {"weakened": True})})


def main() -> None:
    tables = {table.__name__: table for table in (gains, climates, changes, house, own)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"of {', '.join(tables)}")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--days", type=int, default=365)
    parser.add_argument("--scenario", type=Path)
    parser.add_argument("--overwrite", action="store_true")
    options = parser.parse_args()
    if unknown := set(options.tables) - tables.keys():
        parser.error(f"There is no table '{min(unknown)}'.")
    run = Runs(options)
    for name in options.tables or list(tables)[:-1]:
        head, *rows = tables[name](run)
        print(markdown(head, rows), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
