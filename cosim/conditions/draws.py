"""Seeded random draws of hot water. Their sizes and shares are DHWcalc's defaults."""

import numpy as np

from cosim.arrays import Array

_STREAM = 9
"""Keeps these numbers apart from the world's other errors."""
_KINDS = (
    # Share of the volume, mean litres, minutes, and whether it keeps to morning and evening.
    (0.14, 1.0, 1, False),  # a tap
    (0.36, 6.0, 1, False),  # a sink
    (0.40, 40.0, 5, True),  # a shower
    (0.10, 140.0, 10, True),  # a bath
)
_SIZE_SD = 0.25
"""Of a draw's volume, as a share of its mean."""
_MORNING_H, _LATE_MORNING_H, _EVENING_H, _PEAK_SD_H = 7.0, 9.0, 20.0, 1.25
_AWAKE_H = (6.0, 23.0)


def litres_by_minute(litres_per_day: float, seed: int, day: int, *, day_off: bool) -> Array:
    """``day`` is on the weather's axis, so a date has the same draws whenever the run starts."""
    random, litres = np.random.default_rng([seed % 2**64, day % 2**32, _STREAM]), np.zeros(1440)
    peaks = (_LATE_MORNING_H if day_off else _MORNING_H, _EVENING_H)
    for share, mean, minutes, peaked in _KINDS:
        count = random.poisson(share * litres_per_day / mean)
        if peaked:
            hours = random.normal(random.choice(peaks, count), _PEAK_SD_H)
        else:
            hours = random.uniform(*_AWAKE_H, count)
        sizes = mean * random.normal(1.0, _SIZE_SD, count).clip(0)
        during = (60 * hours).astype(int)[:, None] + np.arange(minutes)
        np.add.at(litres, during % 1440, sizes[:, None] / minutes)
    return litres
