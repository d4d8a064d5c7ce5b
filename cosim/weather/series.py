"""Weather on one monotonic time axis at the control step."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np

from cosim.arrays import Array


@dataclass(frozen=True)
class Site:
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
    A typical year is dated 2001, a common year that starts on a Monday.
    """

    site: Site
    first_day: date
    step_s: int
    columns: dict[str, Array]
    typical: bool
    """A whole typical year, which repeats past its end."""
    format: str
    path: Path
    warnings: tuple[str, ...] = ()

    @property
    def steps(self) -> int:
        return len(self.columns["temp_air"])

    @property
    def days(self) -> int:
        return self.steps * self.step_s // 86_400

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
