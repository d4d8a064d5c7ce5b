"""A user's own controller as one of cosim's, with errors that point into the user's code."""

import dis
import inspect
import linecache
import sysconfig
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

from cosim.arrays import Array
from cosim.controllers.base import Controller
from cosim.errors import InputError, RunError
from cosim.observation import Observation, PlantView, checked_command
from cosim.signals import Outlook, Reading
from cosim.units import DAY_S

CONTRACT = "An own controller is called with `plant`, and returns an object with step(observation)."

_COSIM = Path(__file__).resolve().parents[1]
_LIBRARIES = [Path(sysconfig.get_path(name)).resolve() for name in ("stdlib", "purelib", "platlib")]


class OwnController(Controller):
    """``maker`` is called with the plant, or has ``step`` already, or is a function of the
    observation. Its state is its own, and is not saved."""

    def __init__(self, label: str, maker: Any, plant: PlantView) -> None:
        self._label, self._plant = label, plant
        try:
            made = _made(maker, plant)
        except (Exception, SystemExit) as error:
            raise InputError(
                f"{label} cannot be set up: {raised(error)}"
                + ("" if _own_frames(error) else f"\n{CONTRACT}")
            ) from error
        self._step: Callable[[Observation], Any] = getattr(made, "step", made)
        if not callable(self._step):
            raise InputError(f"{label} gave {made!r:.60}, which has no step. {CONTRACT}")

    def step(
        self, k: int, reading: Reading, disturbance: Array | None, outlook: Outlook
    ) -> Array | None:
        observation = Observation.of(self._plant.step_s, k, reading, disturbance, outlook)
        try:
            answer = self._step(observation)
        except (Exception, SystemExit) as error:
            raise RunError(f"{self._failed_at(k)}: {raised(error)}") from error
        try:
            return checked_command(answer, self._plant)
        except InputError as error:
            raise RunError(f"{self._failed_at(k)}: {error}{_returns(self._step)}") from None

    def _failed_at(self, k: int) -> str:
        day, seconds = divmod(k * self._plant.step_s, DAY_S)
        clock = f"{seconds // 3600:02d}:{seconds % 3600 // 60:02d}"
        return f"{self._label} failed at step {k} ({clock} on day {day + 1} of the simulation)"


def _made(maker: Any, plant: PlantView) -> Any:
    if hasattr(maker, "step") and not inspect.isclass(maker):
        return maker
    parameters = list(inspect.signature(maker).parameters)
    if not parameters:
        return maker()
    return maker if parameters[0] in ("observation", "obs") else maker(plant)


def is_users(file: str) -> bool:
    """Whether a source file belongs neither to Python, nor to a library, nor to cosim."""
    path = Path(file).resolve()
    installed = "site-packages" in path.parts or any(
        map(path.is_relative_to, (*_LIBRARIES, _COSIM))
    )
    return not installed and not file.startswith("<frozen")


def raised(error: BaseException) -> str:
    """``error``, and the last line of the user's own that led to it."""
    if isinstance(error, SyntaxError) and error.filename and error.lineno:
        return f"{type(error).__name__}: {error.msg}{_line(error.filename, error.lineno)}"
    text = f"{type(error).__name__}: {error}".removesuffix(": ")
    return text + "".join(_line(f.filename, f.lineno or 0) for f in _own_frames(error)[-1:])


def _own_frames(error: BaseException) -> list[traceback.FrameSummary]:
    """Of a controller that is installed as a package, all frames past cosim's."""
    frames = traceback.extract_tb(error.__traceback__)
    beyond = [f for f in frames if not Path(f.filename).resolve().is_relative_to(_COSIM)]
    return [frame for frame in beyond if is_users(frame.filename)] or beyond[:1]


def _returns(step: Callable[..., Any]) -> str:
    """The lines from which a bad command may have come."""
    code = getattr(step, "__code__", None)
    if code is None:
        return ""
    returns = (i.positions for i in dis.get_instructions(code) if i.opname.startswith("RETURN_"))
    lines = sorted({place.lineno for place in returns if place and place.lineno})
    return "".join(_line(code.co_filename, number) for number in lines)


def _line(file: str, number: int) -> str:
    linecache.checkcache(file)
    return f"\n  {file}, line {number}: {linecache.getline(file, number).strip()}".removesuffix(
        ": "
    )
