"""The figures of docs/energyplus.md: each building from its untouched draft, at equal comfort.

    python benchmarks/energyplus.py fortnights|demand|years|all-doe [--out DIR] [--only TEXT]
    python benchmarks/energyplus.py model --model FILE --weather FILE --start 01-15 --days 14

With ``--out``, finished runs are kept there and not repeated.
"""

import argparse
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import cosim
from cosim.files.shipped import shipped_names

EXAMPLE = Path(__file__).parents[1] / "examples" / "energyplus-small-office.toml"
FOUR = ("MediumOffice", "Stand-aloneRetail", "Warehouse", "FullServiceRestaurant")
HEADER = (
    "building",
    "from",
    "`builtin`, per m²",
    "`lmpc`",
    "`rules`",
    "`schedule`",
    "peak",
    "K·h",
    "unventilated h",
    "humid h",
    "days on baseline",
)


class Case(NamedTuple):
    name: str
    model: str | None
    """``None`` for the example, which is run as it stands."""
    options: dict[str, Any]


def doe(name: str, **options: Any) -> Case:
    return Case(name, f"energyplus:RefBldg{name}New2004", options)


def cases(arguments: argparse.Namespace) -> list[Case]:
    if arguments.table == "fortnights":
        return [doe(name, start=s, days=14) for s in ("01-15", "07-09", "04-09") for name in FOUR]
    if arguments.table == "demand":
        billed = {"days": 14, "settings": {"tariff.demand": {"price": 15, "window_minutes": 30}}}
        return [doe("MediumOffice", start=start, **billed) for start in ("01-15", "07-09")]
    if arguments.table == "years":
        return [Case("example", None, {}), doe("MediumOffice")]
    if arguments.table == "all-doe":
        names = (name.partition("RefBldg")[2] for name in shipped_names("energyplus:*.idf"))
        week = {"start": "04-09", "days": 7, "controllers": ["lmpc", "builtin"]}
        return [doe(name.partition("New2004")[0], **week) for name in names if name]
    given = {key: getattr(arguments, key) for key in ("weather", "start", "days")}
    options = {key: value for key, value in given.items() if value}
    return [Case(Path(arguments.model.rpartition(":")[2]).stem, arguments.model, options)]


def row(case: Case, folder: Path) -> list[str]:
    scenario = EXAMPLE if case.model is None else folder / f"{case.name}.toml"
    if case.model is not None and not scenario.exists():
        cosim.init_scenario(case.model, scenario)
    start = case.options.get("start", "year")
    billed = "-demand" if "settings" in case.options else ""
    comparison = cosim.compare(
        scenario,
        equal_comfort=case.model is not None,
        out=folder / f"{case.name}-{start}-{case.options.get('days', 365)}{billed}",
        resume=True,
        **case.options,
    )
    kpis = comparison.kpis

    def change(name: str, key: str = "cost_per_m2") -> str:
        saving = comparison.saving(name, key) if name in kpis else None
        return "" if saving is None else f"{-100 * saving:+.1f} %".replace("-", "−")

    def each(key: str) -> str:
        names = [name for name in ("lmpc", "rules", "schedule", "builtin") if name in kpis]
        return " / ".join(f"{kpis[name][key]:.1f}" for name in names)

    return [
        case.name,
        start,
        f"{kpis['builtin']['cost_per_m2']:.3f}",
        change("lmpc"),
        change("rules"),
        change("schedule"),
        change("lmpc", "peak_electricity_kw_per_m2"),
        *map(each, ("discomfort_kh", "unventilated_h", "humid_h")),
        str(kpis["lmpc"]["baseline_days"]),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("table", choices=("fortnights", "demand", "years", "all-doe", "model"))
    parser.add_argument("--out", type=Path)
    parser.add_argument("--only", default="", help="the buildings whose name holds this")
    for name in ("--model", "--weather", "--start"):
        parser.add_argument(name)
    parser.add_argument("--days", type=int)
    arguments = parser.parse_args()
    if arguments.table == "model" and not arguments.model:
        parser.error("name the file with --model")
    print("| " + " | ".join(HEADER) + " |\n" + "| --- " * len(HEADER) + "|")
    with tempfile.TemporaryDirectory() as scratch:
        for case in cases(arguments):
            if arguments.only.lower() in case.name.lower():
                cells = row(case, arguments.out or Path(scratch))
                print("| " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    main()
