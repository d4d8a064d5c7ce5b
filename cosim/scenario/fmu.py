"""The tables that connect an FMU: ``[plant.fmu]``, ``inputs``, ``actuators`` and ``outputs``."""

from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from cosim.plants.fmu.description import Interface
from cosim.scenario.section import FilePath, Section
from cosim.signals import ZoneKind

WeatherSignal = Literal[
    "temp_air",
    "temp_dew",
    "relative_humidity",
    "pressure",
    "wind_speed",
    "wind_direction",
    "ghi",
    "dni",
    "dhi",
    "ghi_infrared",
]
InputSignal = Literal[
    WeatherSignal,
    "wall",
    "wall_east",
    "wall_west",
    "wall_pole",
    "temp_wet_bulb",
    "temp_sky",
    "solar_zenith",
    "solar_elevation",
    "solar_azimuth",
    "solar_time",
    "clock_time",
    "gains",
    "occupied",
]


def _curve(points: Any) -> Any:
    if not isinstance(points, tuple):
        return points
    if not points or any(a[0] >= b[0] for a, b in pairwise(points)):
        raise ValueError("write [[outdoor °C, efficiency], ...] with rising temperatures")
    if not all(-90 <= temp_air <= 70 for temp_air, _ in points):
        raise ValueError("each pair starts with an outdoor temperature in °C")
    return points


Ratio = Annotated[float, Field(gt=0, le=30)]
Curve = Annotated[Ratio | tuple[tuple[float, Ratio], ...], AfterValidator(_curve)]
Names = Annotated[tuple[str, ...], BeforeValidator(lambda x: [x] if isinstance(x, str) else x)]


class FmuSection(Section):
    """``[plant.fmu]``: how the FMU is run."""

    interface: Interface | None = None
    """By default co-simulation, where the FMU offers it."""
    substeps: int | None = Field(default=None, ge=1, le=3600)
    tolerance: float | None = Field(default=None, ge=1e-12, le=0.01)
    library_folders: Annotated[
        tuple[FilePath, ...], BeforeValidator(lambda x: [x] if isinstance(x, str) else x)
    ] = ()
    weather: Literal["inputs", "replace", "own"] = "inputs"
    weather_file: str | None = None
    clock_offset_s: float = Field(default=0.0, ge=-4e9, le=4e9)
    """The FMU's time at the start of 1 January."""


class InputSection(Section):
    """An input follows a ``signal`` or holds a ``value``. Either may stand alone, for short."""

    signal: InputSignal | None = None
    value: bool | float | str | None = None
    unit: str | None = None
    scale: float = 1.0

    @model_validator(mode="before")
    @classmethod
    def _short_form(cls, given: Any) -> Any:
        if isinstance(given, str):
            return {"signal": given.lower()}
        return {"value": given} if isinstance(given, int | float) else given

    @model_validator(mode="after")
    def _one_of_the_two(self) -> "InputSection":
        if (self.signal is None) == (self.value is None):
            raise ValueError("give either a signal or a value")
        if self.value is not None and (self.unit or self.scale != 1):
            raise ValueError("a value is in the FMU's own unit, and takes no unit or scale")
        if self.scale == 0:
            raise ValueError("a scale of 0 leaves no signal. Write the value 0 instead")
        return self


class OutputSection(Section):
    """What a variable tells. The ``signal`` may stand alone, for short."""

    signal: Literal[
        "temperature", "operative_temperature", "electricity", "fuel", "heat", WeatherSignal
    ]
    zone: str | None = Field(default=None, min_length=1)
    unit: str | None = None
    scale: float = 1.0
    cumulative: bool | None = None
    """Whether an energy counts from the start, or is that of the FMU's last step. By default
    it must count up."""

    @model_validator(mode="before")
    @classmethod
    def _short_form(cls, given: Any) -> Any:
        return {"signal": given.lower()} if isinstance(given, str) else given


class ActuatorSection(Section):
    """An input that the controller sets. ``min`` and ``max`` are in the input's own unit."""

    kind: ZoneKind
    mode: Literal["heating", "cooling", "both"]
    zones: Names | None = Field(default=None, min_length=1)
    unit: str | None = None
    min: float | None = None
    max: float | None = None
    applied: str | None = None
    capacity_w: float | None = Field(default=None, gt=0)
    heating_carrier: Literal["electricity", "fuel"] | None = None
    heating_efficiency: Curve | None = None
    cooling_efficiency: Curve | None = None
    min_load: float = Field(default=0.0, ge=0, le=1)
    """A modulation is off, or runs at this share of its full output or more."""
    min_on_minutes: float = Field(default=0.0, ge=0, le=720)
    min_off_minutes: float = Field(default=0.0, ge=0, le=720)


def join_dotted(table: Any, keys: frozenset[str] = frozenset()) -> Any:
    """Undo what TOML makes of a name such as ``heaPum.P`` without quotes: a table in a table.

    ``keys`` are those of an entry's own table.
    """
    if not isinstance(table, dict):
        return table
    joined: dict[str, Any] = {}
    for name, entry in table.items():
        if isinstance(entry, dict) and entry and not keys & {str(key).lower() for key in entry}:
            joined |= {f"{name}.{rest}": inner for rest, inner in join_dotted(entry, keys).items()}
        else:
            joined[name] = entry
    return joined


def _by_variable(section: type[Section]) -> BeforeValidator:
    return BeforeValidator(lambda table: join_dotted(table, frozenset(section.model_fields)))


Parameters = Annotated[dict[str, bool | float | str], BeforeValidator(join_dotted)]
Inputs = Annotated[dict[str, InputSection], _by_variable(InputSection)]
Outputs = Annotated[dict[str, OutputSection], _by_variable(OutputSection)]
Actuators = Annotated[dict[str, ActuatorSection], _by_variable(ActuatorSection)]
