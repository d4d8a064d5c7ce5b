import numpy as np
import pytest
from pytest import approx

from cosim.actuation.set_points import SetPoints
from cosim.actuation.surge import Surge
from cosim.actuation.zone_loops import EMPTY, OCCUPIED, WARMING, ZoneLoops
from cosim.controllers.pricing import doubted
from cosim.identification.hours import HOURS
from cosim.identification.inputs import Actuation
from cosim.identification.log import Input
from cosim.identification.model import IdentifiedModel
from cosim.planning.preview import Preview
from cosim.signals import CHANNELS, Actuator, Outlook, PlantInfo

HEATER = Actuator("heat", "setpoint", "heating", (0,), 10, 35, "fuel")
COOLER = Actuator("cool", "setpoint", "cooling", (0,), 10, 35)
ROOM = Input("room", (0,), -40, 40)
BAND = np.array([[21.0], [-25.0]])
NO = np.zeros((2, 1), dtype=bool)


def steering(actuators, inputs, lower=21.0):
    """Set points for a day of 10-minute steps, and the preview that the planner gets."""
    info = PlantInfo(("room", "store")[: len(inputs)], actuators, 100)
    shape = 144, len(inputs)
    points = SetPoints(info, Actuation(info), 600)
    points.take(IdentifiedModel(100, info.zones, inputs, (), *[None] * 4))
    limits = np.full(shape, lower), np.full(shape, 25.0)
    outlook = Outlook(0, np.zeros((144, len(CHANNELS))), *limits, None, None)
    preview = Preview(0, None, *limits, None, None, None)
    return points, points.adjusted(preview, outlook, np.arange(144) // 6)


def command(points, heat, planned, room=22.0, margin=0.0):
    return points.command(0, *np.array([[heat], [room], [planned], [margin]]))


@pytest.mark.parametrize(
    ("heat", "planned", "cooling_and_heating"),
    [
        (0, 23, [25, 21]),
        (20, 21.5, [25, 21]),  # It only keeps its margin.
        (20, 23, [25, 23]),
        (-20, 22, [22, 21]),
        (-20, 18, [21.5, 21]),
    ],
)
def test_set_points_leave_the_edges_only_to_store_heat(heat, planned, cooling_and_heating):
    points, _ = steering((COOLER, HEATER), (ROOM,))
    assert command(points, heat, planned, margin=0.5) == approx(cooling_and_heating)


def test_nothing_is_stored_beyond_what_the_loop_can_reach():
    points, _ = steering((COOLER, HEATER), (Input("room", (0,), -40, 40, reach=(None, 23.0)),))
    assert command(points, -20, 22) == approx([23, 21])


def test_a_slow_loop_gets_the_set_point_that_delivers_the_planned_heat():
    points, _ = steering((HEATER,), (Input("room", (0,), 0, 40, loop=(10, 1, 0, 7200)),))
    integral = 0.0
    for wanted in [15.0] * 20 + [0.0] * 3 + [30.0] * 5:
        given = max(10 * (command(points, wanted, 22.0)[0] - 22) + integral, 0)
        assert given == approx(wanted)
        integral += (1 - np.exp(-600 / 7200)) * (given - integral)
        points.learn(np.array([22.0]), np.array([given]))


def test_a_zone_that_cannot_cool_has_no_upper_limit_and_is_named():
    others = (Actuator(f"s {m}", "setpoint", m, (1,), 10, 35) for m in ("heating", "cooling"))
    store = Input("store", (1,), -40, 40, closed=((), tuple(range(HOURS))))
    points, preview = steering((HEATER, COOLER, *others), (ROOM, store))
    assert preview.upper[0, 0] == 25 < 50 < preview.upper[0, 1]
    assert (preview.lower == 21).all()
    assert points.notes() == ["Nothing cools store. No other zone is cooled on that account."]


def test_a_gain_within_the_models_error_shifts_nothing():
    prices = np.array([[0.10, 0.10], [0.11, 0.11], [0.30, 0.30]])
    flattened = doubted(Preview(0, None, None, None, prices, prices, None), [0], 0.2).price_up
    assert approx(np.array([[0.10, 0.10, 0.24], [0.10, 0.11, 0.30]])) == flattened.T


def held_at(droop, short_k, steps, regime=OCCUPIED, load=0.5):
    """The last temperature of a room whose loop stays ``short_k`` below its heating set point."""
    for _ in range(steps):
        temperature = 21 + droop.distance(BAND, regime)[0] - short_k
        droop.learn(temperature, np.array([[load], [0.0]]), NO)
    return temperature[0]


def test_a_loops_droop_is_learned_kept_and_forgotten():
    droop, later = ZoneLoops(1, 600), ZoneLoops(1, 600)
    assert held_at(droop, 1.0, 72) == approx(21, abs=0.05)
    later.load(droop.save(), resume=False)
    assert later.distance(BAND, OCCUPIED).ravel() == approx([1, 0], abs=0.05)
    assert held_at(droop, 0.0, 1000) == approx(21, abs=0.02)


def test_the_droop_of_the_night_is_not_applied_while_the_fans_run():
    droop = ZoneLoops(1, 600)
    held_at(droop, 1.0, 72, EMPTY)
    assert [droop.distance(BAND, r)[0, 0] > 0.1 for r in (EMPTY, WARMING, OCCUPIED)] == [1, 0, 0]


def test_a_droop_below_the_sensors_noise_is_found():
    loops, noise = ZoneLoops(1, 600), np.random.default_rng(0).normal(0, 0.1, 600)
    rooms = []
    for error in noise:
        rooms.append(21 + loops.distance(BAND, OCCUPIED)[0] - 0.08)
        loops.learn(rooms[-1] + error, np.array([[0.5], [0.0]]), NO)
    assert 21 < np.mean(rooms[100:]) < 21.07


def test_storing_turns_back_at_the_peak_but_comfort_does_not():
    """The loop draws 4 for each K of its set point, and 2 for each K that this moves."""
    surge, edge = Surge(1, 600), np.zeros((2, 1))
    surge.learn(10.0)
    aims, powers = edge, []
    for _ in range(36):
        aims, last = surge.limited(np.array([[3.0], [0.0]]), aims, edge), aims
        powers.append(5 + 4 * aims[0, 0] + 2 * (aims - last)[0, 0])
        surge.learn(powers[-1])
    assert 10 < max(powers) < 11
    assert surge.limited(edge + 3, aims, edge + 3) == approx(3)


def test_a_heater_that_is_too_small_is_a_shortfall_and_no_droop():
    droop = ZoneLoops(1, 600)
    assert held_at(droop, 1.5, 72, load=1.0) == approx(19.5)
    assert droop.shortfall.ravel() == approx([1.5, 0], abs=0.1)


@pytest.mark.parametrize(("reached", "lead_h"), [(21.0, 0.225), (19.0, 1.25)])
def test_the_lead_grows_with_a_late_arrival_and_shrinks_otherwise(reached, lead_h):
    loops = ZoneLoops(1, 600)
    loops.distance(BAND - [[6], [0]], WARMING)
    loops.distance(BAND, OCCUPIED)
    loops.learn(np.array([reached]), np.array([[1.0], [0.0]]), NO)
    assert loops.lead_h.ravel() == approx([lead_h, 0.25])


def test_storing_turns_back_at_the_planned_peak_of_a_demand_charge():
    surge, edge, aims = Surge(1, 600), np.zeros((2, 1)), np.zeros((2, 1))
    surge.learn(10.0, planned_peak=15.0)
    for _ in range(72):
        aims = surge.limited(np.array([[4.0], [0.0]]), aims, edge)
        surge.learn(5 + 4 * aims[0, 0], planned_peak=15.0)
    assert 5 + 4 * aims[0, 0] == approx(15, abs=0.01)
