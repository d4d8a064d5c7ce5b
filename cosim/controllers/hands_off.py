"""Steps that are left to the plant's own controls, whichever controller runs."""

from cosim.arrays import Array
from cosim.controllers.wrapper import Wrapper
from cosim.signals import Controller, Outlook, Reading


class HandsOff(Wrapper):
    """``inner``, but that in ``steps`` it only looks on.

    It is then called by ``watch``, with the arguments of ``step``, if it has that method.
    Otherwise its command is dropped.
    """

    def __init__(self, inner: Controller, steps: range) -> None:
        super().__init__(inner)
        self._steps = steps

    def step(
        self, k: int, reading: Reading, disturbance: Array | None, outlook: Outlook
    ) -> Array | None:
        if k not in self._steps:
            return self.inner.step(k, reading, disturbance, outlook)
        getattr(self.inner, "watch", self.inner.step)(k, reading, disturbance, outlook)
        return None
