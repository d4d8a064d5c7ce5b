"""The power of a PV array on a run's weather, by the PVWatts models in pvlib."""

import numpy as np
from pvlib import inverter, irradiance, pvsystem, temperature

from cosim.arrays import Array
from cosim.weather.series import Weather
from cosim.weather.sun import ALBEDO

POWER_PER_K = -0.0037
"""PVWatts' standard module."""
_COLUMNS = ("solar_zenith", "solar_azimuth", "dni", "ghi", "dhi", "temp_air", "wind_speed")


def pv_power(
    weather: Weather, first: int, steps: int, peak_w: float, tilt: float, azimuth: float
) -> Array:
    """The AC power in W over each step from ``first``. Angles are degrees; 180 faces south.

    The sky is isotropic, the system loses PVWatts' default of 14 %, and the inverter is as large
    as the array.
    """
    zenith, bearing, dni, ghi, dhi, air, wind = weather.take(_COLUMNS, first, steps).T
    sun = irradiance.get_total_irradiance(
        tilt, azimuth, zenith, bearing, dni, ghi, dhi, albedo=ALBEDO
    )["poa_global"]
    direct = pvsystem.pvwatts_dc(sun, temperature.faiman(sun, air, wind), peak_w, POWER_PER_K)
    direct = direct * (1 - pvsystem.pvwatts_losses() / 100)
    return np.asarray(inverter.pvwatts(direct, peak_w), float)
