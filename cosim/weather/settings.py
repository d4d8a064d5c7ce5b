"""The settings that complete or correct a weather file."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationError

from cosim.errors import InputError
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
    "sunshine",
    "cloud_cover",
]


class WeatherSettings(TableSettings):
    """What a weather file does not say, or says wrongly. See ``docs/weather.md``."""

    latitude: float | None = Field(default=None, ge=-90, le=90)
    """Degrees north."""
    longitude: float | None = Field(default=None, ge=-180, le=180)
    """Degrees east."""
    altitude_m: float | None = Field(default=None, ge=-500, le=9000)
    """Metres above the sea."""
    utc_offset_h: float | None = Field(default=None, ge=-12, le=14)
    """The site's standard time, which is the simulation's clock."""
    label: Literal["start", "instant", "end"] | None = None
    """Which point of its interval a row's time stamp names. By default the sun tells."""
    shift_minutes: float | None = Field(default=None, ge=-1440, le=1440)
    """Added to every time stamp."""
    year: Annotated[int, Field(ge=1900, le=2200)] | Literal["typical"] | None = None
    """Moves the rows to this year, and so sets the weekdays."""
    temp_unit: Literal["C", "F", "K"] | None = None
    """The unit of a CSV file's temperatures."""
    columns: dict[Quantity, str] = Field(default_factory=dict)
    """Headers of a plain CSV that are not recognised by name."""
    max_gap_hours: float = Field(default=6.0, ge=0, le=24 * 31)
    """The longest gap in temperature or irradiance that is filled."""

    def updated(self, keys: Mapping[str, Any]) -> Self:
        """A copy with ``keys`` set and checked."""
        try:
            return self.model_validate(self.model_dump() | dict(keys)) if keys else self
        except ValidationError as failure:
            error = failure.errors()[0]
            known = f"is unknown. Use one of: {', '.join(WeatherSettings.model_fields)}"
            problem = known if error["type"] == "extra_forbidden" else f"is wrong: {error['msg']}"
            raise InputError(f"The weather setting {error['loc'][0]!r} {problem}.") from None
