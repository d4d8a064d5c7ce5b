from itertools import groupby

import numpy as np
import pytest

import cosim
from cosim.actuation.equipment import Equipment
from cosim.actuation.pulses import Pulses
from cosim.signals import Actuator, PlantInfo

AIR = Actuator("supply", "supply_temperature", "both", (0,), 12, 40)
FAN = Actuator("fan", "fan", "both", (0,), 0, 1)
WATER = Actuator("supply", "supply_temperature", "heating", (0, 1), 20, 61)
VALVES = [Actuator(f"valve{z}", "valve", "heating", (z,), 0, 1) for z in range(2)]
PUMP = Actuator("pump", "valve", "heating", (0, 1), 0, 1)


def equipment(*actuators):
    return Equipment(PlantInfo(("a", "b"), actuators, 100))


def spells(on):
    """The lengths of the finished runs, and of the rests between them."""
    found = [(key, len(list(steps))) for key, steps in groupby(on)][1:-1]
    return [n for key, n in found if key], [n for key, n in found if not key]


def test_air_is_supplied_at_its_extreme_with_the_least_fan():
    coil, rooms = equipment(AIR, FAN), np.array([24.0, 0.0])
    assert coil.command(np.array([-0.25]), rooms) == pytest.approx([12, 0.25])
    assert coil.command(np.array([0.5]), rooms) == pytest.approx([40, 0.5 * 19 / 16])
    assert coil.command(np.array([0.0]), rooms) == pytest.approx([24, 0])


def test_a_fan_that_must_ventilate_gets_milder_air():
    coil = equipment(AIR, Actuator("fan", "fan", "both", (0,), 0.5, 1))
    assert coil.command(np.array([-0.25]), np.array([24.0, 0.0])) == pytest.approx([18, 0.5])


def test_water_is_as_cool_as_the_neediest_zone_allows_and_its_pump_follows():
    system, rooms = equipment(WATER, *VALVES, PUMP), np.array([21.0, 21.0])
    assert [a.zones for a in system.info.actuators] == [(0,), (1,)]
    assert system.command(np.array([0.5, 0.1]), rooms) == pytest.approx([41, 1, 0.2, 1])
    assert system.command(np.zeros(2), rooms)[1:] == pytest.approx([0, 0, 0])


@pytest.mark.parametrize("built", [(AIR,), (AIR, FAN), (WATER,), (WATER, *VALVES)])
def test_a_command_reads_back_as_what_was_wanted(built):
    rng, system = np.random.default_rng(0), equipment(*built)
    for _ in range(50):
        wanted = np.array([rng.uniform(a.low, a.high) for a in system.info.actuators]) * 0.7
        rooms = rng.uniform(21, 24, 2)
        assert system.seen(system.command(wanted, rooms), rooms) == pytest.approx(wanted)


@pytest.mark.parametrize(
    ("built", "message"),
    [((FAN,), "its zones have none"), ((WATER, VALVES[0]), "no fan or valve for the zone 'b'")],
)
def test_carriers_that_fit_nothing_are_refused(built, message):
    with pytest.raises(cosim.InputError, match=message):
        equipment(*built)


def test_pulses_keep_the_mean_the_least_load_and_the_least_times():
    rng = np.random.default_rng(0)
    for _ in range(30):
        least, run, rest = rng.uniform(0.3, 1), rng.integers(1, 6), rng.integers(1, 6)
        limits = {"min_load": least, "min_on_s": 600 * run - 1, "min_off_s": 600 * rest}
        pulses = Pulses([Actuator("u", "modulation", "heating", (0,), 0, 1, **limits)], 600)
        mean = rng.uniform(0.1, 0.9) * least
        given = np.array([pulses.realise(np.array([mean]))[0] for _ in range(400)])
        runs, rests = spells(given > 0)
        assert min(runs) >= run
        assert min(rests) >= rest
        assert given[given > 0].min() >= least
        assert given.mean() == pytest.approx(mean, abs=0.02)
