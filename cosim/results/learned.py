"""``controller.npz``: what a controller has learned, and the plant that it learned it on."""

from pathlib import Path
from typing import Any

from cosim.arrays import State
from cosim.controllers.base import Controller
from cosim.errors import InputError
from cosim.results import folder as layout
from cosim.results.info import RunInfo
from cosim.results.state import load_state, state_bytes

KIND = "learned controller"


def learned_bytes(controller: Controller, info: RunInfo) -> bytes:
    """The content of the file."""
    return state_bytes(_identity(info) | {"learned": controller.save()}, KIND, compress=True)


def learned_by(path: Path) -> str:
    """The name of the controller that ``path`` holds."""
    return str(_read(path).get("controller"))


def load_learned(path: Path, controller: Controller, info: RunInfo) -> None:
    """Start ``controller`` from a file, or from the one in a results folder."""
    saved = _read(path)
    for key, here in _identity(info).items():
        if saved.get(key) != here:
            raise InputError(
                f"{path} was learned with {key} = {saved.get(key)!r}, but this run has {here!r}. "
                "Make the run match it, or leave out --learned."
            )
    restore(controller, saved.get("learned", {}), path, resume=False)


def restore(controller: Controller, state: State, path: Path, *, resume: bool) -> None:
    """Hand over a state that came from ``path``, and name the file if it does not fit."""
    try:
        controller.load(state, resume=resume)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (LookupError, TypeError, ValueError) as error:
        raise InputError(
            f"{path} does not fit this controller ({error!r}). Use the settings of the run that "
            "wrote it, or start without it."
        ) from None


def _read(path: Path) -> State:
    if (path / layout.COMPARISON).exists():
        members = " or ".join(str(path / name) for name in layout.member_names(path))
        raise InputError(f"{path} holds a comparison. Name one of its runs: {members}.")
    return load_state(path / layout.CONTROLLER if path.is_dir() else path, KIND)


def _identity(info: RunInfo) -> dict[str, Any]:
    return {
        "controller": info.controller,
        "step_s": info.step_s,
        "zones": info.zones,
        "actuators": [f"{actuator['name']} ({actuator['kind']})" for actuator in info.actuators],
    }
