"""The systems' rules on a VAV loop in steady state, whose cheapest setting a search can find."""

from dataclasses import dataclass

import numpy as np
import pytest
from pytest import approx

from cosim.controllers.operator import operated
from cosim.controllers.thermostat import Builtin, Thermostat, Tuning
from cosim.results.state import load_state, state_bytes
from cosim.signals import CHANNELS, Actuator, Outlook, PlantInfo, Reading

ZONES = (0, 1, 2)
INFO = PlantInfo(
    ("core", "north", "south"),
    (
        *(
            Actuator(f"{z} {mode}", "setpoint", mode, (z,), 10, 35)
            for z in ZONES
            for mode in ("heating", "cooling")
        ),
        Actuator("fan", "availability", "both", ZONES, 0, 1),
        Actuator("air", "supply_air", "both", ZONES, 12, 30),
        Actuator("water", "supply_water", "heating", ZONES, 60, 80),
    ),
    100.0,
    has_builtin=True,
)
FAN, AIR, WATER = 6, 7, 8
LEAST = np.array([0.7, 0.3, 0.4])


@dataclass
class Building:
    electric_reheat: bool

    def settle(self, supply, outdoors, gain):
        loss, gains = np.array([0.3, 0.6, 0.5]), gain * np.array([1.0, 0.2, 0.4])
        floating = (gains + loss * outdoors + LEAST * supply) / (loss + LEAST)
        wide = (gains + loss * outdoors + 3 * LEAST * supply) / (loss + 3 * LEAST)
        room = np.where(floating > 24, np.clip(wide, 24, floating), np.maximum(floating, 21))
        heat = loss * (room - outdoors) - gains
        flow = np.where(floating > 24, heat / (supply - room), LEAST)
        reheat, total = (heat - flow * (supply - room)).sum(), flow.sum()
        mixed = flow @ room / total - 0.5 * (flow @ room / total - outdoors) / total
        electricity = 0.08 * total**3 + total * max(min(outdoors, mixed) - supply, 0) / 3
        fuel = total * max(supply - mixed, 0) / 0.8
        bought = (reheat, 0) if self.electric_reheat else (0, reheat / 0.8)
        return room, heat, electricity + bought[0], fuel + bought[1]


def conditions(k, outdoors, occupied=1.0):
    disturbance = np.zeros((288, len(CHANNELS)))
    disturbance[:, CHANNELS.index("temp_air")] = outdoors
    disturbance[:, CHANNELS.index("occupied")] = occupied
    limits = np.full((288, 3), 21.0), np.full((288, 3), 24.0)
    return disturbance[0], Outlook(k, disturbance, *limits, np.full(288, 0.2), np.full(288, 0.05))


def controller(manner):
    return operated(INFO, 600, manner, lambda zones: Thermostat(zones, 600, Tuning(0, band_k=1)))


def reading_of(building, supply, outdoors, gain):
    room, heat, electricity, fuel = building.settle(supply, outdoors, gain)
    return Reading(room, np.array([21, 24] * 3 + [1, supply, 70.0]), electricity, fuel, heat)


def drive(chosen, building, weather, supply=12.0):
    for k, (outdoors, gain) in enumerate(weather):
        reading = reading_of(building, supply, outdoors, gain)
        supply = chosen.step(k, reading, *conditions(k, outdoors))[AIR]
    return supply


def some_days(seed=0):
    return np.repeat(np.random.default_rng(seed).uniform((-10, 4), (25, 18), (100, 2)), 6, axis=0)


@pytest.mark.parametrize("electric_reheat", [True, False])
def test_the_supply_air_is_about_the_cheapest_that_keeps_every_zone(electric_reheat):
    building, chosen = Building(electric_reheat), controller("learned")
    drive(chosen, building, some_days())

    def cost(supply, *weather):
        room, _, electricity, fuel = building.settle(supply, *weather)
        return 0.2 * electricity + 0.05 * fuel + 100 * (room.max() > 24.4)

    for weather in [(-8, 6), (-5, 16), (5, 15), (12, 10), (22, 12)]:
        supply = drive(chosen, building, [weather] * 18)
        best = min(cost(s, *weather) for s in np.arange(12.05, 30, 0.1))
        assert cost(supply, *weather) <= 1.08 * best + 0.01, (weather, supply)


def test_systems_stand_by_only_while_nobody_is_in():
    reading = reading_of(Building(True), 15, 0, 10)
    for manner in ("fixed", "learned"):
        fans = [
            controller(manner).step(0, reading, *conditions(0, 0, o))[FAN] for o in (0, 0.01, 1)
        ]
        assert fans == approx([0, np.nan, np.nan], nan_ok=True)
    assert np.isnan(controller("own").step(0, reading, *conditions(0, 0, 0))[FAN:]).all()
    builtin = operated(INFO, 600, "own", lambda zones: Builtin())
    assert builtin.step(0, reading, *conditions(0, 0)) is None


@pytest.mark.parametrize(
    ("outdoors", "air", "water"), [(-20, 18, 80), (15.5, 15, 60), (30, 12, 60)]
)
def test_the_fixed_rule_follows_the_outdoor_air(outdoors, air, water):
    reading = reading_of(Building(True), 15, 0, 10)
    command = controller("fixed").step(0, reading, *conditions(0, outdoors))
    assert command[AIR:] == approx([air, water])


def test_water_gets_milder_until_a_zone_falls_short():
    chosen, reading = controller("learned"), reading_of(Building(True), 15, 0, 10)
    water = [chosen.step(k, reading, *conditions(k, 0))[WATER] for k in range(30)]
    assert (np.diff(water) <= 0).all()
    assert water[-1] == 60
    reading.temperature[1] = 20
    assert [chosen.step(k, reading, *conditions(k, 0))[WATER] for k in range(3)][-1] == approx(80)


def test_what_was_learned_is_saved(tmp_path):
    building, first, second = Building(True), controller("learned"), controller("learned")
    drive(first, building, some_days()[:144])
    (tmp_path / "state").write_bytes(state_bytes(first.save(), "test"))
    second.load(load_state(tmp_path / "state", "test"), resume=True)
    assert drive(first, building, some_days(1)[:60]) == drive(second, building, some_days(1)[:60])
    np.testing.assert_equal(first.save()["systems"], second.save()["systems"])
