"""Steps that are left to the plant's own controls, whichever controller runs."""

from cosim.arrays import Array
from cosim.controllers.base import Controller, Wrapper
from cosim.signals import Outlook, Reading


class HandsOff(Wrapper):
    """``inner``, but that in ``steps`` it only looks on."""

    def __init__(self, inner: Controller, steps: range) -> None:
        super().__init__(inner)
        self._steps = steps

    def step(
        self, k: int, reading: Reading, disturbance: Array | None, outlook: Outlook
    ) -> Array | None:
        if k not in self._steps:
            return self.inner.step(k, reading, disturbance, outlook)
        self.inner.watch(k, reading, disturbance, outlook)
        return None
