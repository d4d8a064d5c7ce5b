"""An FMU from unpacking to clean-up."""

import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from cosim.plants.fmu import archive
from cosim.plants.fmu.binary import make_loadable
from cosim.plants.fmu.description import Program
from cosim.plants.fmu.engine import Engine, Instance
from cosim.plants.fmu.engines import instantiate
from cosim.plants.fmu.stepper import Integrator, OwnSolver, Stepper
from cosim.plants.fmu.wiring import Settings


@dataclass(frozen=True)
class Launch:
    """Which FMU to run, and how."""

    path: Path
    """A ``.fmu`` file, or the folder of one of cosim's own."""
    program: Program
    engine: Engine = "fmpy"
    libraries: tuple[Path, ...] = ()
    tolerance: float | None = None
    substeps: int = 1
    clock_offset_s: float = 0.0
    weather_file: str | None = None
    """The member of the archive that the run's weather replaces."""


class Session:
    """A loaded FMU. ``prepare`` may edit the unpacked copy first."""

    def __init__(self, launch: Launch, prepare: Callable[[Path], None] | None = None) -> None:
        self._launch, folder, own = launch, launch.path, launch.path.is_dir()
        with ExitStack() as stack:
            if not own:
                scratch = tempfile.TemporaryDirectory(prefix="fmu-", ignore_cleanup_errors=True)
                folder = Path(stack.enter_context(scratch)).resolve()
                archive.unpack(launch.path, folder)
                if prepare:
                    prepare(folder)
                make_loadable(launch.path, folder, launch.program, launch.libraries)
            self.instance: Instance = instantiate(launch.engine, folder, launch.program, own=own)
            stack.callback(self.instance.close)
            self.close = stack.pop_all().close

    def initialise(
        self, start: float, stop: float, settings: Settings, write_inputs: Callable[[], None]
    ) -> Stepper:
        """Set parameters and first inputs, and take the FMU through initialisation."""
        instance, launch = self.instance, self._launch
        exchange = launch.program.interface == "model-exchange"

        def apply(*, inputs: bool) -> None:
            for variable, value in settings:
                if (variable.causality == "input") == inputs:
                    instance.set(variable, value)

        apply(inputs=False)
        # Rounding may put CVode's last step just past a stop time, which an FMU may refuse.
        instance.enter_initialisation(start, None if exchange else stop, launch.tolerance)
        apply(inputs=True)
        write_inputs()
        instance.exit_initialisation()
        if exchange:
            return Integrator(instance, launch.program, start, launch.tolerance)
        return OwnSolver(instance)


def try_loading(launch: Launch) -> None:
    """Raise what would keep the FMU from being instantiated."""
    Session(launch).close()
