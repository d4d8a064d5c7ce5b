import json
from dataclasses import asdict, replace

import numpy as np
import pytest

from cosim.errors import InputError
from cosim.estimation.kalman import Estimator
from cosim.models import rc
from cosim.models.components import join, rooms, store
from cosim.models.ports import Ports
from cosim.plants.linear import linear_info
from cosim.signals import Store

OFFICE = rooms(rc.office_model(rc.Office(), 1800, zones=2), linear_info(2, 60.0))
BATTERY = Store("battery", 100.0, 50.0, 40.0, 0.9, 0.8, loss_per_day=0.1, wear_per_kwh=0.02)
TANK = Store("tank", 80.0, 30.0)
JOINED = join([store(BATTERY, 1800), OFFICE, store(TANK, 1800)])


def test_joined_components_move_as_they_do_alone():
    random = np.random.default_rng(0)
    x, u, w = random.random(8), random.random(4), random.random(4)
    assert JOINED.channels == (*OFFICE.channels, "tank_draw")
    assert [o.name for o in JOINED.ports.outputs] == ["battery", "room_1", "room_2", "tank"]
    expected = [
        0.9 ** (1 / 48) * x[0] + u[0] / 2,
        *OFFICE.system.advance(0, x[1:7], u[1:3], w[:3]),
        x[7] + (u[3] - w[3]) / 2,
    ]
    np.testing.assert_allclose(JOINED.system.advance(0, x, u, w), expected)
    np.testing.assert_allclose([JOINED.u_min, JOINED.u_max], [[-50, -30, -30, 0], [45, 30, 30, 30]])


def test_each_input_is_priced_by_its_own_meter():
    up, down = JOINED.ports.prices(3600, np.zeros(1), np.array([0.3]), np.array([0.05]))
    np.testing.assert_allclose(1e3 * up[0], [0.3 / 0.9, 0.1, 0.1, 0.3])
    np.testing.assert_allclose(1e3 * down[0, :3], [0.8 * (0.02 - 0.3), 0.1, 0.1])


def test_only_rooms_have_a_comfort_band_and_share_its_price():
    lower, upper = JOINED.ports.bands(np.array([[20.0, 21.0]]), np.array([[24.0, 25.0]]))
    assert (lower.tolist(), upper.tolist()) == ([[0, 20, 21, 0]], [[100, 24, 25, 80]])
    assert JOINED.ports.penalty(0.4, 1800).tolist() == [np.inf, 0.1, 0.1, np.inf]


def test_the_estimator_takes_no_charge_for_a_temperature():
    estimator = Estimator(JOINED)
    estimator.start(np.array([90.0, 20.0, 20.0, 10.0]))
    np.testing.assert_allclose(estimator.x, [90, *[20] * 6, 10], atol=0.01)


def test_a_name_is_used_once():
    with pytest.raises(InputError, match="outputs are called 'room_1'"):
        join([OFFICE, store(replace(TANK, name="room_1"), 1800)])


def test_ports_come_back_from_their_record():
    assert Ports.from_record(json.loads(json.dumps(asdict(JOINED.ports)))) == JOINED.ports
