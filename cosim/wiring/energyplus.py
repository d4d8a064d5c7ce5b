"""From ``[plant.energyplus]`` to its plant."""

from functools import partial
from importlib.util import find_spec
from pathlib import Path

from cosim.errors import InputError
from cosim.files.shipped import MISSING_ENGINE, is_shipped, shipped_file
from cosim.plants.base import Plant
from cosim.plants.child import ChildPlant
from cosim.plants.energyplus import prepare
from cosim.plants.energyplus.idf import read_model
from cosim.plants.energyplus.options import BatteryOptions, HeaterOptions, Options
from cosim.plants.energyplus.plant import EnergyPlusPlant
from cosim.plants.energyplus.version import version_advice
from cosim.scenario.energyplus import EnergyPlusSection
from cosim.scenario.plant import PlantSection


def model_path(source: str | Path) -> Path:
    """The file of a model that is given by path or as ``energyplus:NAME``."""
    return shipped_file(source, ".idf") if is_shipped(source) else Path(source)


def named_files(source: str | Path) -> list[Path]:
    """The files that a model opens by itself, such as those of its ``Schedule:File`` objects."""
    return prepare.named_files(read_model(model_path(source)))


def build_energyplus(section: PlantSection, step_s: int) -> Plant:
    """The plant for an IDF or epJSON file, in a child process, not yet started."""
    path, timeout_s = model_path(section.model), section.timeout_s
    keys = dict(section.energyplus or EnergyPlusSection())
    if battery := section.battery:
        keys["battery"] = BatteryOptions(**battery.model_dump(include=set(BatteryOptions._fields)))
    if heater := section.water_heater:
        keys["water_heater"] = HeaterOptions(heater.name, heater.range)
    options = Options(**keys, temperature=section.temperature or "air")
    model = read_model(path)
    factory = partial(EnergyPlusPlant, model, options, step_s)
    plant = factory()
    if find_spec("pyenergyplus") is None:
        raise InputError(MISSING_ENGINE)
    advice = version_advice(model.version)
    # Sizing and the engine's warm-up take minutes in a hospital.
    child = ChildPlant(
        factory,
        name=path.name,
        timeout_s=timeout_s,
        start_timeout_s=15 * timeout_s,
        info=plant.info,
        warnings=(*([f"{path.name} {advice}"] if advice else []), *plant.warnings),
    )
    child.meters_site = plant.meters_site
    return child
