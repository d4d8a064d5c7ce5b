"""Rows in order, each once, with short gaps filled and long ones refused."""

import numpy as np
from numpy.typing import NDArray

from cosim.arrays import Array, Mask
from cosim.errors import InputError
from cosim.files.times import show, usual_step

Columns = dict[str, Array]

MAX_ROWS = 6_000_000


def order_rows(time: Array, columns: Columns, dated: bool = True) -> tuple[Array, Columns]:
    """Sort the rows. Drop those without a time and exact repeats; refuse conflicting ones."""
    order = np.argsort(time, kind="stable")[: np.isfinite(time).sum()]
    time = time[order]
    columns = {name: values[order] for name, values in columns.items()}
    repeat = np.diff(time) == 0
    for values in columns.values():
        differs = (values[1:] != values[:-1]) & ~(np.isnan(values[1:]) & np.isnan(values[:-1]))
        if (clash := repeat & differs).any():
            raise InputError(
                f"{show(time[clash.argmax()], dated)} stands more than once, with different "
                "values. Delete the wrong row. If the clock has daylight saving, set timezone to "
                "its region."
            )
    keep = np.concatenate([[True], ~repeat])[: len(time)]
    return time[keep], {name: values[keep] for name, values in columns.items()}


def add_missing_rows(time: Array, columns: Columns, dated: bool = True) -> tuple[Array, Columns]:
    """Insert rows of NaN wherever ordered rows are further apart than usual."""
    steps = np.diff(time)
    pieces = np.maximum(np.round(steps / usual_step(time) - 0.01), 1)
    if pieces.sum() > MAX_ROWS:
        worst = steps.argmax()
        raise InputError(
            f"it has no rows between {show(time[worst], dated)} and "
            f"{show(time[worst + 1], dated)}. Check the dates there."
        )
    places = np.concatenate([[0], np.cumsum(pieces)]).astype(np.int64)
    full = {name: np.full(places[-1] + 1, np.nan) for name in columns}
    for name, values in columns.items():
        full[name][places] = values
    return np.interp(np.arange(places[-1] + 1), places, time), full


def runs(mask: Mask) -> NDArray[np.int64]:
    """Each stretch of true values, as its first row and the row after it; shape (n, 2)."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def report_gaps(name: str, time: Array, missing: Mask, max_gap_s: float, dated: bool) -> list[str]:
    """A note on the rows of ``name`` that are to be filled. A long gap is an error."""
    if not missing.any():
        return []
    if missing.all():
        raise InputError(f"{name} has no usable values. Check the column and its unit.")
    gaps = runs(missing)
    seconds = time[gaps[:, 1] - 1] - time[gaps[:, 0]] + usual_step(time)
    too_long = seconds > max_gap_s + 1
    worst = too_long.argmax() if too_long.any() else seconds.argmax()
    first, last = (show(time[row], dated) for row in gaps[worst] - [0, 1])
    hours = f"{round(seconds[worst] / 3600, 1):,g} h"
    if too_long.any():
        raise InputError(
            f"{name} is missing or impossible from {first} to {last} ({hours}). Gaps of up to "
            f"{max_gap_s / 3600:g} h are filled: supply the values, cut the file there, or raise "
            "max_gap_hours."
        )
    where = f"{hours} from {first}"
    where = where if len(gaps) == 1 else f"{len(gaps):,} gaps, the longest {where}"
    return [
        f"filled {missing.sum():,} missing value{'s' * int(missing.sum() > 1)} of {name} ({where})."
    ]


def interpolate(time: Array, values: Array) -> Array:
    """``values`` with NaN replaced linearly, and by the nearest value at the ends."""
    known = np.isfinite(values)
    return np.where(known, values, np.interp(time, time[known], values[known]))


def fill_gaps(
    time: Array, columns: Columns, max_gap_s: float, dated: bool = True
) -> tuple[Array, Columns, list[str]]:
    """Ordered rows made complete, and a note on each column that was filled."""
    time, columns = add_missing_rows(time, columns, dated)
    notes = []
    for name, values in columns.items():
        notes += report_gaps(repr(name), time, np.isnan(values), max_gap_s, dated)
    return time, {name: interpolate(time, values) for name, values in columns.items()}, notes
