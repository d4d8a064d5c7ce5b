"""Every controller, on both offices, in five climates, with each forecast: docs/table.md.

    python benchmarks/table.py [--workers N]

It takes over an hour of one core. Finished cases are kept in results/table/, so a second call goes
on where the first stopped; after a change to the controller, pass --overwrite.
"""

import argparse
from pathlib import Path

import pandas as pd

import cosim

ROOT = Path(__file__).parent.parent
CLIMATES = {
    "Greensboro": "greensboro",
    "Sand Point": "sand-point",
    "Miami": "miami",
    "Chicago": "energyplus:USA_IL_Chicago-OHare.Intl.AP.725300_TMY3.epw",
    "Phoenix": "energyplus:USA_AZ_Phoenix-Sky.Harbor.Intl.AP.722780_TMY3.epw",
}
PLANTS = ["office", "office-slab"]
FORECASTS = ["perfect", "noisy", "persistence"]
PREDICTIVE = ["lmpc", "mpc", "lmpc-history", "mpc-short", "lmpc-paper"]
COLUMNS = {
    "cost_per_m2": ("cost", "{:.3f}"),
    "energy_kwh_per_m2": ("kWh", "{:.1f}"),
    "discomfort_kh": ("K·h", "{:.1f}"),
    "objective_per_m2": ("objective", "{:.3f}"),
    "step_ms_mean": ("ms/step", "{:.2f}"),
    "history_share": ("history", "{:.0%}"),
    "within_bounds_share": ("in bounds", "{:.0%}"),
    "fallback_steps": ("fallbacks", "{:.0f}"),
}

HEAD = """\
# Every controller in five climates

`python benchmarks/table.py` writes this page. Each row is a whole typical year, with default
settings, seed 0 and the in-process plant. [Performance](performance.md) names the machine and
says what the figures mean.

Cost, energy (kWh) and the objective are per m². The objective is the cost plus 0.05 per K·h of
discomfort. *History* is the weight that stored days, not the plan, had in the terminal point, over
the steps on which anything was planned. *In bounds* is the share of steps whose residual stayed
within the margin. `oracle` and the `perfect` forecast see the future.
"""


def measure(workers: int | None, overwrite: bool) -> dict[str, pd.DataFrame]:
    everywhere = {"weather": list(CLIMATES.values()), "plant": PLANTS}
    parts = {"weather": ["greensboro"], "plant": PLANTS, "forecast": ["noisy"]}
    sweeps = {
        "fixed": everywhere | {"controller": ["thermostat", "oracle"]},
        "no-days": parts | {"controller": ["lmpc-history"], "controller.stored_days": [0]},
        "rarely": parts | {"controller": ["mpc"], "controller.solve_every": [6, 24]},
        **{name: everywhere | {"forecast": FORECASTS, "controller": [name]} for name in PREDICTIVE},
    }
    tables = {}
    for name, vary in sweeps.items():
        print(f"{name} ...", flush=True)
        sweep = cosim.run_sweep(
            {"settings": {"engine": "numpy"}, "vary": vary},
            out=ROOT / "results" / "table" / name,
            workers=workers,
            overwrite=overwrite,
        )
        if not sweep.complete:
            raise SystemExit(f"Some cases failed: see {sweep.folder}/sweep.csv")
        names = {Path(source.split(":")[-1]).name: city for city, source in CLIMATES.items()}
        climate = sweep.table.weather.map(lambda w, names=names: names[Path(w.split(":")[-1]).name])
        tables[name] = sweep.table.assign(climate=climate)
    return tables


def markdown(header: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def figures(table: pd.DataFrame, *keys: str) -> str:
    rows = [
        [row[key] for key in keys]
        + ["" if pd.isna(row.get(k)) else form.format(row[k]) for k, (_, form) in COLUMNS.items()]
        for _, row in table.iterrows()
    ]
    return markdown([*keys, *(title for title, _ in COLUMNS.values())], rows)


def against_mpc(tables: dict[str, pd.DataFrame]) -> str:
    lmpc, mpc = (tables[n].set_index(["plant", "climate", "forecast"]) for n in ("lmpc", "mpc"))
    gap = lmpc.objective_per_m2 / mpc.objective_per_m2 - 1
    speed = mpc.step_ms_mean / lmpc.step_ms_mean
    rows = [
        [plant, climate]
        + [f"{gap[plant, climate, f]:+.1%}, {speed[plant, climate, f]:.1f}×" for f in FORECASTS]
        for plant in PLANTS
        for climate in CLIMATES
    ]
    return markdown(["plant", "climate", *FORECASTS], rows)


def page(tables: dict[str, pd.DataFrame]) -> str:
    every = pd.concat([tables["fixed"].assign(forecast=""), *(tables[n] for n in PREDICTIVE)])
    every = every.sort_values(
        "forecast", key=lambda f: f.map(["", *FORECASTS].index), kind="stable"
    )
    rarely = tables["rarely"]
    hours = (rarely["controller.solve_every"] // 6).astype(str)
    parts = pd.concat(
        [
            tables["no-days"].assign(controller="lmpc-history, no stored day"),
            rarely.assign(controller="mpc, solved every " + hours + " h"),
        ]
    )
    sections = [
        HEAD.rstrip(),
        "## `lmpc` against `mpc`",
        "The difference in the objective, and how many times faster `lmpc` is.",
        against_mpc(tables),
        "## With a part left out",
        "Greensboro, `noisy`. Between solves, `mpc` shifts and repairs its plan as `lmpc` does.",
        figures(parts.sort_values("plant", kind="stable"), "plant", "controller"),
    ]
    for climate in CLIMATES:
        rows = every[every.climate == climate].sort_values("plant", kind="stable")
        sections += [f"## {climate}", figures(rows, "plant", "forecast", "controller")]
    return "\n\n".join(sections) + "\n"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--overwrite", action="store_true")
    options = parser.parse_args()
    (ROOT / "docs" / "table.md").write_text(
        page(measure(options.workers, options.overwrite)), "utf-8"
    )
    print("Wrote docs/table.md")
