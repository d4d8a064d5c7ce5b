"""The ``[plant.energyplus]`` section, and the plant that it describes."""

from typing import Literal

from pydantic import Field, ValidationInfo, field_validator

from cosim.plants.energyplus.options import Options
from cosim.scenario.section import Section

SETPOINT_LIMITS = (0.0, 50.0)
SUPPLY_LIMITS = {"supply_air": (2, 50), "supply_water": (-20, 100)}
"""In °C. Water with glycol runs below 0."""


class EnergyPlusSection(Section):
    """How an IDF or epJSON model is driven and metered."""

    zones: tuple[str, ...] | None = Field(default=None, min_length=1)
    actuator: Literal["setpoint", "heat_flow"] = Options.actuator
    setpoint_range: tuple[float, float] = Options.setpoint_range
    max_heat_flow: float = Field(default=Options.max_heat_flow, gt=0, le=1000)
    heating_efficiency: float = Field(default=Options.heating_efficiency, gt=0)
    cooling_efficiency: float = Field(default=Options.cooling_efficiency, gt=0)
    heating_carrier: Literal["electricity", "fuel"] | None = None
    electricity_meters: tuple[str, ...] | None = None
    fuel_meters: tuple[str, ...] | None = None
    floor_area_m2: float | None = Field(default=None, gt=0)
    own_holidays: bool = Options.own_holidays
    own_daylight_saving: bool = Options.own_daylight_saving
    availability: tuple[str, ...] = ()
    supply_air: dict[str, tuple[float, float]] = Field(default_factory=dict)
    supply_water: dict[str, tuple[float, float]] = Field(default_factory=dict)
    vacant_share: float = Field(default=Options.vacant_share, ge=0, lt=1)
    humidity_limit: float = Field(default=Options.humidity_limit, ge=10, le=100)

    @field_validator("supply_air", "supply_water")
    @classmethod
    def _supplies(
        cls, ranges: dict[str, tuple[float, float]], info: ValidationInfo
    ) -> dict[str, tuple[float, float]]:
        least, most = SUPPLY_LIMITS[str(info.field_name)]
        for name, (low, high) in ranges.items():
            if not least <= low <= high <= most:
                raise ValueError(
                    f"give '{name}' its lowest and its highest temperature in °C, within {least} "
                    f"and {most}."
                )
        return ranges

    @field_validator("setpoint_range")
    @classmethod
    def _celsius(cls, limits: tuple[float, float]) -> tuple[float, float]:
        if not SETPOINT_LIMITS[0] <= limits[0] < limits[1] <= SETPOINT_LIMITS[1]:
            raise ValueError("give the lowest and the highest set point in °C, within 0 and 50.")
        return limits
