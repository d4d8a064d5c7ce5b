"""From ``[controller.faults]`` to the supervisor around a controller."""

from dataclasses import replace

from cosim.actuators import kind_of
from cosim.controllers.base import Controller
from cosim.controllers.supervisor import Duty, Supervisor
from cosim.controllers.thermostat import Builtin
from cosim.models.linear import LinearModel
from cosim.scenario.controller import OWN, ControllerSection
from cosim.signals import CHANNELS, PlantInfo
from cosim.supervision.monitor import Monitor
from cosim.wiring.controller import build_controller, identification_days
from cosim.wiring.stores import storing


def duty_of(section: ControllerSection, *, faulty: bool) -> Duty:
    """In a simulation. A user's own controller meets the faults, unless it asks for a bridge."""
    if not faulty:
        return "trust"
    bridge = section.name != OWN if section.faults.bridge is None else section.faults.bridge
    return "bridge" if bridge else "report"


def supervised(
    controller: Controller,
    section: ControllerSection,
    info: PlantInfo,
    step_s: int,
    duty: Duty,
    model: LinearModel | None,
    measured: tuple[str, ...] = CHANNELS,
) -> Supervisor:
    """``model`` is the plant's equations. They serve only where the controller may know them."""
    if model is not None:
        identifies = section.model or any(identification_days(section, True))
        usable = model.system.invariant and set(model.channels) <= set(measured)
        model = model if usable and not identifies else None
    plain, of_rooms = (
        ControllerSection(name="thermostat"),
        [a for a in info.actuators if not kind_of(a).store],
    )
    safe: Controller = Builtin()
    if info.zones:
        rooms = replace(info, actuators=tuple(of_rooms), stores=())
        safe = build_controller(plain, info=rooms, step_s=step_s, discomfort_price=0.0)
    safe = storing(safe, plain, info, step_s)
    monitor = Monitor(info, step_s, model.channels if model else measured, model)
    timeout = section.faults.sensor_timeout_h * 3600 / step_s
    return Supervisor(controller, safe, monitor, info, duty, timeout)
