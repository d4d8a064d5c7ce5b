from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import cosim
from cosim import Simulation
from cosim.assembly import build
from cosim.signals import CHANNELS

FORECAST = {
    "temp_air": 0,
    "wall": 0,
    "gains": 2,
    "lower": 21,
    "upper": 25,
    "electricity_price": 0.1,
}


def drive(plugin, setup, days):
    """The commands of ``plugin`` in a loop of our own around the setup's plant."""
    reading, commands = setup.plant.start(setup.boundary), []
    for k in range(144 * days):
        outlook = setup.forecaster.outlook(k)
        forecast = vars_of(outlook) | dict(zip(CHANNELS, outlook.disturbance.T, strict=True))
        measured = dict(zip(CHANNELS, setup.conditions.disturbance[k - 1], strict=True))
        meters = {"electricity": reading.electricity, "fuel": reading.fuel, "heat": reading.heat}
        commands.append(plugin.step(reading.temperature, measured, forecast, **meters))
        reading = setup.plant.step(commands[-1])
    return np.array(commands)


def vars_of(outlook):
    return {n: getattr(outlook, n) for n in ("lower", "upper", "electricity_price", "fuel_price")}


def test_it_identifies_and_learns_as_in_process_and_keeps_that_when_saved(tmp_path):
    unknown = {"controller.identification.always": True, "controller.identification.days": 5}
    scenario = cosim.Scenario().with_options(engine="numpy", days=1, settings=unknown)
    plugin = cosim.Plugin(scenario)
    result = cosim.run(scenario, out=tmp_path / "run")
    expected = result.timeseries.filter(like="command_").to_numpy()
    assert result.days["phase"].iloc[-1] == "control"
    assert drive(plugin, build(scenario), days=13) == approx(expected, abs=1e-4)

    plugin.save(tmp_path / "saved.npz")
    later = scenario.with_options(learned=tmp_path / "run")
    setup = build(later)
    commands = drive(cosim.Plugin.load(tmp_path / "saved.npz"), setup, days=1)
    assert commands == approx(Simulation.of(build(later)).run_day().command, abs=1e-6)


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_file_of_each_format_still_controls(version):
    plugin = cosim.Plugin.load(Path(__file__).with_name(f"standalone-v{version}.npz"))
    assert (plugin.step_s, plugin.forecast_names) == (600, tuple(FORECAST))
    assert plugin.step([15.0], forecast=FORECAST) == approx([60], abs=0.01)


@pytest.mark.parametrize(
    ("temperature", "change", "message"),
    [
        ([20, 20], {}, "must have 1 value"),
        ([293.15], {}, "Give it in °C"),
        (["warm"], {}, "must be numbers"),
        ([20], {"temp_air": 273.15}, "Give it in °C"),
        ([20], {"lower": np.zeros((288, 2))}, "must have shape"),
        ([20], {"lower": 26}, "must stay below upper"),
        ([20], {"gains": None}, "has no 'gains'"),
    ],
)
def test_a_bad_call_is_refused_and_can_be_made_again(temperature, change, message):
    plugin = cosim.Plugin(engine="numpy")
    forecast = {name: v for name, v in (FORECAST | change).items() if v is not None}
    with pytest.raises(cosim.InputError, match=message):
        plugin.step(temperature, forecast=forecast)
    assert plugin.step([15], forecast=FORECAST) == approx([60], abs=0.01)
    with pytest.raises(cosim.InputError, match="`measured` has no 'temp_air', but 'outdoors'"):
        plugin.step([16], {"outdoors": 0, "wall": 0, "gains": 2})
    with pytest.raises(cosim.InputError, match="Give the seconds since the first midnight"):
        plugin.step([16], time="soon")
    with pytest.raises(cosim.InputError, match="cannot run backwards"):
        plugin.step([16], time=-600)
