"""Global irradiance for a source that measures none, from its sunshine or its cloud cover."""

import numpy as np

from cosim.arrays import Array
from cosim.errors import InputError
from cosim.weather import sun
from cosim.weather.record import Record

SKY = ("sunshine", "cloud_cover")
"""Both are shares: of a row's time, and of the sky."""


def estimate_ghi(record: Record) -> Array:
    """W/m² in each row, NaN where the sky is not known.

    From sunshine, by Ångström and Prescott with the coefficients of FAO paper 56. Otherwise from
    cloud cover, by Kasten and Czeplak (1980).
    """
    absent = np.full(len(record.time), np.nan)
    sunshine, cloud = (record.columns.get(name, absent) for name in SKY)
    ceiling = sun.top_of_atmosphere(record.site, record.sun_time)
    clear = np.maximum(910 * ceiling / sun.SOLAR_CONSTANT - 30, 0)
    by_sunshine = (0.25 + 0.5 * sunshine) * ceiling
    ghi = np.where(np.isnan(sunshine), clear * (1 - 0.75 * cloud**3.4), by_sunshine)
    if np.isnan(ghi).all():
        raise InputError(
            "it has no usable irradiance. Global horizontal irradiance (ghi) is needed, or both "
            "the direct normal (dni) and the diffuse (dhi), or else sunshine or cloud_cover."
        )
    used = "cloud cover" if np.isnan(sunshine).mean() > 0.5 else "sunshine duration"
    record.warnings.append(
        f"it has no irradiance, which is estimated from its {used}. A day's sun can be a third "
        "out: use a source that has irradiance where solar gains matter."
    )
    return ghi
