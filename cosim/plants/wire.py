"""A step's reading as plain lists, which cross a pipe several times faster than small arrays."""

from typing import Any

import numpy as np

from cosim.signals import Reading, Samples


def packed(reading: Reading) -> tuple[Any, ...]:
    arrays = reading.temperature, reading.applied, reading.heat, reading.other_load
    lists = [None if a is None else a.tolist() for a in (*arrays, *(reading.samples or ()))]
    return lists, reading.electricity, reading.fuel, reading.tallies, reading.stores


def unpacked(message: tuple[Any, ...]) -> Reading:
    lists, electricity, fuel, tallies, stores = message
    arrays: list[Any] = [None if values is None else np.array(values) for values in lists]
    temperature, applied, heat, other_load, *within = arrays
    samples = Samples(*within) if within else None
    return Reading(
        temperature, applied, electricity, fuel, heat, samples, tallies, other_load, stores
    )
