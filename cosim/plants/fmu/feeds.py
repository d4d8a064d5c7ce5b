"""The weather and schedule signals that an FMU's inputs can follow, as means over each step."""

from collections.abc import Sequence

import numpy as np

from cosim.arrays import Array
from cosim.plants.base import Boundary
from cosim.plants.clock import DAY_S
from cosim.plants.fmu.wiring import Feed
from cosim.signals import CHANNELS

_IRRADIANCE = ("ghi", "dni", "dhi", "wall", "wall_east", "wall_west", "wall_pole", "ghi_infrared")

SIGNALS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("temp_air", "temp_dew", "temp_wet_bulb", "temp_sky"), ("temperature",)),
    **dict.fromkeys(_IRRADIANCE, ("flux",)),
    "wind_speed": ("speed",),
    "pressure": ("pressure",),
    **dict.fromkeys(("wind_direction", "solar_zenith", "solar_elevation"), ("angle",)),
    "solar_azimuth": ("angle",),
    **dict.fromkeys(("relative_humidity", "occupied"), ("share",)),
    **dict.fromkeys(("clock_time", "solar_time"), ("time",)),
    "gains": ("flux", "power"),
}
"""Each signal, and the quantities whose units it may be given in."""

_STEFAN_BOLTZMANN = 5.670374e-8


def feed_table(feeds: Sequence[Feed], boundary: Boundary, start_s: float) -> Array:
    """The value of each feed at each step, in the FMU's units."""
    table = np.empty((boundary.steps, len(feeds)))
    for column, feed in zip(table.T, feeds, strict=True):
        unit = feed.port.unit
        column[:] = (_signal(feed.signal, boundary, start_s) - unit.offset) / unit.factor
    return table


def _signal(name: str, boundary: Boundary, start_s: float) -> Array:
    weather = boundary.weather

    def column(name: str) -> Array:
        return weather.take((name,), boundary.first_step, boundary.steps)[:, 0]

    if name in CHANNELS:
        return boundary.disturbance[: boundary.steps, CHANNELS.index(name)]
    clock = start_s + (np.arange(boundary.steps) + 0.5) * weather.step_s
    match name:
        case "clock_time":
            return clock
        case "solar_time":
            from pvlib.solarposition import equation_of_time_spencer71

            east_h = weather.site.longitude / 15 - weather.site.utc_offset_h
            east_h = (east_h + 12) % 24 - 12
            return clock + 3600 * east_h + 60 * equation_of_time_spencer71(1 + clock / DAY_S % 365)
        case "solar_elevation":
            return 90 - column("solar_zenith")
        case "relative_humidity":
            return column(name) / 100
        case "temp_sky":
            return (column("ghi_infrared") / _STEFAN_BOLTZMANN) ** 0.25 - 273.15
        case "temp_wet_bulb":
            return wet_bulb(column("temp_air"), column("temp_dew"), column("pressure"))
    return column(name)


def wet_bulb(temp_air: Array, temp_dew: Array, pressure: Array) -> Array:
    """Solve the psychrometer equation ``e = e_s(Tw) − A p (T − Tw)`` for ``Tw``; °C and Pa."""

    def saturation(temperature: Array) -> Array:  # Magnus's formula, over water
        return 611.2 * np.exp(17.62 * temperature / (243.12 + temperature))

    per_kelvin, vapour = 6.62e-4 * pressure, saturation(np.minimum(temp_dew, temp_air))
    wet = temp_air.copy()
    for _ in range(8):  # Newton's method, which descends steadily on this convex function
        slope = saturation(wet) * 17.62 * 243.12 / (243.12 + wet) ** 2 + per_kelvin
        wet -= (saturation(wet) - per_kelvin * (temp_air - wet) - vapour) / slope
    return wet
