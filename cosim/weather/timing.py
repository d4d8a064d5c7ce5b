"""A file's time stamps, checked against the sun."""

from typing import Any

import numpy as np

from cosim.arrays import Array
from cosim.files.times import DAY_S, split_dates
from cosim.weather import sun
from cosim.weather.record import IRRADIANCE, LABELS, Record
from cosim.weather.settings import WeatherSettings

TOLERANCE_MIN = 20
"""A shift beyond this is reported. Sound files come within about ten minutes."""

_MAX_ROWS = 3000
_TWILIGHT = 40.0
"""W/m². Above it even an overcast sky counts as full day."""


def find_shift(record: Record, rows: np.ndarray | slice = slice(None)) -> float | None:
    """Minutes from a row's stamp to the instant that its irradiance describes.

    With all three components it is the shift that best closes GHI = DHI + DNI·cos(zenith).
    Otherwise it is the one that best matches dawn and dusk. ``None`` if there is too little sun.
    """
    time = record.time[rows]
    absent = np.full(len(record.time), np.nan)
    ghi, dni, dhi = (record.columns.get(name, absent)[rows] for name in IRRADIANCE)
    beam = np.isfinite(ghi + dhi) & (dni > 100)
    if beam.sum() * record.step_s >= 8 * 3600:
        pick = _some(beam)
        shift, residual = _best(record, time[pick], ghi[pick] - dhi[pick], dni[pick], np.inf)
        if residual < 0.25:
            return shift
    if (ghi > _TWILIGHT).sum() * record.step_s < 4 * 3600:
        return None
    pick = _some(np.isfinite(ghi))
    # Under the midnight sun there is no dawn, and the whole day's course must do.
    cap = _TWILIGHT if np.mean(ghi[pick] < _TWILIGHT) > 0.1 else np.inf
    ceiling = np.maximum(sun.cos_zenith(record.site, time[pick]).max(), 0.05)
    # The day's usual brightness sets how soon after sunrise the light passes the threshold.
    slope = np.full(len(pick), 0.6 * np.percentile(ghi[pick], 97) / ceiling)
    shift, residual = _best(record, time[pick], np.minimum(ghi[pick], cap), slope, cap)
    return shift if residual < 0.6 else None


def _some(usable: np.ndarray) -> np.ndarray:
    rows = np.flatnonzero(usable)
    if len(rows) <= _MAX_ROWS:
        return rows
    return np.sort(np.random.default_rng(0).choice(rows, _MAX_ROWS, replace=False))


def _best(
    record: Record, time: Array, target: Array, slope: Array, cap: float
) -> tuple[float, float]:
    """The shift for which ``slope · cos(zenith)``, capped, is nearest to ``target``."""
    # cos(zenith) is a sinusoid over the day, so three instants give it at every shift.
    now, quarter, half = (
        sun.cos_zenith(record.site, time, hours_later=hours) for hours in (0, 6, 12)
    )
    level = (now + half) / 2
    # Means over a row's interval, which matter at dawn and dusk.
    spread = record.step_s / 60 * np.array([-1, 0, 1]) / 3

    def misfit(minutes: float) -> float:
        angle = (2 * np.pi * 60 / DAY_S * (minutes + spread))[:, None]
        cosine = level + (now - level) * np.cos(angle) + (quarter - level) * np.sin(angle)
        model = np.minimum(slope * np.maximum(cosine, 0).mean(axis=0), cap)
        return float(np.sum((model - target) ** 2))

    coarse = min(range(-720, 720, 20), key=misfit)
    shift = min(range(coarse - 20, coarse + 21), key=misfit)
    return float(shift), float(np.sqrt(misfit(shift) / max(np.sum(target**2), 1e-9)))


def check(record: Record, settings: WeatherSettings) -> dict[str, Any]:
    """Settle an open label by the sun, and warn of a shift that the format does not explain."""
    step_min, usual = record.step_s / 60, record.sun_at
    if settings.label:
        record.set_label(settings.label)
    found = find_shift(record)
    if found is None:
        if not record.layout:
            record.warnings.append("it has too little sun to check its time stamps against.")
        return {"sun_shift_minutes": None}

    if record.open_label and not settings.label:
        label = min(LABELS, key=lambda name: abs(found - LABELS[name] * step_min))
        left = abs(found - LABELS[label] * step_min)
        if left <= TOLERANCE_MIN and abs(found - usual * step_min) > left + 5:
            record.set_label(label)
            means = "instants" if label == "instant" else f"the {label} of each row's interval"
            record.warnings.append(
                f"by the sun its time stamps are {means}, and they are read so "
                f'({found:+.0f} min). Set label = "{label}" to confirm it.'
            )
    shift = round(found - record.sun_at * step_min)
    if change := _summer_shift(record):
        record.warnings.append(
            f"against the sun its stamps are {change:.0f} min later in summer than in winter, as "
            "with daylight saving. Set timezone to the region of its clock."
        )
    elif abs(shift) > max(TOLERANCE_MIN, step_min / 4):
        grid = 30 if abs(shift - 30 * round(shift / 30)) <= 10 else 5
        cure = grid * round(shift / grid) + (settings.shift_minutes or 0)
        record.warnings.append(
            f"its irradiance comes {abs(shift)} min too {'early' if shift > 0 else 'late'} for "
            f"the sun at longitude {record.site.longitude:g}, UTC{record.site.utc_offset_h:+g}, "
            f"and was not moved. If these two are right, set shift_minutes = {cure:g}, or set "
            "timezone if the stamps are in UTC or in summer time."
        )
    return {"sun_shift_minutes": shift}


def _summer_shift(record: Record) -> float:
    """How much later the stamps are in summer than in winter, if that is about an hour."""
    months = split_dates(record.time)[1]
    north, south = np.isin(months, (5, 6, 7, 8, 9)), np.isin(months, (11, 12, 1, 2))
    if min(north.sum(), south.sum()) * record.step_s < 7 * DAY_S:
        return 0.0
    summer, winter = (north, south) if record.site.latitude >= 0 else (south, north)
    in_summer, in_winter = find_shift(record, summer), find_shift(record, winter)
    if in_summer is None or in_winter is None or not 40 < in_winter - in_summer < 80:
        return 0.0
    return in_winter - in_summer
