"""Weather on one monotonic time axis at the control step."""

from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from cosim.arrays import Array
from cosim.units import J_PER_KWH


@dataclass(frozen=True)
class Site:
    """Degrees north and east, and the standard time's hours ahead of UTC."""

    name: str
    latitude: float
    longitude: float
    utc_offset_h: float
    altitude_m: float = 0.0


@dataclass(frozen=True, eq=False)
class Weather:
    """Whole days of weather from local-standard midnight of ``first_day``: a mean for each step.

    ``columns`` holds every name of ``WEATHER_CHANNELS``, and also ``dni``, ``dhi``,
    ``temp_dew``, ``relative_humidity`` (%), ``pressure`` (Pa), ``wind_direction`` (degrees),
    ``ghi_infrared``, ``solar_zenith`` and ``solar_azimuth`` (degrees), which plants may need.
    An EPW file with rain or snow adds ``precipitation`` (mm/h) and ``snow_depth`` (cm).
    A typical year is dated 2001, a common year that starts on a Monday.
    """

    site: Site
    first_day: date
    step_s: int
    columns: dict[str, Array] = field(repr=False)
    typical: bool
    """A whole typical year, which repeats past its end."""
    format: str
    path: Path
    warnings: tuple[str, ...] = ()
    dated: bool = False
    """The year, and so each weekday, is real."""
    figures: dict[str, Any] = field(default_factory=dict, repr=False)
    """The part of :meth:`summary` that comes from the file's own rows."""
    epw_header: tuple[str, ...] = field(default=(), repr=False)
    """The lines above the rows of an EPW or MOS file."""
    reading: str = ""
    """How the file was read, in a sentence."""

    @property
    def start_s(self) -> int:
        """The first midnight, in seconds since 1970 on the site's standard clock."""
        return (self.first_day - date(1970, 1, 1)).days * 86_400

    @property
    def steps(self) -> int:
        return len(self.columns["temp_air"])

    @property
    def days(self) -> int:
        return self.steps * self.step_s // 86_400

    def summary(self) -> dict[str, Any]:
        """What ``cosim weather --json`` prints. docs/weather.md describes each key."""
        site = self.site
        return {
            "format": self.format,
            "reading": self.reading,
            "name": site.name,
            "latitude": site.latitude,
            "longitude": site.longitude,
            "altitude_m": site.altitude_m,
            "run_utc_offset_h": float(site.utc_offset_h),
            "typical_year": self.typical,
            "first_day": self.first_day.isoformat()[0 if self.dated else 5 :],
            "days": self.days,
            **self.figures,
            "south_wall_kwh_m2": float(self.columns["wall"].sum() * self.step_s / J_PER_KWH),
            "warnings": list(self.warnings),
        }

    def take(self, names: tuple[str, ...], start: int, steps: int) -> Array:
        """Columns ``names`` from step ``start``, shape (steps, len(names)).

        Outside the data a typical year wraps around, and any other file repeats its first or
        last day.
        """
        index = np.arange(start, start + steps)
        if self.typical:
            index %= self.steps
        else:
            per_day = 86_400 // self.step_s
            index = np.clip(index // per_day, 0, self.days - 1) * per_day + index % per_day
        return np.column_stack([self.columns[name][index] for name in names])
