"""What each stage of ``lmpc`` earns: the change of the objective when it is switched off.

    python benchmarks/ablation.py [--cases TEXT ...] [--stages TEXT ...] [--out DIR] [SCENARIO ...]

The cases are the built-in plants, two EnergyPlus buildings from their untouched drafts, and each
scenario file that is named, such as the draft of an FMU. Under a comfort budget only the discomfort
beyond it is priced. With ``--out``, finished runs are kept there and not repeated.
"""

import argparse
import json
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

from stages import STAGES

import cosim

DEMAND = {"tariff.demand": {"price": 15, "window_minutes": 30}}


class Case(NamedTuple):
    name: str
    has: str
    """Words that say which stages it can show."""
    options: dict[str, Any]
    model: str | None = None
    """A model to draft, or a scenario file."""
    budget: float | None = None
    """K·h per day."""


def built_in(plant: str, start: str, settings: dict[str, Any], **more: Any) -> dict[str, Any]:
    settings = {"run.warmup_days": 14} | settings
    return {"plant": plant, "start": start, "days": 28, "settings": settings} | more


def cases(files: list[Path]) -> list[Case]:
    real = {"world": "realistic", "engine": "numpy"}
    sizes = "SmallOffice", "MediumOffice", "Stand-aloneRetail", "Warehouse", "FullServiceRestaurant"
    small, medium, retail, store, restaurant = (f"energyplus:RefBldg{s}New2004" for s in sizes)
    starts = "01-15", "02-05", "04-09", "07-09"
    winter, february, spring, summer = ({"start": start, "days": 14} for start in starts)
    house = built_in("house", "01-15", {"run.warmup_days": 0}, world="realistic")
    return [
        Case("office, January", "plans noise", built_in("office", "01-15", {}, **real)),
        Case("office, July", "plans noise", built_in("office", "07-02", {}, **real)),
        Case("slab, April", "plans noise", built_in("office-slab", "04-02", {}, **real)),
        Case("office, demand", "plans demand", built_in("office", "07-01", DEMAND, **real)),
        Case("office, budget", "budget", built_in("office", "04-02", {}, **real), budget=0.5),
        Case("house", "plans noise pulses", house),
        Case("small office, July", "plans loops", summer, small),
        Case("retail, January", "loops budget", winter, retail, budget=1.5),
        Case("warehouse, July", "loops budget", summer, store, budget=6.0),
        Case("restaurant, April", "loops budget", spring, restaurant, budget=0.03),
        Case("medium office, demand", "loops loops-demand", winter | {"settings": DEMAND}, medium),
        *(Case(file.stem, "plans loops pulses", february, str(file)) for file in files),
    ]


def measured(case: Case, stage: str, folder: Path) -> dict[str, float]:
    kept = folder / f"{case.name} - {stage}.json"
    if kept.exists():
        return json.loads(kept.read_text())
    source: Path | None = Path(case.model) if case.model else None
    if case.model and not case.model.endswith(".toml"):
        source = folder / f"{case.model.partition(':')[2]}.toml"
        if not source.exists():
            cosim.init_scenario(case.model, source)
    options = dict(case.options)
    if case.budget:
        options["settings"] = options.get("settings", {}) | {
            "comfort.budget_kh_per_day": case.budget
        }
    began = time.process_time()
    with ExitStack() as stack:
        for part in stage.split(" + ") if stage != "nothing" else ():
            for target, stand_in in STAGES[part].patches.items():
                stack.enter_context(
                    patch(f"cosim.{target}", stand_in, create=isinstance(stand_in, property))
                )
        result = cosim.run(source, controller="lmpc", **options)
    kpis = {key: value for key, value in result.kpis.items() if isinstance(value, float)}
    price = (kpis["objective_per_m2"] - kpis["cost_per_m2"]) / max(kpis["discomfort_kh"], 1e-12)
    allowed = min(kpis["discomfort_kh"], (case.budget or 0.0) * options["days"])
    kpis |= {"score": kpis["objective_per_m2"] - price * allowed, "s": time.process_time() - began}
    kept.write_text(json.dumps(kpis))
    return kpis


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("scenarios", nargs="*", type=Path)
    parser.add_argument("--cases", nargs="+", default=[""])
    parser.add_argument("--stages", nargs="+", help="by name; 'a + b' switches off both")
    parser.add_argument("--out", type=Path)
    arguments = parser.parse_args()
    print("| case | switched off | objective | change | K·h | peak, W/m² | travel |")
    print("| --- " * 7 + "|")
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.out or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        for case in cases(arguments.scenarios):
            if not any(text in case.name for text in arguments.cases):
                continue
            shown = [name for name, stage in STAGES.items() if stage.needs in case.has.split()]
            whole = measured(case, "nothing", folder)
            for stage in ("nothing", *(arguments.stages or shown)):
                run = measured(case, stage, folder)
                print(
                    f"| {case.name} | {stage} | {run['score']:.4f} "
                    f"| {100 * (run['score'] / whole['score'] - 1):+.1f} % "
                    f"| {run['discomfort_kh']:.1f} | {1e3 * run['peak_electricity_kw_per_m2']:.1f} "
                    f"| {run['actuator_travel']:.0f} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
