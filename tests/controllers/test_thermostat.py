import numpy as np
import pytest

from cosim.controllers.thermostat import Thermostat, Tuning
from cosim.results.migrations import upgraded
from cosim.signals import Actuator, Outlook, PlantInfo, Reading


def outlook(zones=1):
    """Occupied from 08:00 to 18:00."""
    hour = np.arange(288) / 6 % 24
    busy = np.tile(((hour >= 8) & (hour < 18))[:, None], zones)
    free = np.zeros(288)
    return Outlook(
        0, np.zeros((288, 9)), np.where(busy, 21.0, 16), np.where(busy, 25.0, 30), free, free
    )


def thermostat(*actuators, zones=1, **tuning):
    control = Thermostat(PlantInfo(tuple("ab"[:zones]), actuators, 100), 600, Tuning(**tuning))
    ahead = outlook(zones)
    return lambda hour, *now: control.step(
        round(hour * 6), Reading(np.array(now), np.zeros(1), 0, 0), None, ahead
    )


@pytest.mark.parametrize(
    ("hour", "room", "heat"),
    [
        (3, 16.5, 30),
        (3, 28, 0),
        (5.8, 21.5, 0),
        (6, 21.5, 30),
        (12, 24.25, -15),
        (12, 10, 60),
        (18, 21, 0),
    ],
)
def test_the_reference_rule(hour, room, heat):
    hvac = Actuator("hvac", "heat_flow", "both", (0,), -60, 60)
    assert thermostat(hvac)(hour, room) == pytest.approx([heat])


def test_a_heater_and_a_cooler_never_fight():
    both = [Actuator(mode, "modulation", mode, (0,), 0, 1) for mode in ("heating", "cooling")]
    assert thermostat(*both)(12, 21.6) == pytest.approx([0.4, 0])
    assert thermostat(*both)(12, 24.7) == pytest.approx([0, 0.7])


def test_a_shared_heater_serves_the_coldest_zone():
    heater = Actuator("heater", "modulation", "heating", (0, 1), 0, 1)
    assert thermostat(heater, zones=2)(12, 23.0, 21.25) == pytest.approx([0.75])


def test_set_points_are_handed_over_within_their_limits():
    both = [Actuator(mode, "setpoint", mode, (0,), 18, 28) for mode in ("heating", "cooling")]
    assert thermostat(*both)(12, 23.0) == pytest.approx([21, 25])
    assert thermostat(*both, margin_k=1)(12, 23.0) == pytest.approx([22, 24])
    assert thermostat(*both)(20, 23.0) == pytest.approx([18, 28])


def closed_loop(control, gain, steps=300, loss=0.05):
    room, rooms = 5.0, []
    for _ in range(steps):
        room += gain * control(12, room)[0] - loss * (room - 5)
        rooms.append(room)
    return np.array(rooms)


def test_the_integral_removes_the_droop_and_does_not_wind_up():
    heater = Actuator("heater", "modulation", "heating", (0,), 0, 1)
    assert closed_loop(thermostat(heater, band_k=2), 1.2)[-1] < 21
    rooms = closed_loop(thermostat(heater, band_k=2, integral_h=1), 1.2)
    assert rooms[-1] == pytest.approx(22, abs=0.01)
    assert rooms.max() < 22.2


def test_a_hunting_loop_is_calmed_unless_its_band_is_given():
    heater = Actuator("heater", "modulation", "heating", (0,), 0, 1)
    assert np.ptp(closed_loop(thermostat(heater, band_k=1), 2.5)[-20:]) > 0.5
    assert np.ptp(closed_loop(thermostat(heater), 2.5)[-20:]) < 0.01


def test_a_slow_cycle_counts_as_hunting_and_leaves_no_steady_error():
    def rooms(control):
        room, radiator, seen = 18.0, 0.0, []
        for _ in range(600):
            command = control(12, room)[0]
            room, radiator = room + 8 * radiator - 0.1 * (room - 5), (radiator + command) / 2
            seen.append(room)
        return seen[-30:]

    heater = Actuator("heater", "modulation", "heating", (0,), 0, 1)
    assert np.ptp(rooms(thermostat(heater, band_k=1))) > 2
    assert rooms(thermostat(heater)) == pytest.approx([22] * 30, abs=0.05)


