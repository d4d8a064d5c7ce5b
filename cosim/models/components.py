"""Models of rooms and of stores with named ports, and their join into one state space."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.linalg import block_diag

from cosim.errors import InputError
from cosim.models.linear import LinearModel
from cosim.models.ports import Input, Ports, Variable
from cosim.models.system import PeriodicSystem
from cosim.signals import Efficiency, PlantInfo, Store
from cosim.units import DAY_S


def rooms(model: LinearModel, info: PlantInfo) -> LinearModel:
    """``model`` as a component whose inputs are the plant's heat flows, and outputs its zones."""
    inputs, outputs = tuple(map(Input.of, info.actuators)), tuple(map(Variable, info.zones))
    return replace(model, named=replace(model.ports, inputs=inputs, outputs=outputs))


@cache
def store(device: Store, step_s: int) -> LinearModel:
    """``x' = kept x + h (u - draw)``, with the charge ``x`` and a step of ``h`` hours.

    Its one input is the power that enters the charge, so it cannot go both ways at once, and its
    losses stand at the meter. A store that gives nothing back is emptied by ``NAME_draw``.
    """
    hours, drawn = step_s / 3600, not device.discharge_w
    charge = Variable(device.name, "charge", (0.0, device.capacity_wh))
    back = device.efficiency_out
    power = Input(
        device.name,
        Efficiency((device.efficiency_in,)),
        Efficiency((-1 / back,)),
        wear_per_kwh=device.wear_per_kwh * back,
    )
    C = np.full((1, int(drawn)), -hours)
    return LinearModel(
        PeriodicSystem.of([[device.kept(step_s)]], [[hours]], C, [[1.0]], DAY_S // step_s),
        (f"{device.name}_draw",) * drawn,
        np.array([-device.discharge_w / back]),
        np.array([device.charge_w * device.efficiency_in]),
        np.zeros(1),
        named=Ports((charge,), (power,), (charge,)),
    )


def join(components: Sequence[LinearModel]) -> LinearModel:
    """The components side by side, in their order. Disturbances of the same name are one.

    The sensors' noise and the offsets' levels are the first component's.
    """
    first, systems = components[0], [component.system for component in components]
    if len(components) == 1:
        return first
    ports = sum((component.ports for component in components[1:]), first.ports)
    for kind, entries in vars(ports).items():
        if twice := [name for name, n in Counter(e.name for e in entries).items() if n > 1]:
            raise InputError(f"Two of the model's {kind} are called '{twice[0]}'. Rename one.")
    channels = tuple(dict.fromkeys(name for c in components for name in c.channels))
    A, B = (
        [block_diag(*at) for at in zip(*(getattr(s, name) for s in systems), strict=True)]
        for name in "AB"
    )
    eye = np.eye(len(channels))
    C = [c.system.C @ eye[[channels.index(name) for name in c.channels]] for c in components]
    H = block_diag(*(system.H for system in systems))
    offset = block_diag(
        *(np.zeros((c.system.states, 0)) if c.offset is None else c.offset for c in components)
    )
    return replace(
        first,
        system=PeriodicSystem.of(A, B, np.concatenate(C, axis=1), H, first.system.period),
        channels=channels,
        u_min=np.concatenate([component.u_min for component in components]),
        u_max=np.concatenate([component.u_max for component in components]),
        process_sd=np.concatenate([component.process_sd for component in components]),
        offset=offset if offset.size else None,
        rates=None,
        named=ports,
    )
