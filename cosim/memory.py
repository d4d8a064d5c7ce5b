"""The one way in which state is saved and restored: an object names its attributes."""

from typing import Any, ClassVar

import numpy as np

from cosim.arrays import State
from cosim.errors import InputError


class Remembers:
    """Attributes are arrays, JSON values, other such objects, or dicts and lists of these.

    A state's keys are their names without a leading underscore. An attribute that a state lacks
    keeps its first value, so one that is added needs no migration. One that is renamed does:
    see :mod:`cosim.results.migrations`.
    """

    remembered: ClassVar[tuple[str, ...]] = ()
    """What was learned. It also serves a new run."""
    ongoing: ClassVar[tuple[str, ...]] = ()
    """What matters only to the same run, when it is resumed."""

    def save(self) -> State:
        names = (*self.remembered, *self.ongoing)
        return {name.lstrip("_"): _saved(getattr(self, name)) for name in names}

    def load(self, state: State, *, resume: bool = True) -> None:
        for name in (*self.remembered, *self.ongoing * resume):
            if (key := name.lstrip("_")) in state:
                mine = getattr(self, name)
                if (value := _loaded(key, mine, state[key], resume)) is not mine:
                    setattr(self, name, value)
        self.restored(resume)

    def restored(self, resume: bool) -> None:
        """Called after loading, to make anew what follows from the attributes."""


def _keyed(value: Any) -> Any:
    """A list of such objects is stored by their places in it."""
    if isinstance(value, list) and value and isinstance(value[0], Remembers):
        return {str(place): item for place, item in enumerate(value)}
    return value


def _saved(value: Any) -> Any:
    if isinstance(value, Remembers):
        return value.save()
    if isinstance(value := _keyed(value), dict):
        return {key: _saved(item) for key, item in value.items()}
    return value.copy() if isinstance(value, np.ndarray | list) else value


def _loaded(key: str, mine: Any, saved: Any, resume: bool) -> Any:
    """Arrays are filled in place, since compiled loops and other objects hold them too."""
    if isinstance(mine, Remembers):
        mine.load(saved or {}, resume=resume)
    elif isinstance(parts := _keyed(mine), dict):
        parts |= {k: _loaded(k, item, saved[k], resume) for k, item in parts.items() if k in saved}
    elif isinstance(mine, list):
        mine[:] = saved
    elif saved is None or not isinstance(mine, np.ndarray):
        # A part that this object does not have is left out.
        return mine if isinstance(saved, dict) else _saved(saved)
    elif mine.shape == np.shape(saved):
        mine[...] = saved
    else:
        raise InputError(
            f"The saved controller's '{key}' has the shape {np.shape(saved)}, but this run needs "
            f"{mine.shape}. Use the plant, step and controller settings that it was saved with."
        )
    return mine
