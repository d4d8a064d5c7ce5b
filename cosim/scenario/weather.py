"""The ``[weather]`` table of a scenario."""

from pathlib import Path
from typing import Any

from pydantic import ValidationInfo, field_validator

from cosim.conditions.outlook import ForecastKind
from cosim.scenario.section import Section, resolve
from cosim.weather.load import SITES, load_weather
from cosim.weather.series import Weather
from cosim.weather.settings import WeatherSettings


class WeatherSection(Section, WeatherSettings):
    """A built-in site or a file, the settings that it needs, and the kind of forecast."""

    source: str = "greensboro"
    forecast: ForecastKind = "noisy"

    @field_validator("source", mode="before")
    @classmethod
    def _locate(cls, source: Any, info: ValidationInfo) -> Any:
        if isinstance(source, str) and source.lower() in SITES:
            return source.lower()
        return str(resolve(Path(source), info)) if isinstance(source, str | Path) else source


def build_weather(section: WeatherSection, step_s: int) -> Weather:
    """Load the section's weather at the control step."""
    return load_weather(section.source, step_s, section)
