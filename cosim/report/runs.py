"""The runs on one page: their names, their colours, the baseline, and what may be compared."""

import tomllib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from cosim.arrays import Array
from cosim.errors import InputError
from cosim.results.comparison import Comparison
from cosim.results.findings import Findings
from cosim.results.info import label
from cosim.results.result import Result
from cosim.scenario.document import flatten

Results = Result | Comparison | Sequence[Result] | Mapping[str, Result]
"""One run, or several. The keys of a mapping are the names to show."""

BASELINES = ("builtin", "thermostat")
BASELINE_COLOUR = "#e08a1e"
COLOURS = ("#1769aa", "#12936f", "#b5519c", "#56b4e9", "#6a4fc4", "#8c5a3c", "#7a8b1f", "#4d5966")

_OF_THE_CONTROLLER = (
    *("controller.", "weather.forecast", "run.seed", "run.learned", "plant.engine"),
    *("comfort.discomfort_price", "comfort.budget_", "compare."),
)
"""Settings that may differ between runs that faced the same task."""
_UNPLOTTED = (
    *("applied_", "sensed_", "step_ms"),
    *("electricity_emi", "fuel_emi", "scored"),
)


@dataclass(frozen=True, eq=False)
class Run:
    result: Result
    label: str
    colour: str

    @cached_property
    def steps(self) -> pd.DataFrame:
        """The plotted columns of every step, on an axis without gaps."""
        # Reading through a copy keeps the whole table out of the result's cache.
        read = "timeseries" in vars(self.result)
        table = (self.result if read else replace(self.result)).timeseries
        kept = [name for name in table.columns if not name.startswith(_UNPLOTTED)]
        # A typical year that repeats skips 29 February.
        return table[kept].astype(np.float32).asfreq(f"{self.result.info.step_s}s")

    @cached_property
    def days(self) -> pd.DataFrame:
        """The scored days."""
        return self.result.days[self.result.days["scored"] == 1]

    @property
    def scored(self) -> slice:
        """The scored rows of ``steps``."""
        if not len(self.days):
            return slice(0)
        return slice(int(self.steps.index.searchsorted(self.days.index[0])), None)

    @cached_property
    def settings(self) -> dict[str, Any]:
        try:
            return dict(flatten(tomllib.loads(self.result.scenario_toml)))
        except tomllib.TOMLDecodeError as error:
            raise InputError(
                f"The scenario.toml in {self.result.folder} is damaged ({error}). Restore it."
            ) from None

    def column(self, name: str) -> Array:
        if name not in self.steps:
            raise InputError(
                f"The timeseries.csv in {self.result.folder} has no column '{name}'. "
                "Restore the file, or run again."
            )
        return self.steps[name].to_numpy(float)

    def power(self) -> Array:
        """Electricity and fuel, in W/m². For a site without rooms, the power at its meter."""
        return self.column("electricity" if self.result.info.zones else "grid") + self.column(
            "fuel"
        )

    def miss(self, zone: str) -> Array:
        """How far ``zone`` is above (positive) or below its comfort band over each step, in K."""
        if f"outside_{zone}" in self.steps:  # Format 1 lacks it.
            return self.column(f"outside_{zone}")
        temperature = self.column(f"temperature_{zone}")
        band = self.column(f"lower_{zone}"), self.column(f"upper_{zone}")
        return temperature - np.clip(temperature, *band)


@dataclass(frozen=True, eq=False)
class Runs:
    members: tuple[Run, ...]
    baseline: Run | None = None

    @cached_property
    def subject(self) -> Run:
        """The run that the page is about: a real controller rather than a bound or a baseline."""
        label = self.findings.subject
        return next(run for run in self.members if run.label == label)

    @property
    def longest(self) -> Run:
        return max(self.members, key=lambda run: len(run.result.days))

    @property
    def task_differences(self) -> list[str]:
        """The settings, other than the controller's, in which the runs differ."""
        return [key for key in differences(self.members) if not key.startswith(_OF_THE_CONTROLLER)]

    @cached_property
    def findings(self) -> Findings:
        return Findings(
            {run.label: run.result for run in self.members},
            self.baseline.label if self.baseline else None,
        )

    def comparable(self, run: Run) -> bool:
        """Whether ``run`` is another than the baseline, and scored the same days."""
        base = self.baseline
        return base is not None and run is not base and run.days.index.equals(base.days.index)


def differences(runs: Sequence[Run]) -> list[str]:
    """The dotted keys whose values are not the same in every run's scenario."""
    first = runs[0].settings
    keys = dict.fromkeys(key for run in runs for key in run.settings)
    return [key for key in keys if any(run.settings.get(key) != first.get(key) for run in runs)]


def colours(names: Sequence[str], baseline: str | None) -> dict[str, str]:
    palette = cycle(COLOURS)
    return {name: BASELINE_COLOUR if name == baseline else next(palette) for name in names}


def gather(results: Results, baseline: str | None = None) -> Runs:
    """Name the runs, and find ``baseline`` among their names or their controllers."""
    if isinstance(results, Comparison):
        return gather(results.results, baseline or results.baseline)
    given = [results] if isinstance(results, Result) else results
    members = list(given.values() if isinstance(given, Mapping) else given)
    if not members or not all(isinstance(member, Result) for member in members):
        raise InputError(
            "This needs what cosim.run or cosim.compare returns, or a list or dict of runs. "
            "Open a results folder with cosim.load_results."
        )
    names = [str(name) for name in given] if isinstance(given, Mapping) else _names(members)
    named = dict(zip(names, members, strict=True))
    base = _baseline(named, baseline)
    colour = colours(list(named), base)
    runs = {
        name: Run(result, label(name, result.sees_future), colour[name])
        for name, result in named.items()
    }
    return Runs(tuple(runs.values()), runs[base] if base and len(runs) > 1 else None)


def _baseline(named: dict[str, Result], wanted: str | None) -> str | None:
    if wanted in named:
        return wanted
    for controller in (wanted,) if wanted else BASELINES:
        for name, result in named.items():
            if controller in (result.name, result.info.controller):
                return name
    if wanted:
        raise InputError(f"The baseline '{wanted}' is not among the runs: {', '.join(named)}.")
    return None


def _names(results: Sequence[Result]) -> list[str]:
    """Each run's controller. Where that is not enough, its folder's name or its number too."""
    names = [result.name for result in results]
    places = [_place(result) for result in results]
    for suffixes in (places, [str(number + 1) for number in range(len(results))]):
        counts = Counter(names)
        names = [
            f"{name} ({suffix})" if counts[name] > 1 and suffix else name
            for name, suffix in zip(names, suffixes, strict=True)
        ]
    return names


def _place(result: Result) -> str:
    if result.folder is None:
        return ""
    folder = result.folder.resolve()
    return folder.parent.name if folder.name == result.name else folder.name
