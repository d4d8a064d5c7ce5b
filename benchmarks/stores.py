"""A battery on measured homes, as cost per day: python benchmarks/stores.py --help

--solar-home is the folder that holds data_2011-2012.csv of the solar home control bench, and
--citylearn the folder citylearn_challenge_2022_phase_all of CityLearn 2.1.2.
"""

import argparse
import json
import tempfile
import time
from pathlib import Path

import pandas as pd
from table import CLIMATES

import cosim

HOUSE = Path(__file__).parents[1] / "examples" / "house-stores.toml"
STARTS = ("03-01", "07-01", "10-01", "01-10", "12-01")
RUNS = {
    "self-consumption": {"controller.name": "builtin"},
    "schedule": {"controller.name": "schedule"},
    "mpc": {"controller.name": "mpc"},
    "lmpc, no stored days": {"controller.stored_days": 0},
    "lmpc, one stored day": {"controller.stored_days": 1},
    "lmpc": {},
    "oracle": {"controller.name": "oracle"},
}


def solar_home(folder: Path) -> dict:
    """The bench's own case: the measured PV is scaled from 1.04 to 4 kW."""
    parts = [{"column": "GC"}, {"column": "GG", "factor": -4 / 1.04}]
    file = next(folder.rglob("data_2011-2012.csv"))
    return {
        "run": {"start": "2011-11-29", "days": 30, "step_s": 1800},
        "tariff": {
            "other_load": {"file": str(file), "unit": "kW", "sum": parts},
            "electricity": {"value": 0.2, "periods": [{"value": 0.1, "hours": "00:00-06:00"}]},
            "import_limit_kw": 3,
        },
        "battery": {"capacity_kwh": 8, "power_kw": 100, "round_trip": 1},
    }


def citylearn(folder: Path, home: int, scratch: Path) -> dict:
    """Its rows have no dates. The second one is the first hour of Monday, 1 August 2016."""
    name, file = f"Building_{home}", scratch / f"home{home}.csv"
    panels = json.loads((folder / "schema.json").read_text())["buildings"][name]["pv"]
    rows, prices = pd.read_csv(folder / f"{name}.csv")[1:], pd.read_csv(folder / "pricing.csv")[1:]
    made = rows["Solar Generation [W/kW]"] * panels["attributes"]["nominal_power"] / 1e3
    table = {
        "time": pd.date_range("2016-08-01", periods=len(rows), freq="h"),
        "net load (kW)": rows["Equipment Electric Power [kWh]"] - made,
        "price per kWh": prices.iloc[:, 0],
    }
    pd.DataFrame(table).to_csv(file, index=False)
    return {
        "run": {"start": "2016-08-31", "days": 334, "step_s": 3600},
        "tariff": {
            "other_load": {"file": str(file), "column": "net load (kW)"},
            "electricity": {"file": str(file), "column": "price per kWh"},
        },
        "battery": {"capacity_kwh": 6.4, "power_kw": 5},
    }


def run(case: dict, settings: dict) -> tuple[float, float]:
    """The cost per day, and the seconds of processor time."""
    began = time.process_time()
    kpis = cosim.run(cosim.Scenario(plant={"model": "site"}, **case), settings=settings).kpis
    return kpis["cost"] / kpis["days"], time.process_time() - began


def climates(days: int) -> None:
    """Each climate in another season. ``mpc`` solves once an hour, which saves most of its time."""
    print("| climate, from | controller | cost | K·h | objective | cold draws |")
    for (city, weather), start in zip(CLIMATES.items(), STARTS, strict=True):
        for name in ("lmpc", "mpc", "schedule", "thermostat"):
            hourly = {"controller.solve_every": 6} if name == "mpc" else {}
            chosen = {"weather": weather, "start": start, "days": days, "settings": hourly}
            result = cosim.run(HOUSE, controller=name, **chosen)
            kpis, area = result.kpis, result.info.floor_area_m2
            figures = kpis["cost"], kpis["discomfort_kh"], area * kpis["objective_per_m2"]
            cells = " | ".join(f"{figure:.2f}" for figure in figures)
            print(f"| {city}, {start} | {name} | {cells} | {kpis['cold_draws']:.0f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solar-home", type=Path)
    parser.add_argument("--citylearn", type=Path)
    parser.add_argument("--homes", type=int, nargs="+", default=[1, 2, 3, 4, 5])
    parser.add_argument("--runs", nargs="+", choices=RUNS, default=list(RUNS))
    parser.add_argument("--time", action="store_true", help="time the last home's whole file")
    parser.add_argument("--house", type=int, metavar="DAYS", help="run the house in five climates")
    given = parser.parse_args()
    if given.house:
        climates(given.house)
        return
    with tempfile.TemporaryDirectory() as scratch:
        cases = {"solar home": solar_home(given.solar_home)} if given.solar_home else {}
        for home in given.homes if given.citylearn else ():
            cases[f"home {home}"] = citylearn(given.citylearn, home, Path(scratch))
        if not cases:
            parser.error("Name at least one folder.")
        table = pd.DataFrame(
            {r: {name: run(case, RUNS[r])[0] for name, case in cases.items()} for r in given.runs}
        )
        if given.citylearn:
            table.loc["mean of the homes"] = table.filter(like="home ", axis=0).mean()
        print(table.round(4).to_string())
        name, case = list(cases.items())[-1]
        for step_s in (3600, 600) if given.time else ():
            whole = {"run.start": None, "run.days": None, "run.step_s": step_s}
            print(f"{name}, the whole file at {step_s} s: lmpc takes {run(case, whole)[1]:.1f} s")


if __name__ == "__main__":
    main()
