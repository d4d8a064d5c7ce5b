"""Steps that are left to the plant's own controls, whichever controller runs."""

from typing import Any

from cosim.arrays import Array
from cosim.signals import Controller, Outlook, Reading


class HandsOff:
    """``controller``, but that in ``steps`` it only looks on.

    It is then called by ``watch``, with the arguments of ``step``, if it has that method.
    Otherwise its command is dropped.
    """

    def __init__(self, controller: Controller, steps: range) -> None:
        self._controller, self._steps = controller, steps

    def step(
        self, k: int, reading: Reading, disturbance: Array | None, outlook: Outlook
    ) -> Array | None:
        controller = self._controller
        if k not in self._steps:
            return controller.step(k, reading, disturbance, outlook)
        getattr(controller, "watch", controller.step)(k, reading, disturbance, outlook)
        return None

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._controller, name)
