import sys
import tempfile
import zipfile
from contextlib import ExitStack, closing
from datetime import date
from importlib.util import find_spec
from io import BytesIO
from pathlib import Path

import numpy as np
import pytest

from cosim.plants.base import Boundary
from cosim.plants.fmu.authoring import Blueprint, packed
from cosim.plants.fmu.description import describe
from cosim.plants.fmu.plant import FmuPlant
from cosim.scenario.plant import PlantSection
from cosim.scenario.validate import validate
from cosim.signals import CHANNELS
from cosim.weather.series import Site, Weather
from cosim.wiring.fmu.plant import connect
from cosim.wiring.plants import build_plant


@pytest.fixture(params=["fmpy", "pyfmi"])
def engine(request):
    if request.param == "pyfmi" and find_spec("pyfmi") is None:
        pytest.skip("pyfmi is not installed (conda install -c conda-forge pyfmi)")
    return request.param


@pytest.fixture
def boundary():
    """Makes a boundary of constant channels, or of seeded random ones."""

    def make(days=2, first_day=0, step_s=600, seed=None, **constants):
        per_day = 86_400 // step_s
        table = np.zeros((days * per_day + 1, len(CHANNELS)))
        if seed is not None:
            table = np.random.default_rng(seed).uniform(size=table.shape)
            table *= [20, 500, 400, 300, 200, 100, 10, 15, 1]
        for name, value in constants.items():
            table[:, CHANNELS.index(name)] = value
        columns = {"temp_air": np.zeros(365 * per_day)}
        site = Site("", 45, 0, 0)
        weather = Weather(site, date(2001, 1, 1), step_s, columns, True, "", Path("made.epw"))
        return Boundary(weather, first_day * per_day, days * per_day, table)

    return make


@pytest.fixture
def plant():
    """Makes plants from a [plant] table, and closes them. An FMU file may skip its child."""
    with ExitStack() as stack:

        def make(table, step_s=600, child=True):
            section = validate(PlantSection, table, base=Path.cwd())
            if child:
                return stack.enter_context(closing(build_plant(section, step_s)))
            parts = connect(section, describe(Path(section.model)), step_s)
            return stack.enter_context(closing(FmuPlant(*parts)))

        yield make


@pytest.fixture
def room_fmu(tmp_path):
    """Writes the test FMU. ``edit`` may change the dict of its members."""

    def make(edit=None, version=2, name="room.fmu"):
        if sys.platform == "win32":
            pytest.skip("the test FMU uses POSIX functions")
        content = packed(Blueprint(Path(__file__).parent / "room", version))
        with zipfile.ZipFile(BytesIO(content)) as archive:
            members = {member: archive.read(member) for member in archive.namelist()}
        if edit:
            edit(members)
        with zipfile.ZipFile(tmp_path / name, "w", zipfile.ZIP_DEFLATED) as archive:
            for member, data in members.items():
                archive.writestr(member, data)
        return tmp_path / name

    return make


@pytest.fixture
def room(room_fmu):
    """Makes the [plant] table of the test FMU: 50 m², and its heater as the actuator."""

    def make(path=None, **changes):
        return {
            "model": str(path or room_fmu()),
            "floor_area_m2": 50,
            "inputs": {"TOut": "temp_air", "yCoo": 0},
            "actuators": {"oveHea_u": {"kind": "heat_flow", "mode": "heating"}},
            "outputs": {"TRoo": "temperature", "PGas": "fuel", "PEle": "electricity"},
        } | changes

    return make


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """The folder that takes every temporary file."""
    folder = tmp_path / "scratch"
    folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder
