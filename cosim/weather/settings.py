"""The settings that complete or correct a weather file."""

from typing import Literal

from pydantic import Field

from cosim.files.settings import TableSettings

Quantity = Literal[
    "temp_air",
    "ghi",
    "dni",
    "dhi",
    "wind_speed",
    "wind_direction",
    "temp_dew",
    "relative_humidity",
    "pressure",
    "ghi_infrared",
]


class WeatherSettings(TableSettings):
    """What a weather file does not say, or says wrongly. See ``docs/weather.md``."""

    latitude: float | None = Field(None, ge=-90, le=90)
    longitude: float | None = Field(None, ge=-180, le=180)
    altitude_m: float | None = Field(None, ge=-500, le=9000)
    utc_offset_h: float | None = Field(None, ge=-12, le=14)
    """The site's standard time, which is the simulation's clock."""
    label: Literal["start", "instant", "end"] | None = None
    """Which point of its interval a row's time stamp names, in plain CSV and ``.mos`` files."""
    shift_minutes: float | None = Field(None, ge=-1440, le=1440)
    """Added to every time stamp."""
    year: int | None = Field(None, ge=1900, le=2200)
    """Dates the first row in this year, and so sets the weekdays."""
    temp_unit: Literal["C", "F", "K"] | None = None
    columns: dict[Quantity, str] = Field(default_factory=dict)
    """Headers of a plain CSV that are not recognised by name."""
    max_gap_hours: float = Field(6.0, ge=0, le=24 * 31)