def mornings(control, days=12):
    """A room that gains at most 0.6 K an hour, at each 08:00."""
    room, arrivals = 16.0, []
    for k in range(144 * days):
        if k % 144 == 48:
            arrivals.append(room)
        room += 0.16 * control(k % 144 / 6, room)[0] - 0.06
    return np.array(arrivals)


def test_a_slow_building_learns_to_start_earlier():
    heater = Actuator("heater", "modulation", "heating", (0,), 0, 1)
    assert mornings(thermostat(heater))[-1] < 19
    assert mornings(thermostat(heater, ramp_h_per_k=None))[-4:].min() > 20.9


def week_of_a_fan_coil(control):
    """Air that follows within a step, by 15 K at full output, beside a heavy mass."""
    room, mass, rooms = 16.0, 16.0, []
    for k in range(144 * 7):
        heat = control(k % 144 / 6, room)[0]
        room, mass = 0.2 * room + 0.8 * (mass - 3) + 15 * heat, mass + 0.002 * (room - mass)
        rooms.append(room)
    return np.array(rooms[-144:])


def test_a_calmed_fan_coil_still_reaches_its_set_point_in_time():
    heater = Actuator("heater", "modulation", "heating", (0,), 0, 1)
    occupied = week_of_a_fan_coil(thermostat(heater))[48:107]
    assert occupied.min() > 21.5
    assert occupied[12:] == pytest.approx(22, abs=0.1)


def set_points_of_the_last_day(plant, days=20):
    """``plant`` gives the room's next temperature from the hour, the room and the set point."""
    heater = Actuator("heater", "setpoint", "heating", (0,), 10, 30)
    control, room, sent = thermostat(heater, ramp_h_per_k=None), 16.0, []
    for k in range(144 * days):
        sent.append(control(k % 144 / 6, room)[0])
        room = plant(k % 144 / 6, room, sent[-1])
    return np.array(sent[-144:])


@pytest.mark.parametrize(
    "plant",
    [
        pytest.param(lambda hour, room, aim: aim if 8 <= hour < 18 else 16, id="off at night"),
        pytest.param(lambda hour, room, aim: min(aim, 19), id="too small"),
        pytest.param(lambda hour, room, aim: aim - 0.8, id="drooping"),
    ],
)
def test_the_setback_stays_where_an_earlier_start_would_not_help(plant):
    assert set_points_of_the_last_day(plant)[:30].max() < 17.1


@pytest.mark.parametrize("droop", [0, 0.6])
def test_a_set_point_lies_as_far_inside_the_band_as_its_loop_droops(droop):
    sent = set_points_of_the_last_day(lambda hour, room, aim: aim - droop, days=5)
    assert sent[72:108] == pytest.approx(21 + droop, abs=0.02)


def test_a_state_of_the_first_release_keeps_its_ramp_and_its_calmed_loop():
    heater = Actuator("heater", "modulation", "heating", (0,), 0, 1)
    control = Thermostat(PlantInfo(("a",), (heater,), 100), 600, Tuning(ramp_h_per_k=None))
    idle = dict.fromkeys(("heat_integral", "cool_integral", "demand", "swing", "reversals"), (0.0,))
    learned = {"heating_ramp": [2.0], "cooling_ramp": [0.0], "band": [4.0], "aims": [0.0, 0.0]}
    control.load(upgraded(idle | learned), resume=True)
    # At 04:00 the set point is 2 h of ramp, or 1 K, short of 22 °C. The integral time is 18 steps.
    command = control.step(24, Reading(np.array([20.0]), np.zeros(1), 0, 0), None, outlook())
    assert command == pytest.approx([(1 + 1 / 18) / 4])
