"""Cost against discomfort, for several controllers and climates in one call."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from os import PathLike as OsPath
from typing import Any

import pandas as pd

from cosim.errors import InputError, RunError
from cosim.notebook_progress import shows_progress
from cosim.results.kpis import scalars
from cosim.runs.entries import Controllers, entries_of
from cosim.runs.execute import Progress
from cosim.scenario.controller import OWN
from cosim.scenario.load import ScenarioLike, load_scenario
from cosim.scenario.schema import PathLike, Scenario
from cosim.sweep.job import Contents, make_job
from cosim.sweep.local import run_here

PRICE_SHARES = (0.02, 0.1, 1.0)
"""Of the scenario's price of discomfort. At the default price, little discomfort is left."""
MARGINS_K = (0.0, 0.5, 1.0)


@shows_progress
def trade_off(
    scenario: ScenarioLike = None,
    *,
    controllers: Controllers | None = None,
    weather: PathLike | Sequence[PathLike] | None = None,
    discomfort_prices: Sequence[float] | None = None,
    margins_k: Sequence[float] = MARGINS_K,
    workers: int | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Run each controller in each ``weather``, from lax to strict, and return a row per run.

    ``thermostat`` runs at each of ``margins_k``, ``builtin`` and your own controllers once, and the
    others at each of ``discomfort_prices``: by default the scenario's, a tenth and a fiftieth of
    it. ``controllers`` are as in :func:`cosim.compare`, by default the scenario's and
    ``thermostat``. :func:`cosim.report.plot_trade_off` draws the frame. No file is written.
    """
    common = load_scenario(scenario, **options)
    named = common.compare.controllers or dict.fromkeys([common.controller.name, "thermostat"])
    entries = entries_of(list(named) if controllers is None else controllers, common)
    sources = [weather] if weather is None or isinstance(weather, str | OsPath) else list(weather)
    if discomfort_prices is None:
        discomfort_prices = [share * common.comfort.discomfort_price for share in PRICE_SHARES]
    lists = {"controllers": entries, "weather": sources, "margins_k": margins_k}
    for name, values in (lists | {"discomfort_prices": discomfort_prices}).items():
        if not hasattr(values, "__len__") or not len(values):
            raise InputError(f"{name} must be a list with at least one value.")
    if workers is not None and workers < 1:
        raise InputError(f"workers must be at least 1, not {workers}.")

    rows, contents = [], Contents()
    for source in dict.fromkeys(sources):
        for entry in entries:
            laid = entry.laid_over(common.with_options(weather=source))
            for setting, case in _settings(laid, discomfort_prices, margins_k):
                row = {"controller": entry.label, "weather": str(source or case.weather.source)}
                row |= {"setting": setting}
                rows.append((row, case, make_job(case, contents, entry)))
    jobs = list({job.case: job for *_, job in rows}.values())
    done, tell = {}, progress or (lambda *_: None)
    tell("trade-off", 0, len(jobs))
    with closing(run_here(jobs, workers)) as outcomes:
        for job, outcome in outcomes:
            if outcome["status"] != "done":
                which = ", ".join(next(row for row, _, j in rows if j.case == job.case).values())
                raise (InputError if outcome.get("bad_input") else RunError)(
                    f"{which}: {outcome['error']}"
                )
            done[job.case] = outcome
            tell("trade-off", len(done), len(jobs))
    frame = pd.DataFrame(
        row
        | {"site": done[job.case]["site"], "discomfort_price": case.comfort.discomfort_price}
        | scalars(done[job.case]["kpis"])
        for row, case, job in rows
    )
    warnings = (warning for outcome in done.values() for warning in outcome["warnings"])
    frame.attrs["warnings"] = list(dict.fromkeys(warnings))
    return frame


def _settings(
    scenario: Scenario, prices: Sequence[float], margins_k: Sequence[float]
) -> Iterator[tuple[str, Scenario]]:
    name = scenario.controller.name
    if name in ("builtin", OWN):
        yield "as it is", scenario
        return
    key, values, words = "comfort.discomfort_price", prices, "per K·h"
    if name == "thermostat":
        key, values, words = "controller.thermostat.margin_k", margins_k, "K inside the band"
    for value in dict.fromkeys(values):
        case = scenario.with_options(settings={key: value})
        yield f"{float(value):g} {words}", case
