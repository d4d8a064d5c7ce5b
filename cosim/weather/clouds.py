"""Global irradiance for a source that measures none, from its sunshine or its cloud cover."""

import numpy as np
import pandas as pd
from pvlib import clearsky

from cosim.arrays import Array
from cosim.errors import InputError
from cosim.weather import sun
from cosim.weather.record import Record

SKY = ("sunshine", "cloud_cover")
"""Both are shares: of a row's time, and of the sky."""


def estimate_ghi(record: Record) -> Array:
    """W/m² in each row, NaN where the sky is not known.

    From sunshine, by Ångström and Prescott with the coefficients of FAO paper 56. From cloud cover,
    by Kasten and Czeplak's factor (1980) on Haurwitz's clear sky. Where both are known, the mean.
    """
    absent = np.full(len(record.time), np.nan)
    sunshine, cloud = (record.columns.get(name, absent) for name in SKY)
    zenith = np.degrees(np.arccos(sun.cos_zenith(record.site, record.sun_time)))
    by_cloud = clearsky.haurwitz(pd.Series(zenith))["ghi"].to_numpy() * (1 - 0.75 * cloud**3.4)
    by_sunshine = (0.25 + 0.5 * sunshine) * sun.top_of_atmosphere(record.site, record.sun_time)
    ghi = (np.fmin(by_cloud, by_sunshine) + np.fmax(by_cloud, by_sunshine)) / 2
    if np.isnan(ghi).all():
        raise InputError(
            "it has no usable irradiance. Global horizontal irradiance (ghi) is needed, or both "
            "the direct normal (dni) and the diffuse (dhi), or else sunshine or cloud_cover."
        )
    known = {"sunshine duration": sunshine, "cloud cover": cloud}
    used = " and ".join(name for name, values in known.items() if np.isfinite(values).any())
    record.warnings.append(
        f"it has no irradiance, which is estimated from its {used}. A day's sun can be a third "
        "out: use a source that has irradiance where solar gains matter."
    )
    return ghi
