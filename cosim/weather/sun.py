"""The sun's position, and its irradiance on the four walls."""

import numpy as np

from cosim.arrays import Array
from cosim.weather.series import Site

ALBEDO = 0.2


def position(site: Site, time: Array) -> tuple[Array, Array]:
    """Zenith (without refraction) and azimuth (east of north) in degrees.

    ``time`` is in seconds since 1970 in the site's standard time. pvlib's ``ephemeris`` is within
    0.01° of its SPA here, and ten times as fast.
    """
    import pandas as pd
    from pvlib.solarposition import ephemeris

    utc = np.round(time - site.utc_offset_h * 3600).astype("datetime64[s]")
    sun = ephemeris(pd.DatetimeIndex(utc, tz="UTC"), site.latitude, site.longitude)
    return sun["zenith"].to_numpy(), sun["azimuth"].to_numpy()


def walls(site: Site, time: Array, ghi: Array, dni: Array, dhi: Array) -> dict[str, Array]:
    """Irradiance (W/m²) on vertical walls, under an isotropic sky and with ground of ALBEDO."""
    from pvlib.irradiance import get_total_irradiance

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
