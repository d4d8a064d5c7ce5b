"""The tables of docs/paper.md: ``python benchmarks/paper.py [examples] [ending] [change]``."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

import cosim
from cosim import paper
from cosim.arrays import Array
from cosim.planning.problem import Window
from cosim.planning.safe_set import Move, SafeSet, ShortQp

SEEDS = range(5)
CHANGING = Path(__file__).parents[1] / "examples" / "changing-building.toml"
LEARNERS = ("lmpc-paper", "lmpc-history")

Row = list[str]


def examples() -> Iterator[Row]:
    yield ["task", "controller", "mean J*", "gap, %", "its range over seeds", "broken", "failed"]
    section_v: dict[str, Any] = {"mismatch": 0.1, "start_spread": 0.3}
    cases: list[tuple[str, paper.Task, tuple[Any, ...]]] = [
        ("building", paper.building(), (*LEARNERS, "lmpc", "mpc-short")),
        ("building, `B` × 20", paper.building(input_factor=20), LEARNERS),
        ("building, Section V", paper.building(**section_v), LEARNERS[:1]),
        ("spring-mass", paper.spring_mass(), (*LEARNERS, "mpc-short")),
        ("spring-mass, printed", paper.spring_mass(theta_scale=1), ("lmpc", "lmpc-history")),
    ]
    for name, task, controllers in cases:
        for controller in controllers:
            studies = [paper.run(task, controller, seed=seed, noise="worst") for seed in SEEDS]
            days = [day for study in studies for day in study.iterations if day.optimum]
            gaps = [100 * (study.mean_gap(11, 20) or 0.0) for study in studies]
            if controller.startswith("lmpc") and any(study.above_bound for study in studies):
                raise SystemExit(f"{name}, {controller}: a day cost more than its best shift.")
            print(
                f"{name}, {controller}: {len(days)} feasible days, J* from "
                f"{min(day.optimal or 0 for day in days):.0f} to "
                f"{max(day.optimal or 0 for day in days):.0f}, largest gap "
                f"{max(day.gap or 0 for day in days):.1e}",
                file=sys.stderr,
            )
            yield [
                name,
                f"`{controller}`",
                f"{np.mean([day.optimal or 0 for day in days]):.0f}",
                f"{np.mean(gaps):z.3f}",
                f"{min(gaps):z.3f}–{max(gaps):z.3f}",
                str(sum(study.violations for study in studies)),
                str(sum(study.fallback_steps for study in studies)),
            ]


def ending() -> Iterator[Row]:
    """The building with and without a terminal set in the window that reaches T."""
    solve = ShortQp.solve

    def as_printed(
        self: ShortQp, window: Window, first: int, end: int, x: Array, safe: SafeSet, *rest: Any
    ) -> Move:
        # One idle step after T makes the window that reaches T an ordinary one.
        longer = safe._replace(v=np.pad(safe.v, [(0, 0), (0, 1), (0, 0)]))
        move = solve(self, window, first, end + 1, x, longer, *rest)
        return move._replace(v=move.v[:-1])

    yield ["terminal set at T", "gap, %"]
    for name, method in (("none", solve), ("as printed", as_printed)):
        with mock.patch.object(ShortQp, "solve", method):
            yield [name, f"{100 * (paper.run(paper.building()).mean_gap(11, 20) or 0.0):.2f}"]


def change() -> Iterator[Row]:
    yield ["controller", "history", "cost per m²", "kWh per m²", "discomfort, K·h"]
    told = [c.model_dump() | {"told": True} for c in cosim.Scenario.load(CHANGING).plant.changes]
    for controller in ("lmpc", *LEARNERS[::-1]):
        for rule in ("shift", "unshifted", "discard"):
            settings = {"controller.history": rule, "plant.changes": told}
            runs = [
                cosim.run(
                    CHANGING, controller=controller, engine="numpy", seed=seed, settings=settings
                ).kpis
                for seed in SEEDS[:3]
            ]
            figures = {"cost_per_m2": ".4f", "energy_kwh_per_m2": ".2f", "discomfort_kh": ".1f"}
            means = [format(np.mean([run[k] for run in runs]), f) for k, f in figures.items()]
            yield [f"`{controller}`", f"`{rule}`", *means]


if __name__ == "__main__":
    tables = {table.__name__: table for table in (examples, ending, change)}
    if unknown := set(sys.argv[1:]) - tables.keys():
        raise SystemExit(f"There is no table '{min(unknown)}'. Use {', '.join(tables)}.")
    for name in sys.argv[1:] or tables:
        for index, row in enumerate(tables[name]()):
            print(f"| {' | '.join(row)} |", flush=True)
            if index == 0:
                print(f"|{' --- |' * len(row)}")
        print()
