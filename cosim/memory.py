"""Saving and restoring objects whose whole state is a few named attributes."""

from typing import ClassVar

import numpy as np

from cosim.arrays import State
from cosim.errors import InputError


class Remembers:
    """``remembered`` names the attributes: arrays, plain numbers, or other such objects."""

    remembered: ClassVar[tuple[str, ...]] = ()

    def save(self) -> State:
        state: State = {}
        for name in self.remembered:
            value = getattr(self, name)
            if isinstance(value, Remembers):
                value = value.save()
            state[name.lstrip("_")] = value.copy() if isinstance(value, np.ndarray) else value
        return state

    def load(self, state: State) -> None:
        """Arrays are filled in place, since compiled loops and other objects hold them too."""
        for name in self.remembered:
            mine, saved = getattr(self, name), state[name.lstrip("_")]
            if isinstance(mine, Remembers):
                mine.load(saved)
            elif not isinstance(mine, np.ndarray):
                setattr(self, name, saved)
            elif mine.shape == np.shape(saved):
                mine[...] = saved
            else:
                raise InputError(
                    f"The saved controller's '{name.lstrip('_')}' has the shape {np.shape(saved)}, "
                    f"but this run needs {mine.shape}. Use the plant, step and controller settings "
                    "that it was saved with."
                )
