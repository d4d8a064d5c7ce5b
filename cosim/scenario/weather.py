"""The ``[weather]`` table of a scenario."""

from pathlib import Path
from typing import Any

from pydantic import Field, ValidationInfo, field_validator

from cosim.conditions.outlook import ForecastKind
from cosim.files.shipped import is_shipped
from cosim.scenario.section import Section, resolve
from cosim.signals import OUTLOOK_HOURS
from cosim.weather.settings import WeatherSettings
from cosim.weather.sites import site_name


class WeatherSection(Section, WeatherSettings):
    """A built-in site or a file, the settings that it needs, and the kind of forecast."""

    source: str = "greensboro"
    """A built-in site, a weather file, or ``energyplus:NAME``."""
    forecast: ForecastKind = "noisy"
    """What controllers are told of the coming weather. ``perfect`` sees the future."""
    forecast_hours: int = Field(OUTLOOK_HOURS, ge=0, le=OUTLOOK_HOURS)
    """How far the forecast reaches. Beyond, the last known 24 h repeat."""

    @field_validator("source", mode="before")
    @classmethod
    def _locate(cls, source: Any, info: ValidationInfo) -> Any:
        if site_name(source) or is_shipped(source):
            return site_name(source) or str(source)
        return str(resolve(Path(source), info)) if isinstance(source, str | Path) else source
