"""What passes between the simulation, a plant and a controller.

Time is a step count ``k`` from the midnight, in local standard time, at which the simulation
starts. Step ``k`` runs from instant ``k`` to instant ``k + 1``. Weather, power and prices of
step ``k`` are means over the step; temperatures and comfort limits belong to instant ``k``.

Units: °C, m/s, prices per kWh, and W per m² of the building's whole floor area for every power
and heat flow, so the zones' figures add up to the building's. Irradiance is per m² of surface.
"""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from cosim.arrays import Array
from cosim.units import DAY_S

WEATHER_CHANNELS = ("temp_air", "ghi", "wall", "wall_east", "wall_west", "wall_pole", "wind_speed")
"""``wall`` is the irradiance on a vertical wall that faces the equator, ``wall_pole`` its back."""

CHANNELS = (*WEATHER_CHANNELS, "gains", "occupied")
"""Columns of every disturbance array. The last two come from schedules; ``occupied`` is 0–1."""

OUTLOOK_HOURS = 48
"""How far an :class:`Outlook` reaches."""


@dataclass(frozen=True)
class Efficiency:
    """Heat moved per unit of energy bought, piecewise linear in the outdoor temperature."""

    values: tuple[float, ...] = (1.0,)
    temp_air: tuple[float, ...] = (0.0,)

    def at(self, temp_air: Array) -> Array:
        """Efficiency at each outdoor temperature (°C); constant beyond the given points."""
        return np.interp(temp_air, self.temp_air, self.values)


ZoneKind = Literal[
    "heat_flow", "modulation", "setpoint", "on_off", "supply_temperature", "fan", "valve"
]
KindName = Literal[ZoneKind, "availability", "supply_air", "supply_water", "level", "grid_target"]
"""The keys of :data:`cosim.actuators.KINDS`."""


@dataclass(frozen=True)
class Actuator:
    """One entry of the command vector.

    ``heat_flow`` is in W/m², positive for heating. ``modulation``, ``fan`` and ``valve`` run
    from 0 (off) to 1, and ``on_off`` is one of the two. Set points and supply temperatures are in
    °C. An efficiency of ``None`` is unknown and must be learned from the meters.
    """

    name: str
    kind: KindName
    mode: Literal["heating", "cooling", "both"]
    zones: tuple[int, ...]
    low: float
    high: float
    heating_carrier: Literal["electricity", "fuel"] = "electricity"
    heating_efficiency: Efficiency | None = None
    cooling_efficiency: Efficiency | None = None
    min_load: float = 0.0
    """It is off, or runs at this share or more."""
    min_on_s: float = 0.0
    min_off_s: float = 0.0


@dataclass(frozen=True)
class Store:
    """A battery or a tank behind the site's meter, per m² of floor. Its powers are the meter's."""

    name: str
    capacity_wh: float
    charge_w: float
    discharge_w: float = 0.0
    """0 for a store that gives no electricity back, and is emptied by what is drawn from it."""
    efficiency_in: float = 1.0
    efficiency_out: float = 1.0
    loss_per_day: float = 0.0
    """The share of its charge that it loses by standing."""
    wear_per_kwh: float = 0.0
    """The price of each kWh that it gives back."""
    own_controls: bool = False
    """It is part of the plant's model, which runs it when its whole band is left NaN."""
    own_tracking: bool = False
    """Those controls follow the meter, and do so within a step."""

    def kept(self, span_s: float) -> float:
        """The share of its charge that is left after standing for so long."""
        return float((1 - self.loss_per_day) ** (span_s / DAY_S))


@dataclass(frozen=True)
class PlantInfo:
    """What anyone may know about a plant: its zones and actuators, not its equations."""

    zones: tuple[str, ...]
    actuators: tuple[Actuator, ...]
    floor_area_m2: float
    has_builtin: bool = False
    stores: tuple[Store, ...] = ()
    import_limit_w: float | None = None
    """At the site's meter, per m² of floor."""
    export_limit_w: float | None = None


