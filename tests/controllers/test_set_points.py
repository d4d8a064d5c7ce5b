import numpy as np
import pytest
from pytest import approx

from cosim.controllers.droop import Droop
from cosim.identification.actuation import Actuation, Aim, Record
from cosim.identification.log import Input
from cosim.signals import CHANNELS, Actuator, PlantInfo

HEATER = Actuator("heat", "setpoint", "heating", (0,), 10, 35, "fuel")
COOLER = Actuator("cool", "setpoint", "cooling", (0,), 10, 35)
INFO = PlantInfo(("room",), (COOLER, HEATER), 100)
BAND = np.array([21.0]), np.array([25.0])
NOT_FULL = np.zeros((2, 1), dtype=bool)


@pytest.mark.parametrize(
    ("heat", "planned", "cooling_and_heating"),
    [
        (0, 23, [24.8, 21.1]),
        (20, 21.5, [24.8, 21.1]),  # It only keeps its margin.
        (20, 23, [24.8, 23]),
        (-20, 22, [22, 21.1]),
        (-20, 18, [21.1, 21.1]),
    ],
)
def test_set_points_leave_the_edges_only_to_store_heat(heat, planned, cooling_and_heating):
    aim = Aim(*np.array([[planned], [0.5], [21], [25], [21.1], [24.8]]))
    inputs = [Input("room", (0,), -40, 40, "W/m2")]
    assert Actuation(INFO).command(np.array([heat]), inputs, aim) == approx(cooling_and_heating)


def test_without_a_heat_meter_the_heat_follows_from_the_energy_bought():
    record = Record(
        temperature=np.array([[21.0], [21], [25]]),
        applied=np.array([[25.0, 21], [25, 21]]),
        heat=np.full((2, 1), np.nan),
        disturbance=np.zeros((2, len(CHANNELS))),
        meters=np.array([[0, 20.0], [5, 0]]),
    )
    heat = Actuation(INFO).measure(record, [Input("room", (0,), -40, 40, "W/m2")])
    assert heat[:, 0] == approx([20 * 0.85, -5 * 3])


def held_at(droop, short_k, steps, saturated=NOT_FULL):
    """The last temperature of a room whose loop stays ``short_k`` below its heating set point."""
    for _ in range(steps):
        temperature = droop.edges(*BAND, True)[0] - short_k
        droop.learn(temperature, saturated)
    return temperature[0]


def test_a_loops_droop_is_learned_kept_and_forgotten():
    droop, later = Droop(1, 600), Droop(1, 600)
    assert held_at(droop, 1.0, 72) == approx(21, abs=0.05)
    later.load(droop.save(), resume=False)
    assert np.ravel(later.edges(*BAND, True)) == approx([22, 24.95], abs=0.05)
    assert np.ravel(later.edges(*BAND, False)) == approx([21.05, 24.95])
    assert held_at(droop, 0.0, 1000) == approx(21.05, abs=0.02)


def test_a_heater_that_is_too_small_is_no_droop():
    assert held_at(Droop(1, 600), 2.0, 72, ~NOT_FULL) == approx(19.05)
