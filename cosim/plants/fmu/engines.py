"""The engines that can load an FMU."""

from importlib.util import find_spec
from pathlib import Path

from cosim.errors import InputError
from cosim.plants.fmu.description import Program
from cosim.plants.fmu.engine import Engine, Instance
from cosim.plants.fmu.fmpy_engine import FmpyInstance
from cosim.plants.fmu.pyfmi_engine import PyfmiInstance


def check_engine(engine: Engine, program: Program) -> None:
    """Refuse what ``engine`` cannot do, before anything is started."""

    if engine != "pyfmi":
        return
    if find_spec("pyfmi") is None:
        raise InputError(
            "The engine 'pyfmi' is not installed. Get it with: conda install -c conda-forge pyfmi "
            "(the release on PyPI is too old). Or use --engine fmpy."
        )
    if program.fmi_version == 3 and program.interface == "co-simulation":
        raise InputError(
            "pyfmi cannot run FMI 3 co-simulation. Use --engine fmpy, or, if the FMU offers it, "
            '[plant.fmu] interface = "model-exchange".'
        )


def instantiate(engine: Engine, folder: Path, program: Program, *, own: bool) -> Instance:
    """Load the FMU that is unpacked in ``folder``, which is one of cosim's ``own`` or not."""
    if engine == "pyfmi":
        return PyfmiInstance(folder, program)

    return FmpyInstance(folder, program, own=own)