class Samples(NamedTuple):
    """What happened within a step, as finely as the plant tells it. Only scores use it."""

    elapsed_s: Array
    """The end of each part of the step, counted from its start. The last is the step's length."""
    temperature: Array
    """At those instants, shape (parts, zones)."""
    electricity: Array
    """The mean over each part."""
    fuel: Array


class Flows(NamedTuple):
    """What the stores did within a step. Only the bill and the scores use it."""

    elapsed_s: Array
    """As in :class:`Samples`."""
    power: Array
    """Shape (stores + 1, parts): each one's, and last what was curtailed at the export limit."""
    charge: Array
    """At the step's end."""
    short: Array
    """The Wh/m² that each one's draws lacked."""


class Stored(NamedTuple):
    """An entry for each store. Powers are means over the step, and above 0 where they are drawn."""

    charge: Array
    """As a share of the capacity."""
    power: Array
    drawn: Array
    """The heat that was taken from a tank."""
    load: float
    """The power of the whole site without its stores. It is negative under a surplus."""
    flows: Flows | None = None


@dataclass(slots=True)
class Reading:
    """A plant's sensors and meters at the end of a step. Before the first step, powers are 0."""

    temperature: Array
    """Air temperature of each zone."""
    applied: Array
    """The command that took effect, after the plant's clipping or its own controls."""
    electricity: float
    fuel: float
    heat: Array | None = None
    """Heat delivered to each zone over the step (negative: cooling), where the plant meters it."""
    samples: Samples | None = None
    """``None`` where the plant shows nothing between the ends of a step."""
    tallies: dict[str, float] = field(default_factory=dict)
    """The plant's own counts over the step, such as ``unventilated_h``. Each is summed into a
    figure of that name. The keys are the same after every step."""
    other_load: Array | None = None
    """The electricity that ``electricity`` leaves out, less what the site makes, in each part of
    ``samples``. Only the bill uses it."""
    stores: Stored | None = None

    def shown(self, temperature: Array) -> "Reading":
        """As a controller gets it: with these temperatures, and without what only scores use."""
        meters = self.applied, self.electricity, self.fuel, self.heat
        return Reading(temperature, *meters, stores=self.stores and Stored(*self.stores[:4]))


@dataclass(frozen=True, slots=True)
class Site:
    """What the electricity bill depends on besides the price, by the rows of an outlook."""

    other_load: Array
    """Expected of all that no controller moves. Negative where PV exceeds it."""
    other_load_high: Array
    """What to reckon with for the peaks."""
    export_price: Array
    demand_price: Array
    """Shape (steps, charges): per kW of the month's peak, and 0 in rows that a charge ignores."""
    peaks: Array
    """The site's largest mean power of this month so far, for each charge."""
    month_left: int
    """Steps from the outlook's start to the month's end."""
    month_steps: int
    import_limit_w: float | None = None
    export_limit_w: float | None = None
    battery: tuple[Store, float] | None = None
    """One that plans may count on, and its charge as a share."""


@dataclass(frozen=True, slots=True)
class Outlook:
    """The forecast and the schedules as issued at step ``start``; row ``i`` is step ``start + i``.

    The simulation issues a new one every hour, and passes the same object in between.
    """

    start: int
    disturbance: Array
    """Shape (steps, len(CHANNELS))."""
    lower: Array
    """Comfort limits, shape (steps, zones)."""
    upper: Array
    electricity_price: Array
    """Shape (steps,)."""
    fuel_price: Array
    forecast_steps: int | None = None
    """How many rows of the weather are a forecast; ``None``: all. The rest repeat the last day."""
    discomfort_factor: float = 1.0
    """On the scenario's price of discomfort. A comfort budget steers it."""
    site: Site | None = None
    """``None`` where only the controlled energy is billed, at its price."""
