"""A plan's mean effects, as commands: in pulses where equipment must or should run so."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cosim.actuation.pulses import Pulses, Timers, switches
from cosim.arrays import Array
from cosim.identification.model import IdentifiedModel
from cosim.memory import Remembers
from cosim.models.linear import LinearModel
from cosim.planning.preview import Preview
from cosim.signals import Actuator

RIPPLE_K = 0.6
"""A pulse is no stronger than moves a room by this much, unless the equipment's least load is."""
RIPPLE_MARGIN = 0.3
"""Plans keep this share of a pulse's ripple from the limits. Feedback takes up the rest."""
RIPPLE_H = 3


class Pulsing(Remembers):
    """``actuators`` has one for each input."""

    ongoing = ("_charge", "_pulses")

    def __init__(self, actuators: Sequence[Actuator], step_s: int) -> None:
        self._step_s, self._pulses = step_s, Pulses(actuators, step_s)
        self._least = np.array([actuator.min_load for actuator in actuators])
        self._run_steps = Timers(actuators, step_s).run_steps
        self.switches = any(map(switches, actuators))
        self._charge = np.zeros(0)

    def take(self, model: IdentifiedModel, linear: LinearModel) -> None:
        """Work with ``model`` from now on."""
        self._curves, system = model.curves(self._step_s), linear.system
        if len(self._charge) != len(self._curves.curved):
            self._charge = np.zeros(len(self._curves.curved))
        self.share = np.maximum(model.best_load, self._least)
        """The share of its travel at which each input pulses; 0 for one that does not."""
        self._margin = np.zeros(system.outputs)
        if not self.share.any():
            return
        moved, ripple = np.zeros_like(system.B[0]), np.zeros((system.outputs, system.inputs))
        for k in range(self._run_steps.max() + RIPPLE_H * 3600 // self._step_s):
            moved = system.A[0] @ moved + system.B[0] * (k < self._run_steps)
            ripple = np.maximum(ripple, system.H @ moved)
        gentle = np.minimum(model.best_load, RIPPLE_K / np.maximum(ripple.max(axis=0), 1e-9))
        self.share = np.maximum(gentle, self._least)
        self._margin = RIPPLE_MARGIN * (ripple * self.share).max(axis=1)

    def adjusted(self, preview: Preview) -> Preview:
        """``preview`` with room for the ripple."""
        if not self._margin.any():
            return preview
        margin = np.minimum(self._margin, (preview.upper - preview.lower) / 4)
        return replace(preview, lower=preview.lower + margin, upper=preview.upper - margin)

    def effect(self, applied: Array, temp_air: Array) -> Array:
        """Of the last step's inputs. Call it once per step."""
        return self._curves.effects(applied[None], temp_air, self._charge)[0]

    def setting(self, effect: Array, temp_air: float) -> Array:
        """The inputs for the coming step that have ``effect``, or do so in the mean."""
        curves = self._curves
        if not (self.switches or self.share.any()):
            return curves.setting(effect, temp_air, self._charge)
        pulse = np.where(effect < 0, -self.share, self.share)
        least = np.abs(curves.limits(pulse, np.array([temp_air]))[0])
        given = self._pulses.realise(effect, least)
        u = np.abs(curves.setting(given, temp_air, self._charge))
        return np.sign(given) * np.maximum(u, self.share)
