"""Gaps filled, and the columns that a file lacks derived from those that it has."""

import numpy as np
from pvlib import atmosphere
from pvlib.irradiance import erbs

from cosim.arrays import Array
from cosim.files.gaps import interpolate, report_gaps
from cosim.weather import sun
from cosim.weather.clouds import SKY, estimate_ghi
from cosim.weather.record import WET, Record

DEFAULT_HUMIDITY = 60.0
DEFAULT_WIND_SPEED = 2.0

_STEFAN_BOLTZMANN = 5.670374e-8
_LOW_SUN = 87.0
"""Degrees of zenith, beyond which pvlib's models give no beam."""


def complete(record: Record, max_gap_s: float) -> None:
    """Give the record every column, with no NaN.

    Temperature and global irradiance drive a run, so a long gap in them is an error. The other
    columns are filled over any length, with a warning.
    """
    columns, time = record.columns, record.time

    def get(name: str) -> Array:
        return columns.get(name, np.full(len(time), np.nan))

    def filled(name: str, values: Array, limit_s: float = np.inf) -> Array:
        record.warnings += report_gaps(name, time, np.isnan(values), limit_s, record.dated)
        return interpolate(time, values)

    def or_default(name: str, values: Array, default: float, unit: str) -> Array:
        if np.isfinite(values).any():
            return filled(name, values)
        record.warnings.append(
            f"it has no {name}; plants that use it get {default:g} {unit} throughout."
        )
        return np.full(len(time), default)

    temp = columns["temp_air"] = filled("temp_air", get("temp_air"), max_gap_s)
    ghi = get("ghi")
    if np.isnan(ghi).all() and np.isnan(get("dni") + get("dhi")).all():
        ghi = estimate_ghi(record)
    for name in SKY:
        columns.pop(name, None)
    columns |= {name: np.nan_to_num(columns[name]) for name in WET if name in columns}
    columns.update(_irradiance(record, ghi, get("dni"), get("dhi"), max_gap_s))
    columns["wind_speed"] = or_default("wind_speed", get("wind_speed"), DEFAULT_WIND_SPEED, "m/s")
    direction = get("wind_direction")
    known = np.isfinite(direction)
    direction[known] = np.unwrap(direction[known], period=360)
    columns["wind_direction"] = interpolate(time, direction) % 360 if known.any() else 0 * temp

    humidity = _first(get("relative_humidity"), atmosphere.rh_from_tdew(temp, get("temp_dew")))
    humidity = np.clip(or_default("relative_humidity", humidity, DEFAULT_HUMIDITY, "%"), 0.1, 100)
    dew = _first(get("temp_dew"), atmosphere.tdew_from_rh(temp, humidity))
    columns["relative_humidity"], columns["temp_dew"] = humidity, dew

    pressure = get("pressure")
    if np.isnan(pressure).all():
        pressure[:] = atmosphere.alt2pres(record.site.altitude_m)
    columns["pressure"] = filled("pressure", pressure)
    # Clark and Allen's clear-sky emissivity, as EnergyPlus uses for a file without infrared.
    emissivity = 0.787 + 0.764 * np.log((dew + 273.15) / 273)
    sky = emissivity * _STEFAN_BOLTZMANN * (temp + 273.15) ** 4
    columns["ghi_infrared"] = _first(get("ghi_infrared"), sky)


def _first(values: Array, otherwise: Array) -> Array:
    return np.where(np.isnan(values), otherwise, values)


def _irradiance(
    record: Record, ghi: Array, dni: Array, dhi: Array, max_gap_s: float
) -> dict[str, Array]:
    """Any two components give the third. GHI alone is split by the Erbs model."""
    if np.isfinite(ghi + dni + dhi).all():
        return {"ghi": ghi, "dni": dni, "dhi": dhi}
    time = record.sun_time
    zenith, _ = sun.position(record.site, time)
    cosine = np.maximum(np.cos(np.radians(zenith)), 0)
    ghi = _first(ghi, dhi + dni * cosine)
    ceiling = sun.top_of_atmosphere(record.site, time)
    ghi = np.where(np.isnan(ghi) & (ceiling == 0), 0.0, ghi)
    missing = np.isnan(ghi)
    if missing.any():
        # Nights part a long outage into short gaps, so it is measured through them.
        dark = ceiling == 0
        lost = np.interp(time, time[~dark], missing[~dark]) > 0.999
        report_gaps("ghi", record.time, lost, max_gap_s, record.dated)
        record.warnings += report_gaps("ghi", record.time, missing, np.inf, record.dated)
        # The sky's clearness changes more slowly than the sun's height.
        sound = ~missing & (ceiling > 50)
        clearness = (
            np.interp(time, time[sound], ghi[sound] / ceiling[sound]) if sound.any() else 0.4
        )
        ghi = np.where(missing, np.minimum(clearness, 0.85) * ceiling, ghi)

    modelled = np.isnan(dni) & np.isnan(dhi)
    if (modelled & (ghi > 0) & ~missing).any():
        rows = "" if modelled.all() else f" in {(modelled & (ghi > 0)).sum():,} rows"
        record.warnings.append(
            f"direct and diffuse irradiance are estimated from ghi{rows} (Erbs)."
        )
    day = sun.day_of_year(time)
    dhi = np.where(modelled, erbs(ghi, zenith, day)["dhi"], dhi)
    dhi = _first(dhi, np.clip(ghi - dni * cosine, 0, ghi))
    beam = np.where(zenith < _LOW_SUN, np.maximum(ghi - dhi, 0) / np.maximum(cosine, 1e-3), 0)
    # Near the horizon a small error in ghi would give more beam than the sun has.
    dni = _first(dni, np.minimum(beam, sun.MAX_BEAM))
    return {"ghi": ghi, "dni": dni, "dhi": dhi}
