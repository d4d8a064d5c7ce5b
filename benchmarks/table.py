"""lmpc against a fixed rule and a thermostat, for whole years in five climates: docs/table.md.

    python benchmarks/table.py [--write] [--also mpc,lmpc-history] [--world ideal] ...
    python benchmarks/table.py --headline

It prints every figure of every case, and then the manual's short table, which --write puts there.
With --headline it prints the README's table, of the examples' years.
Finished cases are kept in results/table/, so a second call runs only what is new; after a change
to a controller, pass --overwrite.
"""

import argparse
import re
from collections.abc import Mapping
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
EXAMPLES = ["office", "house", "energyplus-small-office"]
FIELD = ["thermostat", "schedule", "lmpc", "oracle"]
COLUMNS = {
    "cost_per_m2": ("cost", "{:.3f}"),
    "energy_kwh_per_m2": ("kWh", "{:.1f}"),
    "discomfort_kh": ("K·h", "{:.1f}"),
    "objective_per_m2": ("objective", "{:.3f}"),
    "peak_kw_per_m2": ("peak kW", "{:.4f}"),
    "actuator_travel": ("travel", "{:.0f}"),
    "step_ms_mean": ("ms/step", "{:.2f}"),
    "history_share": ("history", "{:.0%}"),
    "within_bounds_share": ("in bounds", "{:.0%}"),
    "fallback_steps": ("fallbacks", "{:.0f}"),
}
CASE = ["plant", "climate", "controller"]


def measure(options: argparse.Namespace) -> pd.DataFrame:
    controllers = [*FIELD, *filter(None, options.also.split(","))]
    plants = options.plants.split(",")
    settings = {"engine": "numpy", "world": options.world, "forecast": options.forecast}
    sweep = cosim.run_sweep(
        {
            "settings": settings | ({"days": options.days} if options.days else {}),
            "vary": {"plant": plants, "weather": [*CLIMATES.values()], "controller": controllers},
        },
        out=ROOT / "results" / "table" / f"{options.world}-{options.forecast}",
        workers=options.workers,
        overwrite=options.overwrite,
        progress=lambda _, done, total: print(f"{done} of {total} cases", end="\r", flush=True),
    )
    if not sweep.complete:
        raise SystemExit(f"Some cases failed: see {sweep.folder}/sweep.csv")
    cities = {source: city for city, source in CLIMATES.items()}
    return sweep.table.assign(climate=sweep.table["weather"].map(cities))


def markdown(header: list[str], rows: list[list[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in [header, ["---"] * len(header), *rows])


def everything(table: pd.DataFrame) -> str:
    rows = [
        [row[key] for key in CASE]
        + ["" if pd.isna(row.get(k)) else form.format(row[k]) for k, (_, form) in COLUMNS.items()]
        for _, row in table.iterrows()
    ]
    return markdown([*CASE, *(title for title, _ in COLUMNS.values())], rows)


def cell(kpis: Mapping[str, float]) -> str:
    return "{cost_per_m2:.2f} ({energy_kwh_per_m2:.0f}; {discomfort_kh:.1f})".format(**kpis)


def change(value: float, against: float) -> str:
    return f"{100 * (value / against - 1):+.0f}%".replace("-", "−")


def short(table: pd.DataFrame) -> str:
    rows, others = [], ("thermostat", "schedule", "oracle")
    for (plant, climate), cases in table.groupby(CASE[:2], sort=False):
        of = cases.set_index("controller")
        objective = of["objective_per_m2"]
        gaps = [change(objective["lmpc"], objective[name]) for name in others]
        rows.append([plant, climate, *(cell(of.loc[name]) for name in FIELD[:3]), *gaps])
    against = [f"against `{name}`" for name in others]
    return markdown(["plant", "climate", *(f"`{name}`" for name in FIELD[:3]), *against], rows)


def headline(overwrite: bool) -> str:
    rows = []
    for name in EXAMPLES:
        folder = ROOT / "results" / "table" / name
        example = ROOT / "examples" / f"{name}.toml"
        runs = cosim.compare(example, out=folder, overwrite=overwrite, resume=not overwrite)
        field = [runs.kpis[controller] for controller in ("lmpc", "schedule", runs.baseline)]
        cost = [kpis["cost_per_m2"] for kpis in field]
        gaps = [change(cost[0], other) for other in cost[1:]]
        cells = [f"[{name}](examples/{name}.toml)", f"`{runs.baseline}`", *map(cell, field)]
        rows.append([*cells, *gaps])
    names = ["`lmpc`", "`schedule`", "the baseline"]
    return markdown(["example", "baseline", *names, *(f"against {n}" for n in names[1:])], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--also", default="", help="more controllers, with commas between them")
    parser.add_argument("--plants", default="office", help="or office-slab, or both")
    parser.add_argument("--world", default="realistic")
    parser.add_argument("--forecast", default="noisy")
    parser.add_argument("--days", type=int, help="from 1 January; by default the year")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--overwrite", action="store_true")
    parser.add_argument("--write", action="store_true", help="replace the table in docs/table.md")
    parser.add_argument("--headline", action="store_true", help="print the README's table instead")
    options = parser.parse_args()
    if options.headline:
        print(headline(options.overwrite))
        return
    task = ("world", "forecast", "days")
    if options.write and any(vars(options)[key] != parser.get_default(key) for key in task):
        parser.error("the manual's table is of the default world, forecast and days")
    table = measure(options)
    print(everything(table), short(table), sep="\n")
    if options.write:
        page = ROOT / "docs" / "table.md"
        text = re.sub(r"(^\|.*\n)+", short(table), page.read_text("utf-8"), count=1, flags=re.M)
        page.write_text(text, "utf-8")


if __name__ == "__main__":
    main()
