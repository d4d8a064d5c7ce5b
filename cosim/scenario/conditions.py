"""The ``[tariff]``, ``[comfort]`` and ``[schedule]`` tables. Defaults are the reference office."""

from datetime import date
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from cosim.files.settings import ZoneName
from cosim.scenario.other_load import OtherLoad
from cosim.scenario.profile import COMFORT_RANGE_C, Dates, Days, Hours, Period, Profile
from cosim.scenario.section import Section


def _band(band: tuple[float, float]) -> tuple[float, float]:
    if band[0] >= band[1]:
        raise ValueError(
            f"the comfort band {band[0]:g} to {band[1]:g} °C is empty. Write [lower, upper]"
        )
    if band[0] < COMFORT_RANGE_C[0] or band[1] > COMFORT_RANGE_C[1]:
        raise ValueError(f"{band[0]:g} to {band[1]:g} is no room temperature. Give limits in °C")
    return band


def _as_list(days: Any) -> Any:
    return [days] if isinstance(days, str | date) else days


Band = Annotated[tuple[float, float], AfterValidator(_band)]


class Demand(Section):
    """A price per kW of the calendar month's largest mean load, in windows by the clock."""

    price: float = Field(ge=0, le=1e9)
    window_minutes: int = Field(default=15, ge=1)
    hours: Hours = "00:00-24:00"
    days: Days = "all"
    season: Dates = "01-01..12-31"

    @field_validator("window_minutes")
    @classmethod
    def _divides_a_day(cls, minutes: int) -> int:
        if 1440 % minutes:
            raise ValueError(f"{minutes} minutes do not divide a day. Use 15, 30 or 60")
        return minutes

    def title(self) -> str:
        limits = self.model_dump(include={"hours", "days", "season"}, exclude_defaults=True)
        return ", ".join([f"{self.price:g} per kW", f"{self.window_minutes} min", *limits.values()])


def _as_charges(given: Any) -> Any:
    if isinstance(given, int | float):
        return [{"price": given}]
    return [given] if isinstance(given, dict) else given


class TariffSection(Section):
    """What energy and peaks cost, and the kg of CO₂ per kWh bought."""

    electricity: Profile = Profile(value=0.10, periods=(Period(value=0.30, hours="12:00-19:00"),))
    """Price per kWh of electricity."""
    fuel: Profile = Profile(value=0.05)
    """Price per kWh of fuel."""
    electricity_emissions: Profile = Profile(value=0.4)
    """kg of CO₂ per kWh."""
    fuel_emissions: Profile = Profile(value=0.2)
    """kg of CO₂ per kWh."""
    demand: Annotated[tuple[Demand, ...] | None, BeforeValidator(_as_charges)] = None
    """Replaces the demand charges of a tariff file."""
    other_load: OtherLoad | None = None
    """The rest of the site's electricity, in W per m² of floor or in a file's own unit."""
    export: Profile | None = None
    """Price per kWh that is fed in."""
    import_limit_kw: float | None = Field(default=None, gt=0)
    """The stores keep the site's import below it as far as they can."""
    export_limit_kw: float | None = Field(default=None, ge=0)
    """A surplus above it that no store takes is curtailed."""


class ZoneComfort(Section):
    """One zone's limits. What it leaves out comes from ``[comfort]``."""

    occupied: Band | None = None
    unoccupied: Band | None = None
    lower: Profile | None = None
    upper: Profile | None = None


class ComfortSection(Section):
    """Comfort bands in °C. ``lower`` and ``upper`` replace that side of both bands."""

    occupied: Band = (21.0, 25.0)
    unoccupied: Band = (16.0, 30.0)
    lower: Profile | None = None
    upper: Profile | None = None
    discomfort_price: float = Field(default=0.05, gt=0)
    """What a K·h outside the band adds to the objective, per m² of floor."""
    budget_kh_per_day: float | None = Field(default=None, ge=0)
    """The discomfort that a predictive controller may use, and steers to."""
    budget_occupied_kh_per_day: float | None = Field(default=None, ge=0)
    """The part of that which may fall in occupied hours."""
    zones: dict[str, ZoneComfort] = Field(default_factory=dict)
    """Limits of single zones, by name."""

    @model_validator(mode="after")
    def _part_of_a_budget(self) -> Self:
        if self.budget_occupied_kh_per_day is not None and self.budget_kh_per_day is None:
            raise ValueError(
                "budget_occupied_kh_per_day is a part of budget_kh_per_day. Give that too"
            )
        return self


class ScheduleSection(Section):
    """Occupancy (0–1), internal gains (W per m² of floor), and the calendar of all profiles."""

    occupied: Profile = Profile(
        value=0.0, periods=(Period(value=1.0, hours="08:00-18:00", days="mon-fri"),)
    )
    gains_occupied: float = 15.0
    gains_unoccupied: float = 2.0
    gains: Profile | None = None
    """Replaces the two figures above."""
    holidays: Annotated[tuple[Dates, ...], BeforeValidator(_as_list)] = ()
    """Dates, or ranges of them, that count as no weekday."""
    timezone: ZoneName | None = None
    """Makes hours follow this zone's daylight saving. Without it they are local standard time."""
