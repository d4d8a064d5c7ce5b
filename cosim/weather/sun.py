"""The sun's position, and its irradiance on the four walls."""

import numpy as np
import pandas as pd
from pvlib import solarposition
from pvlib.irradiance import get_total_irradiance
from pvlib.solarposition import ephemeris

from cosim.arrays import Array
from cosim.files.times import DAY_S
from cosim.weather.series import Site

ALBEDO = 0.2
SOLAR_CONSTANT = 1366.0
MAX_BEAM = 1100.0
"""W/m²: about the most direct sun that reaches the ground."""


def position(site: Site, time: Array) -> tuple[Array, Array]:
    """Zenith (without refraction) and azimuth (east of north) in degrees.

    ``time`` is in seconds since 1970 in the site's standard time. pvlib's ``ephemeris`` is within
    0.01° of its SPA here, and ten times as fast.
    """
    utc = np.round(time - site.utc_offset_h * 3600).astype("datetime64[s]")
    sun = ephemeris(pd.DatetimeIndex(utc, tz="UTC"), site.latitude, site.longitude)
    return sun["zenith"].to_numpy(), sun["azimuth"].to_numpy()


def day_of_year(time: Array) -> Array:
    """1 at the start of the year, with the time of day as a fraction."""
    year = np.round(time).astype("datetime64[s]").astype("datetime64[Y]")
    return (time - year.astype("datetime64[s]").astype(np.int64)) / DAY_S + 1


def cos_zenith(site: Site, time: Array, hours_later: float = 0.0) -> Array:
    """A quick cosine, good to a minute of time. ``hours_later`` turns the earth, not the season."""
    day = day_of_year(time)
    minutes = 4 * site.longitude + solarposition.equation_of_time_spencer71(day)
    hours = time % DAY_S / 3600 - site.utc_offset_h + minutes / 60 + hours_later
    declination, latitude = solarposition.declination_spencer71(day), np.radians(site.latitude)
    swing = np.cos(latitude) * np.cos(declination) * np.cos((hours - 12) * np.pi / 12)
    return np.clip(np.sin(latitude) * np.sin(declination) + swing, -1, 1)


def top_of_atmosphere(site: Site, time: Array) -> Array:
    """Irradiance (W/m²) on a horizontal plane above the atmosphere, at the mean solar distance."""
    return SOLAR_CONSTANT * np.maximum(cos_zenith(site, time), 0.0)


def walls(site: Site, time: Array, ghi: Array, dni: Array, dhi: Array) -> dict[str, Array]:
    """Irradiance (W/m²) on vertical walls, under an isotropic sky and with ground of ALBEDO."""
    zenith, azimuth = position(site, time)
    equator = 180 if site.latitude >= 0 else 0
    facing = {"wall": equator, "wall_east": 90, "wall_west": 270, "wall_pole": 180 - equator}
    return {
        name: np.asarray(
            get_total_irradiance(90, angle, zenith, azimuth, dni, ghi, dhi, albedo=ALBEDO)[
                "poa_global"
            ]
        )
        for name, angle in facing.items()
    }
