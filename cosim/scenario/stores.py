"""The ``[battery]``, ``[pv]`` and ``[tank]`` tables, and those of a model's own stores."""

from typing import Literal, Self

from pydantic import Field, model_validator

from cosim.scenario.section import Section
from cosim.units import WATER_WH_PER_L_K

COLD_C, USED_C = 10.0, 45.0
"""Of the mains, and of the water at the tap."""


class BatterySection(Section):
    """``[battery]``."""

    capacity_kwh: float = Field(ge=0, le=1e7)
    """What can be used of it. With 0 there is no battery, which is where a sweep starts."""
    power_kw: float = Field(gt=0, le=1e7)
    """At the meter, in each direction."""
    round_trip: float = Field(0.9, ge=0.1, le=1)
    """The share that comes back. The losses are the same each way."""
    start: float = Field(0.5, ge=0, le=1)
    """Its charge when scoring begins, as a share."""
    wear_per_kwh: float = Field(0.0, ge=0, le=1e6)
    """The price of each kWh that it gives back."""
    loss_per_day: float = Field(0.0, ge=0, le=0.9)
    """The share of its charge that it loses by standing."""


class PvSection(Section):
    """``[pv]``."""

    peak_kw: float = Field(ge=0, le=1e7)
    tilt: float = Field(30.0, ge=0, le=90)
    """Degrees from the horizontal."""
    azimuth: float | None = Field(None, ge=0, le=360)
    """Degrees east of north, so 180 is south. By default it faces the equator."""


class TankSection(Section):
    """``[tank]``: hot water, heated by electricity."""

    volume_l: float = Field(200.0, gt=0, le=1e6)
    power_kw: float = Field(3.0, gt=0, le=1e4)
    """The electricity that its heater takes."""
    cop: float = Field(1.0, ge=0.1, le=10)
    temperature: float = Field(60.0, ge=USED_C, le=95)
    """When it is full, in °C."""
    litres_per_day: float = Field(160.0, ge=0, le=1e6)
    """The mean use, at the tap."""
    loss_per_day: float = Field(0.1, ge=0, le=0.9)
    """The share of its heat that it loses by standing."""

    @model_validator(mode="after")
    def _can_keep_up(self) -> Self:
        if self.litres_per_day * heat_wh(1.0, USED_C) > 24e3 * self.power_kw * self.cop:
            raise ValueError(
                f"{self.power_kw:g} kW cannot heat {self.litres_per_day:g} litres in a day. Raise "
                "power_kw, or lower litres_per_day"
            )
        return self


class OwnBatterySection(Section):
    """``[plant.battery]``: the battery of an EnergyPlus model by its ``name``, or of an FMU by its
    variables. What an EnergyPlus model says of its sizes may be left out."""

    name: str | None = None
    input: str | None = None
    """The power that the FMU's battery is to take."""
    charge: str | None = None
    """Its state of charge."""
    power: str | None = None
    """The power that it takes. Left out, that follows from its charge."""
    unit: str | None = None
    """Of those two powers, if the FMU gives none."""
    positive: Literal["charging", "discharging"] = "charging"
    range: tuple[float, float] = (0.0, 1.0)
    """The values of ``charge`` at which it is empty and full."""
    capacity_kwh: float | None = Field(None, gt=0, le=1e7)
    power_kw: float | None = Field(None, gt=0, le=1e7)
    round_trip: float | None = Field(None, ge=0.1, le=1)
    wear_per_kwh: float = Field(0.0, ge=0, le=1e6)

    def check_for(self, kind: str) -> None:
        """Refuse keys that a plant of that kind lacks or does not take."""
        given = self.model_dump(exclude_defaults=True).keys()
        wired = ("input", "charge", "capacity_kwh", "power_kw")
        needed = wired if kind == "fmu" else ("name",)
        foreign = ("name",) if kind == "fmu" else (*wired[:2], "power", "unit", "positive", "range")
        if lacking := [key for key in needed if key not in given]:
            raise ValueError(f"battery needs {', '.join(lacking)}.")
        if wrong := [key for key in foreign if key in given]:
            raise ValueError(f"battery takes no {wrong[0]} for this kind of model. Remove it.")
        if self.range[0] >= self.range[1]:
            raise ValueError("battery.range is the charge when it is empty, and then when full.")


class WaterHeaterSection(Section):
    """``[plant.water_heater]``: that of an EnergyPlus model."""

    name: str
    range: tuple[float, float]
    """The lowest and the highest set point, in °C."""

    @model_validator(mode="after")
    def _hot(self) -> Self:
        if not USED_C <= self.range[0] < self.range[1] <= 100:
            raise ValueError(f"give range as two rising temperatures from {USED_C:g} to 100 °C")
        return self


def heat_wh(litres: float, temperature: float) -> float:
    """To warm so much water from the mains."""
    return litres * WATER_WH_PER_L_K * (temperature - COLD_C)
