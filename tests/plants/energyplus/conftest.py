from contextlib import ExitStack, closing
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

import cosim
from cosim.plants.base import Boundary
from cosim.plants.energyplus.idf import read_model
from cosim.plants.energyplus.options import Options
from cosim.plants.energyplus.plant import EnergyPlusPlant


@pytest.fixture(autouse=True)
def _needs_the_engine():
    if find_spec("pyenergyplus") is None:
        pytest.skip("the 'energyplus' extra is not installed")


@pytest.fixture
def boxes(tmp_path):
    """Writes boxes.idf into a folder of its own, with text replaced and objects added."""

    def write(extra="", swap=("", "")):
        text = Path(__file__).with_name("boxes.idf").read_text()
        assert swap[0] in text
        path = tmp_path / "model" / "boxes.idf"
        path.parent.mkdir(exist_ok=True)
        path.write_text(text.replace(*swap) + extra)
        return path

    return write


@pytest.fixture(scope="session")
def greensboro():
    return cosim.load_weather("greensboro")


@pytest.fixture
def boundary(greensboro):
    def make(day=0, days=1, temp_air=0.0):
        weather = greensboro
        if temp_air is not None:
            steady = {"temp_air": temp_air, "temp_dew": -10.0}
            columns = {name: np.full(weather.steps, value) for name, value in steady.items()}
            weather = replace(weather, columns=weather.columns | columns)
        return Boundary(weather, 144 * day, 144 * days, np.zeros((144 * days, 9)))

    return make


@pytest.fixture
def plant_of():
    """A plant in this process, which is closed after the test."""
    with ExitStack() as stack:
        yield lambda path, step_s=600, **options: stack.enter_context(
            closing(EnergyPlusPlant(read_model(path), Options(**options), step_s))
        )


@pytest.fixture
def templated(boxes):
    """Writes the boxes with the plant of templates.idf, expanded, and then with text replaced."""

    def write(extra="", *swaps, retemplate=str):
        path = boxes()
        envelope = path.read_text().partition("Schedule:Constant, Dual")[0]
        templates = Path(__file__).with_name("templates.idf").read_text()
        path.write_text(envelope + retemplate(templates))
        objects = read_model(path).objects
        text = "".join(", ".join((item.kind, *item.fields)) + ";\n" for item in objects)
        for old, new in swaps:
            assert old in text
            text = text.replace(old, new)
        path.write_text(text + extra)
        return path

    return write


@pytest.fixture
def probed(plant_of):
    """A plant, and a function that reads variables of its engine that it has no use for itself."""

    def make(path, *variables, **options):
        with path.open("a") as file:
            for n, (name, key) in enumerate(variables):
                file.write(f"EnergyManagementSystem:Sensor, Probe{n}, {key}, {name};\n")
        plant = plant_of(path, **options)
        return plant, lambda: np.array(plant._engine.read(plant._engine.sensors(variables)))

    return make


@pytest.fixture
def run():
    """The readings of a plant that gets one command, or none, for some steps."""
    return lambda plant, command, steps: [
        plant.step(None if command is None else np.array(command, float)) for _ in range(steps)
    ]
