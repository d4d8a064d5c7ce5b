"""What a run is about, apart from its figures: the content of ``run.json``."""

import platform
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from cosim.signals import OUTLOOK_HOURS

SIMPLE = ("builtin", "thermostat", "schedule")
"""The controllers that predict nothing, from the simplest."""

_PACKAGES = ("cosim", "numpy", "scipy", "pandas", "numba", "piqp", "osqp", "fmpy", "pvlib")


@cache
def installed_versions() -> dict[str, str]:
    """The versions that a run's figures depend on."""
    found = {"python": platform.python_version()}
    for name in _PACKAGES:
        try:
            found[name] = version(name)
        except PackageNotFoundError:
            continue
    return found


def sees_future(controller: str, forecast: str) -> bool:
    """Whether the decisions rest on weather that no real controller could know."""
    return controller == "oracle" or (forecast == "perfect" and controller not in SIMPLE)


def label(controller: str, future: bool) -> str:
    """The controller's name as every table and plot shows it."""
    return f"{controller} (sees the future)" if future else controller


@dataclass(frozen=True)
class RunInfo:
    """The building, the site and the period of a run."""

    controller: str
    plant: str
    weather: str
    site: str
    forecast: str
    typical_year: bool
    """The dates are nominal: 2001, a common year that starts on a Monday."""
    zones: list[str]
    actuators: list[dict[str, Any]]
    """Each has ``name``, ``kind``, ``mode``, ``low``, ``high`` and ``unit``."""
    floor_area_m2: float
    step_s: int
    first_day: str
    """The ISO date of the first simulated day, which is ``lead_days`` before the scored ones."""
    lead_days: int
    days: int
    """The scored days that were asked for."""
    discomfort_price: float
    """Per K·h."""
    versions: dict[str, str] = field(default_factory=lambda: dict(installed_versions()))
    warnings: list[str] = field(default_factory=list)
    files: list[str] = field(default_factory=list)
    """A line on how each of the user's files was read."""
    world: str = "ideal"
    forecast_hours: int = OUTLOOK_HOURS
    tuned: dict[str, float | bool] = field(default_factory=dict)
    """The settings that the controller found by itself, by their keys in its table."""
    demand_charges: list[str] = field(default_factory=list)
    """Their names, in the order of the peaks in the results."""
    label: str = ""
    """What the user calls the controller, where that is not its name."""

    @property
    def name(self) -> str:
        return self.label or self.controller

    stores: list[dict[str, Any]] = field(default_factory=list)
    """Each has ``name``, ``capacity_kwh`` and ``power_kw``."""

    @property
    def steps_per_day(self) -> int:
        return 86_400 // self.step_s

    @property
    def total_days(self) -> int:
        return self.lead_days + self.days

    @property
    def sees_future(self) -> bool:
        return sees_future(self.controller, self.forecast if self.forecast_hours else "persistence")

    @property
    def outlook(self) -> str:
        """The weather forecast, in words."""
        if self.forecast == "persistence" or self.forecast_hours == OUTLOOK_HOURS:
            return f"{self.forecast} forecast"
        if not self.forecast_hours:
            return "no forecast"
        return f"{self.forecast} forecast for {self.forecast_hours} h"

    def date_of(self, day: int) -> date:
        """The date of a simulated day. A typical year repeats, so it never has a 29 February."""
        first = date.fromisoformat(self.first_day)
        if not self.typical_year:
            return first + timedelta(day)
        new_year = date(2001, 1, 1)
        years, rest = divmod((first.replace(year=2001) - new_year).days + day, 365)
        return (new_year + timedelta(rest)).replace(year=first.year + years)
