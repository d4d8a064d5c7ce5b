"""cosim's controllers on BOPTEST cases and other FMUs, with no scenario written: docs/boptest.md.

    python benchmarks/boptest.py MODEL... [--worlds perfect,realistic] [--equal-comfort] ...

A MODEL is the path of an FMU, or boptest:CASE for a case on the server at --url. A BOPTEST case
runs in each of its periods, beside the published figures. Any other FMU runs for 14 days from the
untouched draft of 'cosim init'. Finished comparisons are kept in --out, so a second call runs only
what is new; after a change to a controller, pass --overwrite.
"""

import argparse
import json
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import cosim

WORLDS = {
    "perfect": {"world": "ideal", "forecast": "perfect"},
    "ideal": {"world": "ideal", "forecast": "noisy"},
    "realistic": {"world": "realistic", "forecast": "noisy"},
}
PUBLISHED_PRICE = "highly_dynamic"
PUBLISHED = {  # Cost, kWh and K·h of the cases' own controls, from BOPTEST 0.6.0's baselines/csv
    "bestest_hydronic_heat_pump": {
        "peak_heat_day": (0.9088, 3.478, 8.381),
        "typical_heat_day": (0.4127, 1.774, 9.442),
    },
    "bestest_air": {
        "peak_heat_day": (0.01578, 3.723, 5.687),
        "typical_heat_day": (0.01411, 2.689, 5.554),
        "peak_cool_day": (0.06767, 2.226, 7.670),
        "typical_cool_day": (0.03509, 1.099, 4.302),
        "mix_day": (0.01483, 3.179, 5.749),
    },
}
FIGURES = ("cost_per_m2", "energy_kwh_per_m2", "discomfort_kh")
HEADER = ["model", "world", "published", "baseline", "`schedule`", "`lmpc`", "objective", "starts"]
DAYS = 14


def case_of(model: str) -> tuple[str, list[str]]:
    """A model's name, and its periods. A server does not list those."""
    if model.startswith("boptest:"):
        name = model.removeprefix("boptest:")
        return name, list(PUBLISHED.get(name, ["peak_heat_day", "typical_heat_day"]))
    with zipfile.ZipFile(model) as fmu:
        config, days = (
            json.loads(fmu.read(member)) if member in fmu.namelist() else {}
            for member in ("resources/config.json", "resources/days.json")
        )
    return config.get("name", Path(model).stem), list(days)


def rows_of(model: str, options: argparse.Namespace) -> Iterator[list[str]]:
    name, periods = case_of(model)
    on_server = model.startswith("boptest:")
    folder = options.out / (f"{name}-server" if on_server else name)
    scenario, libraries = None, [str(path.resolve()) for path in options.library_folder]
    if periods:
        settings = (
            {"plant.boptest.url": options.url}
            if on_server
            else {"plant.fmu.library_folders": libraries}
        )
        given = {"plant": model, "price": options.price, "settings": settings}
        given["controllers"] = ["lmpc", "schedule", "builtin"]
        periods = options.periods.split(",") if options.periods else periods
    else:
        given, draft = {"days": DAYS}, folder / "draft.toml"
        scenario = cosim.init_scenario(model, draft, library_folders=libraries, overwrite=True)
    for period in periods or [None]:
        published = PUBLISHED.get(name, {}).get(period) if options.price == PUBLISHED_PRICE else ()
        for world in options.worlds.split(","):
            parts = [period, period and options.price, world, options.equal_comfort and "equal"]
            out = folder / "-".join(filter(None, parts))
            both = cosim.compare(
                scenario,
                equal_comfort=options.equal_comfort,
                out=out,
                overwrite=options.overwrite,
                resume=out.exists() and not options.overwrite,
                period=period,
                **given,
                **WORLDS[world],
            )
            label = f"{name}, {period}" if period else name
            yield [label, world, cell(*published) if published else "", *cells(both)]


def cell(cost: float, kwh: float, discomfort: float) -> str:
    return f"{cost:#.3g} ({kwh:.2f}; {discomfort:.1f})"


def cells(both: cosim.Comparison) -> list[str]:
    def figures(kpis: dict[str, Any]) -> str:
        idle = kpis.get("baseline_days")
        return cell(*(kpis[key] for key in FIGURES)) + (f", {idle} days idle" if idle else "")

    *others, own = kpis = [both.kpis[name] for name in (both.baseline, "schedule", "lmpc")]
    gaps = [f"{own['objective_per_m2'] / other['objective_per_m2'] - 1:+.1%}" for other in others]
    starts = f"{own['starts_per_day']:.0f}" if "starts_per_day" in own else ""
    return [*map(figures, kpis), ", ".join(gaps).replace("-", "−"), starts]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("models", nargs="+", metavar="MODEL")
    parser.add_argument("--worlds", default="perfect,realistic", help=f"of {', '.join(WORLDS)}")
    parser.add_argument("--periods", help="with commas between them; by default all")
    parser.add_argument("--price", default=PUBLISHED_PRICE)
    parser.add_argument("--equal-comfort", action="store_true")
    parser.add_argument("--url", help="of the server; by default on this machine")
    parser.add_argument("--library-folder", type=Path, action="append", default=[])
    parser.add_argument("--out", type=Path, default=Path("results", "boptest"))
    parser.add_argument("--overwrite", action="store_true")
    options = parser.parse_args()
    if unknown := set(options.worlds.split(",")) - WORLDS.keys():
        parser.error(f"--worlds takes {', '.join(WORLDS)}, not {', '.join(sorted(unknown))}")
    for model in options.models:
        if not (model.startswith("boptest:") or zipfile.is_zipfile(model)):
            parser.error(f"{model} is no FMU, and does not begin with boptest:")
    for row in (HEADER, ["---"] * len(HEADER)):
        print(f"| {' | '.join(row)} |")
    try:
        for model in options.models:
            for row in rows_of(model, options):
                print(f"| {' | '.join(row)} |", flush=True)
    except cosim.CosimError as error:
        raise SystemExit(f"Error: {error}") from None


if __name__ == "__main__":
    main()
